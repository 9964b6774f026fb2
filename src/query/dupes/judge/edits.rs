//! Whether an edit that some copies of a block lack is likely to have been meant for them too. Every such
//! edit is listed. This decides only which come first, and which warn.

/// An edit that adds and removes more tokens than this, about three lines, reworks its copy. Most fixes
/// that had to be made twice are smaller.
const LARGEST_FIX: usize = 40;

/// What is known of one edit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    /// How many copies got it, and how many did not.
    pub edited: usize,
    pub lacking: usize,
    /// Whether those got some other edit at the same spot.
    pub others_went_their_own_way: bool,
    /// Whether all of the one kind, or all of the other, are in tests.
    pub is_of_tests: bool,
    /// Whether some part of it is of operators and numbers alone, as `<` to `<=` and `n` to `n - 1` are.
    pub mends_a_formula: bool,
    /// How many tokens it adds and removes.
    pub tokens: usize,
}

/// Why an edit is likely to be missing, or is not. The likeliest comes first.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) enum Reason {
    MostCopies,
    Formula,
    Small,
    Large,
    Tests,
    OwnWays,
    /// The change that made it says so in a comment.
    Accepted,
}

pub(crate) fn judge(edit: Evidence) -> Reason {
    match edit {
        _ if edit.others_went_their_own_way => Reason::OwnWays,
        _ if edit.edited > edit.lacking => Reason::MostCopies,
        _ if edit.is_of_tests => Reason::Tests,
        _ if edit.mends_a_formula => Reason::Formula,
        _ if edit.tokens <= LARGEST_FIX => Reason::Small,
        _ => Reason::Large,
    }
}

impl Reason {
    pub fn is_likely(self) -> bool {
        self <= Self::Small
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::MostCopies => "most of the copies got it",
            Self::Formula => "an operator or a number changed",
            Self::Small => "a small edit to shared code",
            Self::Large => "the copy was reworked",
            Self::Tests => "tests are copied in order to differ",
            Self::OwnWays => "each copy was edited in its own way",
            Self::Accepted => "a comment accepts the edit",
        }
    }
}

#[test]
fn the_first_rule_that_applies_decides() {
    let small = Evidence { edited: 1, lacking: 1, tokens: 40, ..Evidence::default() };
    let large = Evidence { tokens: 41, ..small };
    let formula = Evidence { mends_a_formula: true, ..large };
    let test = Evidence { is_of_tests: true, ..formula };
    let most = Evidence { edited: 2, ..test };
    for (edit, reason, is_likely) in [
        (small, Reason::Small, true),
        (large, Reason::Large, false),
        (formula, Reason::Formula, true),
        (test, Reason::Tests, false),
        (most, Reason::MostCopies, true),
        (Evidence { others_went_their_own_way: true, ..most }, Reason::OwnWays, false),
    ] {
        assert_eq!((judge(edit), judge(edit).is_likely()), (reason, is_likely), "{edit:?}");
    }
}
