//! The code of the best groups, token by token, for a report that shows copies side by side.

use std::fmt::Write;
use std::ops::Range;

use bstr::ByteSlice;
use foldhash::HashMap;

use super::Detection;
use super::detect::groups::Group;
use super::variations::{InFile, Texts, Variation, differences, variations};
use crate::Result;
use crate::cancel::Cancel;
use crate::query::diff::Hunk;
use crate::text::lexer::Kind;

/// Groups have their code until it comes to this much, and one group has more than two copies up to this much.
const MOST_BYTES: usize = 10 << 20;
const MOST_BYTES_OF_A_GROUP: usize = 256 << 10;
/// Before any group has more, the leaders of the families get two copies each, up to this much.
const MOST_BYTES_OF_PAIRS: usize = 7 << 20;
/// What varies in one group is cut after this much.
const MOST_BYTES_OF_A_TABLE: usize = 32 << 10;

pub(crate) struct Listings {
    /// Copies that are alike to the letter share one.
    pub texts: Vec<Listing>,
    pub copies: Vec<Listed>,
    pub varies: Vec<Variation>,
    /// How many more things vary.
    pub varies_left_out: usize,
    /// About how large all this is.
    bytes: usize,
}

/// The whole lines of a copy.
#[derive(Eq, PartialEq)]
pub(crate) struct Listing {
    /// A lone CR parts the lines of a notebook's cell that share one line of its file.
    pub code: String,
    /// For each piece of the code, a letter and its length in UTF-16 units, by which a web page counts. A compared
    /// token is `k` for a keyword, `l` for a literal, or `t`. A comment is `c`, and anything else `_`.
    pub pieces: String,
}

/// What there is of one copy.
#[derive(Clone)]
pub(crate) enum Listed {
    /// The number of its listing, and for each place where it differs from the first copy, the start and
    /// the end among the tokens of that and then among its own.
    Code(usize, Vec<[usize; 4]>),
    /// There was no room for it. This is the first copy that has the same tokens, which may be itself.
    Like(usize),
}

/// For each group, its listings, if there is room for them. The `families` come in the order of their claims
/// to it, each as the numbers of its groups with the leader first.
pub(super) fn read(
    found: &Detection,
    families: &[Vec<usize>],
    cancel: &Cancel,
) -> Result<Vec<Option<Listings>>> {
    let mut all = Vec::from_iter(found.groups.iter().map(|_| None::<Listings>));
    let (mut texts, mut bytes) = (Texts::of(found), 0);
    let leaders = Vec::from_iter(families.iter().map(|members| members[0]));
    let rounds =
        [(leaders, 0, MOST_BYTES_OF_PAIRS), (families.concat(), MOST_BYTES_OF_A_GROUP, MOST_BYTES)];
    for (groups, room, most_bytes) in rounds {
        for at in groups {
            if bytes >= most_bytes {
                break;
            } else if all[at].as_ref().is_some_and(Listings::has_every_copy) {
                continue;
            }
            cancel.check()?;
            let listings = of_group(&found.groups[at], found, (&mut texts, room), cancel)?;
            bytes += listings.bytes;
            bytes -= all[at].replace(listings).map_or(0, |earlier| earlier.bytes);
        }
    }
    Ok(all)
}

