//! `--similar` finds copies that were changed in any way.

use serde_json::{Value, json};

use crate::changes::new_places;
use crate::support::*;

/// Sixteen lines.
pub const ORIGINAL: &str = "int load(struct shelf *shelf, const char *name) {
    struct box *box = find_box(shelf->boxes, name);
    if (box == NULL) {
        report(\"no such box\", name);
        return -1;
    }
    for (int at = 0; at < box->count; at++) {
        shelf->weight += box->parts[at].weight * 2;
        if (shelf->weight > shelf->limit)
            return overflow(shelf, box, at);
    }
    box->state = LOADED;
    shelf->used = shelf->used + box->width;
    notify(shelf->owner, box);
    return 0;
}
";

/// With other names and constants, a statement more and one fewer.
pub fn changed() -> String {
    let renamed = ORIGINAL.replace("load", "stow").replace("shelf", "lorry").replace("* 2", "* 3");
    renamed
        .replace("    box->state = LOADED;\n", "")
        .replace("    for (", "    lock(&lorry->mutex);\n    for (")
}

fn report(project: &Project, flags: &str) -> Value {
    project.run(&format!("dupes --no-daemon --format json {flags}")).json()
}

#[test]
fn a_changed_copy_is_found_with_a_score_whatever_its_line_breaks() {
    for (copy, lines) in [
        (changed(), "1-16"),
        (changed().replace('\n', " "), "1-1"),
        (changed().replace(", ", ",\n").replace('\n', "\r\n"), "1-22"),
    ] {
        let project = Project::with(&[("a.c", ORIGINAL), ("b.c", &copy)]);
        assert!(project.groups("--no-daemon").is_empty());
        assert_eq!(project.groups("--no-daemon --similar"), [format!("a.c:1-16 b.c:{lines}")]);
        let group = report(&project, "--similar")["groups"][0].take();
        assert_eq!(group["kind"], "similar");
        // The best alignment scores 93. The one that is found may pair a word wrongly beside a gap.
        assert!((90..=93).contains(&group["similarity"].as_u64().unwrap()), "{group}");
        assert_eq!(report(&project, "--min-similarity 99")["groups"], json!([]));
    }
}

#[test]
fn a_block_is_found_within_functions_that_are_otherwise_unlike() {
    let inside = |text: &str| Vec::from_iter(text.lines().skip(1).take(13)).join("\n");
    let a = format!("void a() {{\n{}{}\n}}\n", crate::changes::body(""), inside(ORIGINAL));
    let b = format!("void b(int n) {{\nwhile (--n) n /= 2;\n{}\nexit: ;\n}}\n", inside(&changed()));
    let project = Project::with(&[("a.c", &a), ("b.c", &b)]);
    assert_eq!(project.groups("--no-daemon --similar"), ["a.c:9-21 b.c:3-15"]);
}

#[test]
fn many_changed_copies_are_one_group_and_exact_ones_keep_theirs() {
    let project = Project::with(&[("same.c", ORIGINAL), ("too.c", ORIGINAL)]);
    for at in 0..40 {
        project.write(format!("{at}.c"), changed().replace("lorry", &format!("lorry{at}")));
    }
    let report = report(&project, "--similar");
    let groups = report["groups"].as_array().unwrap().iter();
    let sizes = groups
        .map(|own| (own["kind"].as_str().unwrap(), own["occurrences"].as_array().unwrap().len()));
    assert_eq!(Vec::from_iter(sizes), [("similar", 42), ("exact", 2)]);
}

#[test]
fn it_works_from_the_settings_with_a_daemon_and_for_a_text() {
    let files = [("a.c", ORIGINAL), ("b.c", &changed()), ("strdb.toml", "[dupes]\nsimilar = true")];
    let project = Project::with(&files).indexed();
    project.write("../draft.c", ORIGINAL.replace("box", "crate"));
    assert_eq!(project.groups(""), ["a.c:1-16 b.c:1-16"]);
    assert_eq!(project.groups("--involving b.c"), project.groups("--no-daemon"));
    assert!(project.groups("--similar=false").is_empty());
    assert_eq!(project.groups("--like ../draft.c"), ["../draft.c:1-16 a.c:1-16 b.c:1-16"]);
    project.run("dupes --min-similarity 20").fails_naming("from 50 to 100");
}

#[test]
fn a_gate_fails_a_changed_paste_and_passes_an_edit_to_an_old_one() {
    let project = Project::with(&[("a.c", ORIGINAL), ("b.c", &changed())]).committed();
    project.ok("dupes --no-daemon --similar --baseline ../known.json --update-baseline");
    for (script, new) in [
        ("sed 's/box/crate/g; 13d' a.c > c.c", "c.c:1"),
        ("sed '3i check(name);' b.c > c.c", "c.c:1"),
        ("sed -i '3i check(name);' b.c", ""),
        ("sed -i s/box/crate/g b.c", ""),
        ("mv b.c c.c", ""),
    ] {
        project.shell(&format!("git reset -q --hard; git clean -qf; {script}"));
        for gate in ["--since HEAD", "--baseline ../known.json"] {
            let found = new_places(&report(&project, &format!("--similar {gate}")));
            assert_eq!(found.first().map_or("", String::as_str), new, "{script}, {gate}");
        }
    }
    project.run("dupes --no-daemon --baseline ../known.json").fails_naming("other settings");
}

#[test]
fn a_least_similarity_in_the_settings_asks_for_similar_copies() {
    let settings = "[dupes]\nmin_similarity = 70";
    let project =
        Project::with(&[("a.c", ORIGINAL), ("b.c", &changed()), ("strdb.toml", settings)]);
    assert_eq!(project.groups("--no-daemon").len(), 1);
    assert!(project.groups("--no-daemon --similar=false").is_empty());
}
