//! What is a token, in the corners of each language.

use super::*;
use crate::strings::seeded;
use proptest::{collection::vec, prelude::*};

fn built_in(name: &str) -> (&'static Languages, &'static Language) {
    (Languages::built_in(), Languages::built_in().named(name).unwrap())
}

/// `expected` is the tokens with `·` between them.
#[track_caller]
fn check(language: &str, text: &str, expected: &str) {
    let tokens = lex(text.as_bytes(), built_in(language)).tokens;
    let texts = tokens.iter().map(|token| &text[token.start as usize..token.end as usize]);
    assert_eq!(texts.collect::<Vec<_>>().join("·"), expected);
}

#[test]
fn comments_do_not_count() {
    check("c", "a /* b /* c */ d // e\nf \\\n g", "a·d·f·g");
    check("c", "é\u{a0}b\u{3000}\u{a0}(", "é·b·(");
    check("rust", "a /* b /* c */ d */ e", "a·e");
    check("lua", "a --[==[ ]] \n ]==] b -- c", "a·b");
    check("ruby", "a\n=begin\nit's\n=end\nb # c", "a·b");
    check("shell", "echo $# ${#a} b#c # d", "echo·$·#·$·{·#·a·}·b·#·c");
    check("php", "#[A] # b\n$c", "#·[·A·]·$c");
    check("sql", "a -- it's\n'b''c' /* d */", "a·'b''c'");
    check("css", "a-b{c:url(//d)}", "a-b·{·c·:·url·(·/·/·d·)·}");
}

#[test]
fn apostrophes() {
    check("rust", "&'a T, 'b', '\\'', 'é', b'\"'", "&·'·a·T·,·'b'·,·'\\''·,·'é'·,·b'\"'");
    check("cpp", "1'000'0ff + 1.5e-3 - 0xe+1", "1'000'0ff·+·1.5e-3·-·0xe·+·1");
    check("c", "#error don't\nx = 'y';", "#·error·don·'·t·x·=·'y'·;");
    check("tsx", "<p>Don't</p>;\n<b/>", "<·p·>·Don·'·t·</·p·>·;·<·b·/>");
    check("shell", "echo it\\'s 'a\\' b", "echo·it·\\'·s·'a\\'·b");
}

#[test]
fn raw_and_multi_line_strings() {
    check("rust", "r#\"a\"b\\\"# r#fn \"c\nd\"", "r#\"a\"b\\\"#·r·#·fn·\"c\nd\"");
    check("cpp", "R\"x(a)\"\n)x\" b", "R\"x(a)\"\n)x\"·b");
    check("csharp", "@\"a\\\"\"b\\\" c", "@\"a\\\"\"b\\\"·c");
    check("go", "`a\\` b", "`a\\`·b");
    check("python", "f'''a\n'b''' rb\"c\" d", "f'''a\n'b'''·rb\"c\"·d");
    check("java", "\"\"\"\n\"a\" \"\"\";", "\"\"\"\n\"a\" \"\"\"·;");
    check("swift", "#\"a\"b\"# \"c\\(d(\"e\"))f\"", "#\"a\"b\"#·\"c\\(·d·(·\"e\"·)·)f\"");
    check("lua", "[[a\n'b]] c[d[1]]", "[[a\n'b]]·c·[·d·[·1·]·]");
    check("ruby", "x = %w[a 'b [c]] % 2", "x·=·%w[a 'b [c]]·%·2");
}

#[test]
fn heredocs() {
    check("shell", "cat <<-'E' | x\nit's\n\tE\ny", "cat·<<-'E'·|·x·it's\n\tE·y");
    check("shell", "$((1<<n))\ny", "$·(·(·1·<<·n·)·)·y");
    check("ruby", "a <<~SQL\r\n #'\r\n SQL\r\nb << c", "a·<<~SQL· #'\r\n SQL·b·<<·c");
    check("php", "$a = <<<E\n\"\nE;\n$b", "$a·=·<<<E·\"\nE·;·$b");
}

#[test]
fn regexes_and_templates() {
    check("javascript", "a = /[/'\"]\\//g; b / c / d", "a·=·/[/'\"]\\//g·;·b·/·c·/·d");
    check("javascript", "`a${ {b: `${c}`} }d`", "`a${·{·b·:·`${·c·}`·}·}d`");
    check("javascript", "<a>http://b</a>", "<·a·>·http·:·/·/·b·</·a·>");
    check("kotlin", "\"a${b(\"}\")}\" c", "\"a${·b·(·\"}\"·)·}\"·c");
}

#[test]
fn what_is_never_closed_hides_nothing() {
    check("c", "/* a \"b\nc", "/·*·a·\"·b·c");
    let openers = b"/* ".repeat(200_000);
    assert_eq!(lex(&openers, built_in("rust")).tokens.len(), 400_000);
}