/// It has two copies, and more while those leave `room`.
fn of_group(
    group: &Group,
    found: &Detection,
    (texts, room): (&mut Texts, usize),
    cancel: &Cancel,
) -> Result<Listings> {
    let differences = differences(group, found, cancel)?;
    let mut firsts = HashMap::default();
    let first_like =
        |at: usize| *firsts.entry(found.sequence.numbers(&group.copies[at])).or_insert(at);
    let likes = Vec::from_iter((0..group.copies.len()).map(first_like));
    // The copies that differ from all before them come first.
    let mut order = Vec::from_iter(0..likes.len());
    order.sort_by_key(|&at| likes[at] != at);

    let (mut listed, mut bytes) = (Vec::<Listing>::new(), 0);
    let mut copies = Vec::from_iter(likes.into_iter().map(Listed::Like));
    for (turn, at) in order.into_iter().enumerate() {
        if turn >= 2 && bytes >= room {
            break;
        }
        let own = Listing::of(&texts.read(&group.copies[at])?);
        let number = listed.iter().position(|known| *known == own).unwrap_or_else(|| {
            bytes += own.code.len() + own.pieces.len();
            listed.push(own);
            listed.len() - 1
        });
        let ends = |Hunk { old, new }: &Hunk| [old.start, old.end, new.start, new.end];
        bytes += 16 * differences[at].len();
        copies[at] = Listed::Code(number, differences[at].iter().map(ends).collect());
    }
    let (mut varies, table_start) = (variations(group, &differences, texts)?, bytes);
    let count = varies.len();
    varies.retain(|row| {
        let has_room = bytes - table_start < MOST_BYTES_OF_A_TABLE;
        bytes += row.values.iter().filter(|_| has_room).map(|value| 3 + value.len()).sum::<usize>();
        has_room
    });
    Ok(Listings { texts: listed, copies, varies_left_out: count - varies.len(), varies, bytes })
}

impl Listings {
    fn has_every_copy(&self) -> bool {
        self.copies.iter().all(|copy| matches!(copy, Listed::Code(..)))
    }
}

impl Listing {
    fn of(&InFile { text, comments, tokens }: &InFile) -> Self {
        let mut listing = Self { code: String::new(), pieces: String::new() };
        let (Some(first), Some(last)) = (tokens.first(), tokens.last()) else { return listing };
        let mut add = |letter: char, bytes: Range<usize>| {
            let piece = text[bytes].to_str_lossy().replace("\r\n", "\n").replace('\x0c', "");
            if !piece.is_empty() || !matches!(letter, '_' | 'c') {
                let _ = write!(listing.pieces, "{letter}{}", piece.encode_utf16().count());
                listing.code += &piece;
            }
        };
        let mut done = text[..first.start as usize].rfind_byteset(b"\r\n").map_or(0, |at| at + 1);
        let rest = &text[last.end as usize..];
        let end = last.end as usize + rest.find_byteset(b"\r\n").unwrap_or(rest.len());
        let kinds =
            tokens.iter().map(|own| (letter(own.kind), own.start as usize..own.end as usize));
        for (letter, bytes) in kinds.chain([('_', end..end)]) {
            let later = &comments[comments.partition_point(|comment| comment.end <= done)..];
            for comment in later.iter().take_while(|comment| comment.start < bytes.start) {
                let has_cr = text[..comment.end].ends_with(b"\r");
                let start = comment.start.max(done);
                add('_', done..start);
                done = (comment.end - usize::from(has_cr)).clamp(start, bytes.start.max(start));
                add('c', start..done);
            }
            add('_', done.min(bytes.start)..bytes.start);
            done = bytes.end;
            add(letter, bytes);
        }
        listing
    }
}

fn letter(kind: Kind) -> char {
    match kind {
        Kind::Keyword => 'k',
        Kind::Literal => 'l',
        Kind::Name | Kind::Punctuation | Kind::Text => 't',
    }
}

#[test]
fn a_listing_has_whole_lines_and_counts_as_a_web_page_does() {
    let languages = crate::text::languages::Languages::built_in();
    let text = "skip;\r\n/* a */ if (\"😀\") // b\r\n  x; y; // c\r\nskip;".as_bytes();
    let language = (languages, languages.named("c").unwrap());
    let lexed = crate::text::tokens::SourceTokens::new(b"a.c", text, language, false);
    let listing =
        Listing::of(&InFile { text, comments: &lexed.comments, tokens: &lexed.tokens[2..8] });
    assert_eq!(listing.code, "/* a */ if (\"😀\") // b\n  x; y; // c");
    assert_eq!(listing.pieces, "c7_1k2_1t1l4t1_1c4_3t1t1_4c4");
}
