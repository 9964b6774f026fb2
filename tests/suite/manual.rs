//! The manual's examples. Each `console` block runs in its own copy of fixtures/project, and must
//! print what the page shows, where `...` stands for any text.

use std::path::{Path, PathBuf};

use crate::support::Project;

fn pages() -> Vec<(PathBuf, String)> {
    let top = Path::new(env!("CARGO_MANIFEST_DIR"));
    let entries = [top, &top.join("docs")].map(|folder| folder.read_dir().unwrap());
    let paths = entries.into_iter().flatten().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.extension().is_some_and(|own| own == "md"));
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

fn fits(shown: &str, printed: &str) -> bool {
    let Some((start, rest)) = shown.split_once("...") else { return shown == printed };
    let Some(printed) = printed.strip_prefix(start) else { return false };
    (0..=printed.len()).filter_map(|at| printed.get(at..)).any(|tail| fits(rest, tail))
}

#[test]
fn every_example_prints_what_the_manual_shows() {
    let (mut commands, mut mistakes) = (0, Vec::new());
    for (path, page) in pages() {
        for block in page.split("```console\n$ ").skip(1) {
            let project = Project::fixture().committed();
            let block = block.split_once("\n```").unwrap().0;
            for step in block.split("\n$ ") {
                let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
                let printed = project.script(&format!("({command}\n) 2>&1")).out;
                let printed = printed.replace(&crate::support::shown(&project.root), "/src/shop");
                if !fits(shown.trim_end(), printed.trim_end()) {
                    mistakes.push(format!("{}: $ {command}\n{printed}", path.display()));
                }
                commands += 1;
            }
        }
    }
    assert!(commands > 30 && mistakes.is_empty(), "{commands} commands\n{}", mistakes.join("\n"));
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|own: char| !own.is_alphanumeric() && own != '-', "")
    };
    for (path, page) in pages() {
        let links = page.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = || {
                let text = std::fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{path:?}: {link}");
        }
    }
}

#[test]
fn the_protocol_page_names_every_request_option_and_choice() {
    let page = include_str!("../../docs/protocol.md");
    let source = include_str!("../../src/protocol/v2/requests.rs");
    let quoted = source.split('"').skip(1).step_by(2).filter(|text| !text.contains(' '));
    let missing: Vec<_> = quoted.filter(|name| !page.contains(&format!("`{name}`"))).collect();
    assert!(missing.is_empty(), "{missing:?}");
}
