//! `strdb dupes`: turns the flags into a request, and sends the report where it is wanted.

use std::io::{ErrorKind, IsTerminal};
use std::path::{Path, PathBuf};

use strdb::internal::base::{
    AtPath, DupesSettings, Environment, GivenFile, Settings, as_bytes, repository_top, write_whole,
};
use strdb::internal::daemons::roots::{find_root, is_too_wide};
use strdb::internal::protocol::{Reply, Request};
use strdb::internal::query::{Gates, Like, load_baseline, query_with, save_baseline};
use strdb::internal::report::{Report, ReportFormat};
use strdb::internal::system::path::Canonical;
use strdb::{Error, Result};

use crate::arguments::Dupes;
use crate::commands::split_number;
use crate::terminal::{Terminal, explain_scan, wants_color};
use crate::workplace::{Reach, Workplace, here};

pub fn run(arguments: Dupes, mut workplace: Workplace, terminal: &mut Terminal) -> Result<u8> {
    if arguments.list_languages {
        let names = Settings::load(&workplace.root)?.language_names().join("\n");
        return terminal.show(Reply::Output(format!("{names}\n").into())).map(|()| 0);
    }
    let paths = canonical(&arguments.paths)?;
    let involving = arguments.involving.as_ref().map(|place| {
        let numbered = split_number(place).filter(|_| !Path::new(place).exists());
        let (file, line) =
            numbered.map_or((Path::new(place), None), |(file, line)| (file, Some(line)));
        file.canonical().at(file).map(|file| (file, line))
    });
    let involving = involving.transpose()?;
    let explain = arguments.explain.as_ref().map(|place| {
        let no_line = || {
            Error::Invalid(format!("`{}` is not FILE:LINE, such as src/main.c:12", place.display()))
        };
        let (file, line) = split_number(place).ok_or_else(no_line)?;
        file.canonical().at(file).map(|file| (file, line))
    });
    let explain = explain.transpose()?;
    let asked_about =
        involving.iter().map(|(file, _)| file).chain(explain.iter().map(|(file, _)| file));
    let named: Vec<_> = paths.iter().chain(asked_about).collect();
    // Paths elsewhere are compared where they are, and no daemon is left there.
    let is_elsewhere = !workplace.is_named
        && named
            .iter()
            .any(|path| is_too_wide(&workplace.root) || !path.starts_with(&workplace.root));
    if is_elsewhere {
        let is_within = |path: &&PathBuf| path.starts_with(&workplace.root);
        if workplace.root.join("strdb.toml").is_file() && named.iter().any(is_within) {
            let root = workplace.root.display();
            terminal.say(&format!(
                "some paths are outside {root}, so its strdb.toml does not apply; to keep it, name those with --against"
            ));
        }
        let mut shared = named[0].ancestors().filter(|folder| folder.is_dir());
        workplace.root = find_root(
            shared
                .find(|folder| named.iter().all(|path| path.starts_with(folder)))
                .unwrap_or(Path::new("/")),
        );
    }
    if is_elsewhere && (arguments.since.is_some() || arguments.staged) {
        check_one_repository(&named, &workplace.root)?;
    }
    let within = |path: &PathBuf| {
        let outside = || {
            Error::Invalid(format!(
                "{} is outside the root, {}",
                path.display(),
                workplace.root.display()
            ))
        };
        path.strip_prefix(&workplace.root).map(Path::to_owned).map_err(|_| outside())
    };

    let mut query = query_with(DupesSettings {
        min_tokens: arguments.min_tokens,
        min_lines: arguments.min_lines,
        ignore_identifiers: arguments.ignore_identifiers,
        ignore_literals: arguments.ignore_literals,
        max_gap_lines: arguments.max_gap_lines,
        generic: arguments.generic,
        ignore: arguments.ignore,
        include: arguments.include,
        threshold: arguments.threshold,
        ignore_tests: arguments.ignore_tests,
        languages: arguments.languages,
        similar: arguments.similar,
        min_similarity: arguments.min_similarity,
        against: canonical(&arguments.against)?,
    })
    .across(arguments.across);
    for path in &paths {
        query = query.path(within(path)?);
    }
    if let Some((file, line)) = &involving {
        query = query.involving(within(file)?, *line);
    }
    if let Some(name) = &arguments.like {
        let own_path =
            name.canonical().ok().filter(|_| name != "-").and_then(|own| within(&own).ok());
        let like = Like {
            name: as_bytes(name).to_vec(),
            text: if name == "-" {
                GivenFile::of(name, std::io::stdin())
            } else {
                GivenFile::read(name)
            }
            .at(name)?
            .contents
            .unwrap_or_default(),
            language: arguments.language,
            own_path: own_path.map(|own| as_bytes(&own).to_vec()),
            least_if_short: None,
        };
        query = like.narrow(query);
    }
    if let Some((report, baseline)) = arguments.output.as_ref().zip(arguments.baseline.as_ref())
        && baseline.is_file()
        && report.canonical().ok() == baseline.canonical().ok()
    {
        return Err(Error::Invalid(format!(
            "{} is the baseline, so the report cannot go there",
            report.display()
        )));
    }
    let baseline = arguments.baseline.as_ref().map(|path| match arguments.update_baseline {
        true => Ok(GivenFile::named(as_bytes(path).to_vec())),
        false => load_baseline(path),
    });
    let here = here().unwrap_or_else(|_| workplace.root.clone());
    let gates = Gates {
        baseline: baseline.transpose()?,
        update_baseline: arguments.update_baseline,
        environment: match arguments.since.is_some()
            || arguments.staged
            || arguments.format == ReportFormat::Html
        {
            true => Environment::of_this_process(&here),
            false => Environment::default(),
        },
        since: arguments.since,
        staged: arguments.staged,
        fail_on_diverged: arguments.fail_on_diverged,
        all_diverged: arguments.all_diverged,
    };
    let color = arguments.output.is_none() && wants_color();
    let is_for_terminal = arguments.output.is_none() && std::io::stdout().is_terminal();
    let (format, limit) = (arguments.format, arguments.limit);
    let explain =
        explain.map(|(file, line)| within(&file).map(|own| (as_bytes(&own).to_vec(), line)));
    let (explain, show) = (explain.transpose()?, arguments.show);
    let request = Request::Report(Box::new(Report {
        query,
        gates,
        format,
        color,
        limit,
        is_for_terminal,
        explain,
        show,
    }));

    // Kept until the end, so that a run that fails leaves an earlier report alone.
    let mut report = Vec::new();
    let receive = &mut |reply| match (reply, &arguments.output) {
        (Reply::Baseline(text), _) => {
            arguments.baseline.iter().try_for_each(|path| save_baseline(path, &text))
        }
        (Reply::Output(bytes), Some(_)) => {
            report.extend(bytes);
            Ok(())
        }
        // A reader that stops early must not turn a failed gate into a pass.
        (reply, _) => match terminal.show(reply) {
            Err(Error::Output(error)) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            other => other,
        },
    };
    let is_ci = std::env::var_os("CI")
        .is_some_and(|value| !value.is_empty() && value != "false" && value != "0");
    let code = if arguments.no_daemon
        || (is_ci && !arguments.daemon)
        || is_elsewhere
        || !workplace.may_index()
    {
        workplace.remote()?.request_once(&request, receive)
    } else {
        let reach = match &paths[..] {
            [] => Reach::Whole,
            _ if paths.contains(&workplace.root) => Reach::Whole,
            _ if paths.iter().any(|path| path.is_dir()) => Reach::Part,
            _ => Reach::Files,
        };
        let mut remote = workplace.remote_for_query(reach)?;
        // A commit hook leaves nothing behind, and is glad of a daemon that runs anyway.
        remote.starts_daemon &= !arguments.staged;
        remote.request_or_scan(&request, receive, explain_scan)
    }?;
    if let Some(path) = &arguments.output {
        path.parent().map_or(Ok(()), std::fs::create_dir_all).at(path)?;
        write_whole(path, &report)?;
    }
    Ok(code)
}

fn canonical(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    paths.iter().map(|path| path.canonical().at(path)).collect()
}

/// Fails if the paths have a `root` in common only outside their repositories.
fn check_one_repository(paths: &[&PathBuf], root: &Path) -> Result<()> {
    let first = paths
        .iter()
        .find_map(|path| repository_top(path))
        .filter(|_| repository_top(root).is_none());
    let stray = first.and_then(|top| Some((paths.iter().find(|own| !own.starts_with(top))?, top)));
    stray.map_or(Ok(()), |(path, top)| {
        Err(Error::Invalid(format!(
            "{} is outside the repository {}, and a gate reads the history of only one",
            path.display(),
            top.display()
        )))
    })
}
