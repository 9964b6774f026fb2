//! A Patricia trie over byte strings. Every node but the root holds a value or has two children.

use super::{common_prefix, varint};

const ROOT: usize = 0;
/// The root is nobody's child or sibling, so its index can mean "none".
const NONE: usize = ROOT;

/// A map from byte strings to values, with at most 2n nodes for n keys (and one when empty).
///
/// Inserting, removing and finding a key of m bytes cost O(m), times the number of siblings passed
/// at each node (at most 256).
///
/// ```
/// use strdb::strings::Trie;
///
/// let mut trie = Trie::new();
/// for (key, value) in [("tea", 1), ("ten", 2), ("to", 3)] {
///     trie.insert(key.as_bytes(), value);
/// }
/// assert_eq!(trie.get(b"ten"), Some(&2));
/// assert_eq!(trie.with_prefix(b"te").count(), 2);
///
/// let t = trie.root().child(b't').unwrap();
/// assert!(t.children().map(|node| node.label()).eq([b"e", b"o"]));
/// assert_eq!(trie.remove(b"to"), Some(3));
/// assert_eq!(trie.root().child(b't').unwrap().label(), b"te");
/// ```
#[derive(Clone, Debug)]
pub struct Trie<V> {
    nodes: Vec<Node<V>>,
    /// Keys, end to end. A node's path from the root is `bytes[node.start..][..node.depth]`.
    bytes: Vec<u8>,
    keys: usize,
    unlinked_nodes: usize,
    removed_bytes: usize,
}

#[derive(Clone, Debug)]
struct Node<V> {
    start: usize,
    depth: usize,
    child: usize,
    sibling: usize,
    value: Option<V>,
}

/// A place in a [`Trie`], for stepping through it one edge at a time.
#[derive(Debug)]
pub struct TrieNode<'a, V> {
    trie: &'a Trie<V>,
    index: usize,
    parent_depth: usize,
}

impl<V> Default for Trie<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V> Trie<V> {
    /// An empty trie.
    pub fn new() -> Self {
        let root = Node { start: 0, depth: 0, child: NONE, sibling: NONE, value: None };
        Self { nodes: vec![root], bytes: Vec::new(), keys: 0, unlinked_nodes: 0, removed_bytes: 0 }
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.keys
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.keys == 0
    }

    /// The number of nodes, the root included.
    pub fn node_count(&self) -> usize {
        self.nodes.len() - self.unlinked_nodes
    }

    /// The node of the empty key.
    pub fn root(&self) -> TrieNode<'_, V> {
        TrieNode { trie: self, index: ROOT, parent_depth: 0 }
    }

    /// The value of `key`.
    pub fn get(&self, key: &[u8]) -> Option<&V> {
        self.descend(key).filter(|node| node.key().len() == key.len())?.value()
    }

    /// The keys that start with `prefix`, with their values, in byte order.
    pub fn with_prefix<'a>(
        &'a self,
        prefix: &[u8],
    ) -> impl Iterator<Item = (&'a [u8], &'a V)> + use<'a, V> {
        let nodes = self.descend(prefix).into_iter().flat_map(TrieNode::preorder);
        nodes.filter_map(|node| Some((node.key(), node.value()?)))
    }

    /// Sets the value of `key`, and returns the one it had.
    pub fn insert(&mut self, key: &[u8], value: V) -> Option<V> {
        let mut parent = ROOT;
        while self.nodes[parent].depth < key.len() {
            let depth = self.nodes[parent].depth;
            let (before, next) = self.seek(parent, key[depth]);
            let shared = match next {
                NONE => 0,
                _ => common_prefix(&self.path(next)[depth..], &key[depth..]),
            };
            if shared > 0 && depth + shared == self.nodes[next].depth {
                parent = next;
                continue;
            }
            let node = if shared == 0 {
                let start = self.bytes.len();
                self.bytes.extend_from_slice(key);
                Node { start, depth: key.len(), child: NONE, sibling: next, value: None }
            } else {
                let sibling = std::mem::replace(&mut self.nodes[next].sibling, NONE);
                let start = self.nodes[next].start;
                Node { start, depth: depth + shared, child: next, sibling, value: None }
            };
            let index = self.nodes.len();
            self.nodes.push(node);
            self.link(parent, before, index);
            parent = index;
        }
        let old = self.nodes[parent].value.replace(value);
        self.keys += usize::from(old.is_none());
        old
    }

    /// Removes `key`, and returns the value it had.
    pub fn remove(&mut self, key: &[u8]) -> Option<V> {
        self.get(key)?;
        let mut steps = Vec::new();
        let mut node = ROOT;
        while self.nodes[node].depth < key.len() {
            let (before, next) = self.seek(node, key[self.nodes[node].depth]);
            steps.push((node, before, next));
            node = next;
        }
        let value = self.nodes[node].value.take();
        // Only the node and its parent can have lost their reason to exist.
        for &(parent, before, node) in steps.iter().rev().take(2) {
            let Node { child, sibling, ref value, .. } = self.nodes[node];
            if value.is_some() || (child != NONE && self.nodes[child].sibling != NONE) {
                break;
            }
            if child != NONE {
                self.nodes[child].sibling = sibling;
            }
            self.link(parent, before, if child == NONE { sibling } else { child });
            self.unlinked_nodes += 1;
        }
        self.keys -= 1;
        self.removed_bytes += key.len();
        if self.removed_bytes > self.bytes.len() / 2 {
            self.rebuild();
        }
        value
    }

    /// Gives back the space of removed keys.
    fn rebuild(&mut self) {
        let Self { nodes, bytes, .. } = std::mem::take(self);
        for Node { start, depth, value, .. } in nodes {
            if let Some(value) = value {
                self.insert(&bytes[start..][..depth], value);
            }
        }
    }

    fn path(&self, index: usize) -> &[u8] {
        let node = &self.nodes[index];
        &self.bytes[node.start..][..node.depth]
    }

    /// The first child of `parent` whose label starts with `byte` or later, and the one before it.
    fn seek(&self, parent: usize, byte: u8) -> (usize, usize) {
        let depth = self.nodes[parent].depth;
        let (mut before, mut next) = (NONE, self.nodes[parent].child);
        while next != NONE && self.bytes[self.nodes[next].start + depth] < byte {
            (before, next) = (next, self.nodes[next].sibling);
        }
        (before, next)
    }

    fn link(&mut self, parent: usize, before: usize, node: usize) {
        match before {
            NONE => self.nodes[parent].child = node,
            _ => self.nodes[before].sibling = node,
        }
    }

    /// The highest node whose key starts with `prefix`.
    fn descend(&self, prefix: &[u8]) -> Option<TrieNode<'_, V>> {
        let mut node = self.root();
        while let Some(&byte) = prefix.get(node.key().len()) {
            node = node.child(byte)?;
        }
        node.key().starts_with(prefix).then_some(node)
    }
}

