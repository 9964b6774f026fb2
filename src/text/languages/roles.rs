//! The parts that keywords and marks play, so that no other code needs a list of words.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

/// A key of a row's `roles`. A word may have several.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    /// It opens a body: `{`, `do`.
    Opener,
    /// It ends what came before: `}`, `end`.
    Closer,
    /// A formatter may add or drop it: `,` and `;`.
    Separator,
    /// It may stand before a definition: `public`, `async`.
    Modifier,
    /// It says who may use a definition, and not what that does: `public`, `static`.
    Visibility,
    /// A line that begins with it belongs to the statement above, though it is no further indented.
    Continuer,
    /// It begins a statement that defines nothing, however much that looks like a function's head.
    Statement,
    /// It shows that code decides or computes: `if`, `&&`, `+`.
    Logic,
    /// It acts, but rows of data and tables of cases have it too: `return`, `switch`, `/`.
    Flow,
    /// It begins an arm of a switch.
    Label,
    /// The object of a method: `self`, `this`.
    Receiver,
    /// An operator that is spelled as a word: `and`.
    Operator,
    /// After `#` it begins a line for the preprocessor.
    Directive,
    /// A function whose body begins with it is not written yet, or is left to a subclass: `raise`, `todo`.
    Refusal,
}

/// For each role, its words, with spaces between them.
pub(crate) type RoleLists = BTreeMap<Role, String>;

/// The roles of one word.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) struct Roles(u16);

impl Roles {
    #[inline]
    pub fn has(self, role: Role) -> bool {
        self.0 >> role as u16 & 1 == 1
    }
}

/// The roles of the words of one language.
#[derive(Debug)]
pub(crate) struct RoleTable {
    of_bytes: [Roles; 256],
    of_words: HashMap<Box<[u8]>, Roles>,
    /// By first byte, a bit for each length that a word has. This rules out most names.
    lengths: [u32; 256],
    ignores_case: bool,
}

impl RoleTable {
    pub(super) fn new<'w>(
        words: impl Iterator<Item = (Role, &'w str)>,
        ignores_case: bool,
    ) -> Self {
        let mut table = Self {
            of_bytes: [Roles(0); _],
            of_words: HashMap::default(),
            lengths: [0; _],
            ignores_case,
        };
        for (role, word) in words {
            let word = if ignores_case { word.to_ascii_lowercase() } else { word.into() };
            let roles = match *word.as_bytes() {
                [] => continue,
                [byte] => &mut table.of_bytes[usize::from(byte)],
                [first, ..] => {
                    let other = if ignores_case { first.to_ascii_uppercase() } else { first };
                    table.lengths[usize::from(first)] |= 1 << word.len().min(31);
                    table.lengths[usize::from(other)] |= 1 << word.len().min(31);
                    table.of_words.entry(word.into_bytes().into()).or_default()
                }
            };
            roles.0 |= 1 << role as u16;
        }
        table
    }

    #[inline]
    pub fn of(&self, word: &[u8]) -> Roles {
        match *word {
            [] => Roles(0),
            [byte] => self.of_bytes[usize::from(byte)],
            [first, ..] if self.lengths[usize::from(first)] >> word.len().min(31) & 1 == 0 => {
                Roles(0)
            }
            _ if self.ignores_case => self.look_up(&word.to_ascii_lowercase()),
            _ => self.look_up(word),
        }
    }

    fn look_up(&self, word: &[u8]) -> Roles {
        self.of_words.get(word).copied().unwrap_or_default()
    }
}

pub(super) fn each_word(lists: &RoleLists) -> impl Iterator<Item = (Role, &str)> {
    lists.iter().flat_map(|(&role, words)| words.split_whitespace().map(move |word| (role, word)))
}
