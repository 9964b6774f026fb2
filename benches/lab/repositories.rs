//! Copies across repositories: a project against an indexed tree, `export`, and the query over many exports.

use std::fs;
use std::path::Path;

use regex_automata::meta::Regex;
use serde_json::Value;

use crate::harness::{Lab, cost, median, middle, timed};

const PROJECT_FILES: usize = 1000;
const REPOSITORIES: usize = 200;
const GB: f64 = 1e9;

/// The project is C files from all over the tree. Some are as they were, and in the rest every name with an
/// underscore is changed, so that they are code of the same kind and size but no copies.
pub fn against(lab: &Lab) {
    let all = lab.files(&["-g", "*.c"]);
    let files = Vec::from_iter(all.iter().step_by(all.len() / PROJECT_FILES).take(PROJECT_FILES));
    let name = Regex::new(r"(?-u)\b\w*_\w*").unwrap();
    lab.order("index");
    for pasted in [10, 100, PROJECT_FILES] {
        let (project, mut bytes) = (lab.neighbour(&format!("project-{pasted}")), 0);
        for (at, file) in files.iter().enumerate() {
            let (text, mut own, mut done) = (fs::read(file).unwrap(), Vec::new(), 0);
            for found in name.find_iter(&text).filter(|_| at % (PROJECT_FILES / pasted) != 0) {
                own.extend([&text[done..found.end()], b"_own"].concat());
                done = found.end();
            }
            own.extend(&text[done..]);
            bytes += own.len();
            project.write(format!("{at}.c"), own);
        }
        let mut compare = project.strdb("dupes", &["--no-daemon", "--format", "json", "--against"]);
        compare.arg(&lab.root);
        println!("{pasted} of {} files pasted, {:.0} MB", files.len(), bytes as f64 / 1e6);
        let mut reports = Vec::new();
        for (state, order) in [("its daemon runs", "index"), ("no daemon runs", "stop")] {
            lab.order(order);
            let (scan, seconds) = (lab.scan_time(), median(5, &mut compare));
            println!("  {state}: {seconds:.2} s, {:.2} scans of {scan:.2} s", seconds / scan);
            reports.push(timed(&mut compare).1.stdout);
        }
        let (seconds, output) =
            timed(compare.env("STRDB_HOME", project.root.with_file_name("none")));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        println!(
            "  no index: {seconds:.2} s; {} groups",
            report["groups"].as_array().unwrap().len()
        );
        assert!(reports.iter().all(|own| *own == output.stdout), "the index changes the report");
    }
}

/// Exports the tree whole. Then cuts its C files, in path order, into repositories of equal size, and runs the query on
/// every tenth and on all. Needs `duckdb`.
pub fn fleet(lab: &Lab) {
    let scratch = lab.neighbour("fleet");
    let whole = scratch.root.join("whole.parquet");
    let mut export = lab.strdb("export", &["--output".as_ref(), whole.as_os_str()]);
    let said = String::from_utf8(timed(&mut export).1.stderr).unwrap();
    let words = said.lines().last().unwrap().split([' ', '(']);
    let [rows, _, source] = Vec::from_iter(words.filter_map(|word| word.parse::<f64>().ok()))[..]
    else {
        panic!("{said}");
    };
    let (scan, (seconds, memory)) =
        (lab.scan_time(), cost(export.stderr(std::process::Stdio::null())));
    let size = |path: &Path| path.metadata().unwrap().len() as f64;
    println!(
        "export: {seconds:.1} s, {:.1} scans, {memory:.0} MiB, {:.2} GB of source",
        seconds / scan,
        source / GB
    );
    println!(
        "for each GB: {:.1} million rows, {:.0} MB",
        rows / source * GB / 1e6,
        size(&whole) / source * GB / 1e6
    );

    let files = lab.files(&["-g", "*.c"]);
    let (total, mut done) = (files.iter().map(|file| size(file)).sum::<f64>(), 0.0);
    for file in &files {
        let repository = (done / total * REPOSITORIES as f64) as usize;
        let path = Path::new(&repository.to_string()).join(file.strip_prefix(&lab.root).unwrap());
        scratch.write(path, fs::read(file).unwrap());
        done += size(file);
    }
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/fleet/on-duckdb");
    for step in [10, 1] {
        let exports = scratch.root.join(format!("every-{step}"));
        fs::create_dir(&exports).unwrap();
        for number in (0..REPOSITORIES).step_by(step) {
            let mut export = scratch.program(&crate::harness::STRDB, &["export", "--root"]);
            export
                .arg(number.to_string())
                .arg("--output")
                .arg(exports.join(format!("{number}.parquet")));
            let output = timed(&mut export).1;
            assert!(output.status.success(), "{output:?}");
        }
        let mut query = scratch.program(script, &[&exports]);
        let pairs = timed(&mut query).1.stdout.iter().filter(|&&byte| byte == b'\n').count() - 1;
        let runs = [(); 3].map(|()| cost(&mut query));
        let [seconds, memory] =
            [runs.map(|run| run.0), runs.map(|run| run.1)].map(|all| middle(all.into()));
        let files =
            Vec::from_iter(fs::read_dir(&exports).unwrap().map(|own| size(&own.unwrap().path())));
        let megabytes = files.iter().sum::<f64>() / 1e6;
        println!(
            "{} repositories, {megabytes:.0} MB: {seconds:.2} s, {memory:.0} MiB, {pairs} pairs",
            files.len()
        );
    }
}