impl<V> Clone for TrieNode<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for TrieNode<'_, V> {}

impl<'a, V> TrieNode<'a, V> {
    /// The bytes on the way from the root to here.
    pub fn key(self) -> &'a [u8] {
        self.trie.path(self.index)
    }

    /// The bytes on the edge from the parent to here.
    pub fn label(self) -> &'a [u8] {
        &self.key()[self.parent_depth..]
    }

    /// The value, if a key ends here.
    pub fn value(self) -> Option<&'a V> {
        self.trie.nodes[self.index].value.as_ref()
    }

    /// The child whose label starts with `byte`.
    pub fn child(self, byte: u8) -> Option<Self> {
        self.children().find(|child| child.label()[0] == byte)
    }

    /// The children, in byte order.
    pub fn children(self) -> impl Iterator<Item = Self> + use<'a, V> {
        let Self { trie, index, .. } = self;
        let parent_depth = trie.nodes[index].depth;
        let at = move |index| (index != NONE).then_some(Self { trie, index, parent_depth });
        let next = move |node: &Self| at(trie.nodes[node.index].sibling);
        std::iter::successors(at(trie.nodes[index].child), next)
    }

    fn preorder(self) -> impl Iterator<Item = Self> + use<'a, V> {
        let mut stack = vec![self];
        std::iter::from_fn(move || {
            let node = stack.pop()?;
            let older = stack.len();
            stack.extend(node.children());
            stack[older..].reverse();
            Some(node)
        })
    }
}

impl Trie<u32> {
    /// The stored form of the trie of these counts, whose keys ascend. For each key: the depth at which it
    /// branches off, the rest of its path, and its count. Earlier formats also list the nodes between, with 0.
    pub(crate) fn encode<'k>(counts: impl Iterator<Item = (&'k [u8], u32)>) -> Vec<u8> {
        let (mut out, mut last) = (Vec::new(), &[][..]);
        for (key, count) in counts {
            let depth = common_prefix(std::mem::replace(&mut last, key), key);
            varint::write(&mut out, depth as u64);
            varint::write_bytes(&mut out, &key[depth..]);
            varint::write(&mut out, count.into());
        }
        out
    }

    /// Visits the keys and counts of a stored trie in byte order; `None` if it is malformed.
    pub(crate) fn walk_encoded(mut input: &[u8], mut visit: impl FnMut(&[u8], u32)) -> Option<()> {
        let mut key = Vec::new();
        while !input.is_empty() {
            key.truncate(varint::read(&mut input)? as usize);
            key.extend_from_slice(varint::read_bytes(&mut input)?);
            match u32::try_from(varint::read(&mut input)?).ok()? {
                0 => {}
                count => visit(&key, count),
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::seeded;
    use proptest::{collection::vec, prelude::*};
    use std::collections::BTreeMap;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn behaves_as_a_sorted_map(steps in vec((vec(0u8..3, 0..5), 0u32..3), 0..120)) {
            let (mut trie, mut map) = (Trie::new(), BTreeMap::new());
            for (key, count) in steps {
                match count {
                    0 => prop_assert_eq!(trie.remove(&key), map.remove(&key)),
                    _ => prop_assert_eq!(trie.insert(&key, count), map.insert(key.clone(), count)),
                }
                let prefix = &key[..key.len() / 2];
                prop_assert_eq!(trie.get(prefix), map.get(prefix));
                let expected = map.iter().filter(|(key, _)| key.starts_with(prefix));
                prop_assert!(trie.with_prefix(prefix).eq(expected.map(|(k, v)| (&k[..], v))));
                prop_assert_eq!(trie.len(), map.len());
                prop_assert_eq!(trie.node_count(), trie.root().preorder().count());
                prop_assert!(trie.node_count() <= (2 * map.len()).max(1));
            }
            let mut stored = Vec::new();
            let encoded = Trie::encode(trie.with_prefix(b"").map(|(key, &count)| (key, count)));
            Trie::walk_encoded(&encoded, |key, n| stored.push((key.to_vec(), n))).unwrap();
            prop_assert_eq!(stored, Vec::from_iter(map));
        }
    }
}
