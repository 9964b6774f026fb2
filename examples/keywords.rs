//! Keyword matching in a text under point edits, with a segment tree of Karp-Rabin fingerprints.
//! An edit, and asking which keyword stands at a range, each take O(log n).
//!
//! `cargo run --example keywords`

use std::collections::HashMap;
use std::ops::Range;

use strdb::strings::{Fingerprint, KarpRabin};

struct EditedText<'k> {
    hasher: KarpRabin,
    /// Node `i` joins nodes `2i` and `2i + 1`. The bytes are the second half.
    nodes: Vec<Fingerprint>,
    keywords: HashMap<(usize, u64), &'k str>,
}

impl<'k> EditedText<'k> {
    fn new(text: &[u8], keywords: &[&'k str]) -> Self {
        let hasher = KarpRabin::random();
        let mut nodes = vec![Fingerprint::EMPTY; text.len()];
        nodes.extend(text.iter().map(|&byte| hasher.hash(&[byte])));
        for node in (1..text.len()).rev() {
            nodes[node] = hasher.concat(nodes[2 * node], nodes[2 * node + 1]);
        }
        let entry = |&word: &&'k str| ((word.len(), hasher.hash(word.as_bytes()).value()), word);
        Self { hasher, nodes, keywords: keywords.iter().map(entry).collect() }
    }

    fn set(&mut self, at: usize, byte: u8) {
        let mut node = self.nodes.len() / 2 + at;
        self.nodes[node] = self.hasher.hash(&[byte]);
        while node > 1 {
            node /= 2;
            self.nodes[node] = self.hasher.concat(self.nodes[2 * node], self.nodes[2 * node + 1]);
        }
    }

    fn keyword_at(&self, range: Range<usize>) -> Option<&'k str> {
        let [mut start, mut end] = [range.start, range.end].map(|at| self.nodes.len() / 2 + at);
        let (mut head, mut tail) = (Fingerprint::EMPTY, Fingerprint::EMPTY);
        while start < end {
            if start % 2 == 1 {
                head = self.hasher.concat(head, self.nodes[start]);
            }
            if end % 2 == 1 {
                tail = self.hasher.concat(self.nodes[end - 1], tail);
            }
            (start, end) = (start.div_ceil(2), end / 2);
        }
        self.keywords.get(&(range.len(), self.hasher.concat(head, tail).value())).copied()
    }
}

fn main() {
    let mut text = EditedText::new(b"the cat sat", &["cat", "hat"]);
    println!("bytes 4..7 hold {:?}", text.keyword_at(4..7));
    text.set(4, b'h');
    println!("and after an edit, {:?}", text.keyword_at(4..7));
}

#[test]
fn it_agrees_with_comparing_bytes() {
    let (mut rng, keywords) = (fastrand::Rng::with_seed(1), ["a", "ab", "bab", "aabba"]);
    for length in 1..40 {
        let mut plain = vec![b'a'; length];
        let mut text = EditedText::new(&plain, &keywords);
        for _ in 0..200 {
            let (at, byte, start) = (rng.usize(..length), rng.u8(b'a'..=b'b'), rng.usize(..length));
            plain[at] = byte;
            text.set(at, byte);
            let range = start..length.min(start + rng.usize(..7));
            let expected =
                keywords.into_iter().find(|word| word.as_bytes() == &plain[range.clone()]);
            assert_eq!(text.keyword_at(range), expected);
        }
    }
}