#[test]
fn openers_that_nothing_closes_change_no_string_after_them() {
    for (language, opener) in
        [("shell", "a=$((1 << BIT))"), ("ruby", "a = 1<<BIT"), ("lua", "a = b[[1")]
    {
        let text = format!("{opener}\n").repeat(500) + "f(\"one two\")\n";
        let tokens = lex(text.as_bytes(), built_in(language)).tokens;
        assert_eq!(tokens[tokens.len() - 2].text(text.as_bytes()), b"\"one two\"", "{language}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn blocks_give_the_tokens_that_steps_do(seed: u64) {
        let pieces = "if|return|reinterpret_cast|reinterpret_casts|a|Zz_9|r|0|1e|0x| |  |\t|\n|\r\n|\0|é|\u{a0}|$|-|+|=|<|>|.|:|&\
            |!|(|)|{|}|;|#|'|\"|`|${|\\|/|*|%|<<E\n|\nE\n";
        let (pieces, mut rng) = (Vec::from_iter(pieces.split('|')), fastrand::Rng::with_seed(seed));
        let text: String = (0..400).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        for name in rng.choose_multiple(Languages::built_in().names(), 8).into_iter().chain(["cpp", "shell"]) {
            let (languages, language) = built_in(name);
            let mut tables = Tables::new(language);
            tables.plain = None;
            let stepping = Language::new(name, &language.row).unwrap();
            stepping.tables.set(tables).unwrap();
            let [quick, slow] = [language, &stepping].map(|own| lex(text.as_bytes(), (languages, own)).tokens);
            prop_assert_eq!(format!("{quick:?}"), format!("{slow:?}"), "{}", name);
        }
    }

    #[test]
    fn tokens_are_ordered_and_on_their_lines(
        text in vec(prop::sample::select(&b"\"'`\\/*#<$%{}()[]=-@rRE1. \n\r\xe9"[..]), 0..60),
    ) {
        for language in Languages::built_in().names().into_iter().map(built_in) {
            let mut end = 0;
            for token in lex(&text, language).tokens {
                prop_assert!(end <= token.start && token.start < token.end);
                end = token.end;
                let line = |at: u32| 1 + count_newlines(&text[..at as usize]) as u32;
                prop_assert_eq!((token.line, token.end_line), (line(token.start), line(end)));
            }
        }
    }
}

#[test]
fn a_stray_quote_or_opener_hides_nothing() {
    for (language, before, after) in [
        ("php", "<p>Here's the bill</p><?php", "?><p>That's all</p>"),
        ("php", "<?php $a = '?>'; // b ?> it's <?php", "'"),
        ("javascript", "a = <p>Takes image/* files</p>;", "/** The end. */"),
        ("tsx", "a = <b c={<i>`</i>}>{d} it's</b>; e = <T,>(f: T) => f;", "g = `end`;"),
        ("sql", r"INSERT ('it\'s', 'C:\');", "SELECT 'end';"),
        ("sql", "# don't run twice", "SELECT 'end';"),
        ("sql", "CREATE FUNCTION f() AS $$ BEGIN", "END $$;"),
        ("shell", r#"a="${1:-"it's"}""#, "echo 'end'"),
        ("ruby", r#"assert_match /"/, page"#, r#"a = "" "#),
        ("ruby", "puts %(it's)", "a = ''"),
        ("perl", "s/\"//; $a = q{'}; $#b;", "print \"end\";"),
        ("matlab", "a = b'; c = 'd';", "e = f';"),
        ("clojure", r#"(= a \")"#, r#"(b " ")"#),
    ] {
        let text = format!("{before}\nx = y(\"z\");\n{after}");
        let tokens = lex(text.as_bytes(), built_in(language)).tokens;
        let kinds: Vec<_> =
            tokens.iter().filter(|token| token.line == 2).map(|token| token.kind).collect();
        assert!(
            kinds.len() >= 6 && kinds[0] == Kind::Name && kinds[4] == Kind::Literal,
            "{before}: {kinds:?}"
        );
    }
}

#[test]
fn a_docstring_is_a_comment_and_a_long_string_is_its_words() {
    check(
        "python",
        "'a'\ndef f():\n  r'''b\n\nc'''\n  g(\n  '''d'''\n  )",
        "def·f·(·)·:·g·(·'''d'''·)",
    );
    check("go", "a = `SELECT b\nFROM c\n` + d", "a·=·`·SELECT·b·FROM·c·`·+·d");
}

#[test]
fn each_region_is_in_its_own_language() {
    check(
        "vue",
        "<p a='b'>c's // d</p><!-- e --><SCRIPT lang=\"ts\">f // g\n</script><style>h-i/* j */</style>",
        "<·p·a·=·'b'·>·c·'·s·/·/·d·<·/·p·>·f·h-i",
    );
    check("html", "<script src=a> </script>", "<script src=a>·</script·>");
    check("erb", "<a b=\"<%= c # d\n%>\"><%# e %>", "<·a·b·=·\"·<%·=·c·%>·\"·>");
    check("razor", "@{ if (a) { \"}\" } } it's @* b *@", "@{·if·(·a·)·{·\"}\"·}·}·it·'·s");
    check("astro", "---\na // b\n---\n// c", "---·a·--·-·/·/·c");
}

#[test]
fn the_tokens_of_a_large_table_take_no_spare_room() {
    let tokens = lex("7,0x1f, 3,\n".repeat(100_000).as_bytes(), built_in("c")).tokens;
    assert_eq!((tokens.len(), tokens.capacity()), (600_000, 600_000));
}
