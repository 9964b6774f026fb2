//! A mutation fuzzer for everything that decodes bytes from outside: frames, stored values and
//! source files. None may panic. CI runs a few rounds; for many, see docs/guarantees.md.

use crate::protocol::{Reply, Status, Version, frame, lsp_frame};
use crate::store::{Record, Tally, definitions, page, postings, run, segment};
use crate::strings::Trie;
use crate::text::fingerprints::StoredMarks;
use crate::text::tokens::SourceTokens;
use crate::text::{decode, identifiers, languages::Languages};
use crate::{codec, error::catch_panic};

const SOURCE: &str = "#include <a>\nimport x;\nr#\"a\"# R\"t(b)t\" '\\'' 'a /* /* c */ `${ {d} }` <<E\ne\nE\n\
    [==[f]==] $t$g$t$ %w[h] x = /i[/]/; 1'000 \"\"\"j\"\"\" // CPD-OFF\n é \\\n CPD-ON #{k} =begin\n\
    <?php ?> <% %> {{ }} <script lang=ts> </script> (<p a={b}>c</p>) def f(x) {\n  end\n\
    {\"cells\": [{\"cell_type\": \"code\", \"source\": [\"a\\n\"]}]}";

fn samples() -> Vec<Vec<u8>> {
    let text = SOURCE.as_bytes();
    let tokens = SourceTokens::new(
        b"a",
        text,
        (Languages::built_in(), Languages::built_in().generic()),
        true,
    )
    .tokens;
    let mut samples = vec![page::Pages::new(text, false).arrays];
    samples.extend(crate::protocol::samples::requests());
    samples.extend([
        text.to_vec(),
        identifiers::trie(text),
        StoredMarks::new(&tokens, text).encode(),
        Version::One.encode_reply(Reply::Status(Status::default())).split_off(4),
        Version::Two.encode_reply(Reply::Status(Status::default())).split_off(4),
        b"\x01\x0e\x00\x00\x00\x14a\x01\x00\x50bcdef".to_vec(),
        lsp_frame::encode(text),
        b"\x07\x01a\x05\x09\x03\x00\x01\x01\x01\x02\x00\x00".to_vec(),
    ]);
    samples
}

fn decode_as_everything(bytes: &[u8], language: &str) {
    for version in [Version::One, Version::Two] {
        let _ = (version.decode_request(bytes), version.decode_reply(bytes.to_vec()));
    }
    let _ = frame::read(bytes, 1 << 20);
    let _ = (
        lsp_frame::read(&mut &bytes[..]),
        codec::decode::<Record>(bytes),
        codec::decode::<segment::Head>(bytes),
    );
    let _ =
        (StoredMarks::decode(bytes), Tally::decode(bytes), Trie::walk_encoded(bytes, |_, _| ()));
    let _ = (run::read_entry(bytes, 0, &mut Vec::new()), decode::decode(bytes.to_vec(), None));
    crate::store::compression::expand(bytes.to_vec());
    definitions::for_each(bytes, |_, entry| definitions::decode(b"name", entry).map(drop));
    postings::add_to(
        bytes,
        &mut fixedbitset::FixedBitSet::with_capacity(8 * bytes.len().saturating_sub(2) + 3),
    );
    page::Sorted::new(SOURCE.as_bytes(), bytes)
        .map(|page| page.locate(b"#include <", usize::MAX, &mut Vec::new()));
    let (languages, language) =
        (Languages::built_in(), Languages::built_in().named(language).unwrap());
    let bytes = &crate::text::tokens::prepare(bytes, language)[..];
    let tokens = SourceTokens::new(b"a", bytes, (languages, language), false).tokens;
    crate::text::outline::units(&tokens, bytes, language);
    crate::text::tokens::symbols(bytes, languages, language);
    assert!(tokens.iter().all(|token| token.start < token.end
        && token.end as usize <= bytes.len()
        && token.line <= token.end_line));
    assert!(tokens.array_windows().all(|[a, b]| a.end <= b.start && a.end_line <= b.line));
}

#[test]
fn no_decoder_panics() {
    let rounds =
        std::env::var("STRDB_FUZZ_ROUNDS").map_or(20_000, |rounds| rounds.parse().unwrap());
    let (samples, mut rng) = (samples(), fastrand::Rng::with_seed(rounds));
    let names = Languages::built_in().names();
    for _ in 0..rounds {
        let mut bytes = samples[rng.usize(..samples.len())].clone();
        for _ in 0..rng.usize(1..6) {
            let (at, other) = (rng.usize(..=bytes.len()), &samples[rng.usize(..samples.len())]);
            let end = bytes.len().min(at + 1);
            match rng.u8(..6) {
                0 => bytes.truncate(at),
                1 => drop(bytes.drain(at..rng.usize(at..=bytes.len()))),
                2 => drop(bytes.splice(
                    at..at,
                    other[rng.usize(..other.len())..].iter().take(rng.usize(..12)).copied(),
                )),
                3 => drop(bytes.splice(at..end, vec![rng.u8(0xfb..); rng.usize(..10)])),
                _ => drop(bytes.splice(at..end, [rng.u8(..)])),
            }
        }
        let language = names[rng.usize(..names.len())];
        let outcome = catch_panic(|| decode_as_everything(&bytes, language));
        assert_eq!(outcome, Ok(()), "language {language}, b\"{}\"", bytes.escape_ascii());
    }
}
