//! Each format has what its readers need, and keeps the user's text as text.

use serde_json::{Value, json};

use crate::support::*;

/// As much markup as the system allows in a name.
const NAME: &str = if cfg!(windows) { "&`[x] é.c" } else { "<b>&\"`[x] é.c" };

fn report(format: &str) -> String {
    let code = FUNCTION.replace("int total", "/* </script><!-- ]]> ``` \x1b[2J */ int total");
    let project = Project::with(&[(NAME, &code), ("z.c", &format!("{code}int gap;\n{code}"))]);
    assert_eq!(
        project.ok(&format!("dupes --no-daemon --format {format} --output ../out/report")),
        ""
    );
    std::fs::read_to_string(project.base.join("out/report")).unwrap()
}

fn parsed(format: &str) -> Value {
    serde_json::from_str(&report(format)).unwrap()
}

#[test]
fn json_has_the_promised_shape() {
    let mut value = parsed("json");
    assert_eq!(value["groups"][0]["family"].take(), value["groups"][0]["id"]);
    assert_eq!(value["groups"][0]["id"].take().as_str().unwrap().len(), 16);
    let place = |path, start: u32| json!({"path": path, "start_line": start, "end_line": start + 8, "within": "sum"});
    let group = json!({"id": null, "kind": "exact", "tokens": 62, "occurrences": [place(NAME, 1), place("z.c", 1), place("z.c", 11)], "test": false, "similarity": 100, "rank": 0, "family": null});
    let summary = json!({"files": 2, "lines": 28, "duplicated_lines": 27, "percent": 96.43});
    assert_eq!(
        value,
        json!({"groups": [group], "summary": summary, "skipped": [], "not_compared": [], "folders": [], "accepted": [], "ignored": [], "ignored_files": [], "hidden": {}})
    );
}

#[test]
fn sarif_and_gitlab_point_at_every_copy() {
    let result = &parsed("sarif")["runs"][0]["results"][0];
    assert_eq!(
        result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"],
        format!("{}%60%5Bx%5D%20%C3%A9.c", if cfg!(windows) { "%26" } else { "%3Cb%3E%26%22" })
    );
    assert_eq!(
        result["relatedLocations"][1]["physicalLocation"]["region"],
        json!({"startLine": 11, "endLine": 19})
    );
    assert_eq!(result["partialFingerprints"]["strdbGroup/v1"], parsed("json")["groups"][0]["id"]);
    let issues = parsed("gitlab");
    let fingerprints: std::collections::HashSet<_> =
        (0..3).filter_map(|at| issues[at]["fingerprint"].as_str()).collect();
    assert_eq!(
        (fingerprints.len(), &issues[0]["location"]),
        (3, &json!({"path": NAME, "lines": {"begin": 1, "end": 9}}))
    );
}

#[test]
#[cfg_attr(windows, ignore = "Windows allows no such names")]
fn markup_in_code_and_names_stays_text() {
    let [text, xml, markdown, html] = ["text", "cpd-xml", "markdown", "html"].map(report);
    assert!([&text, &xml, &markdown, &html].iter().all(|report| !report.contains('\x1b')));
    assert!(
        text.contains("3 exact copies of 9 lines")
            && text.contains("z.c:11-19")
            && text.contains("1 more line")
    );
    assert!(
        xml.contains(r#"path="&lt;b&gt;&amp;&#34;`[x] é.c" line="1" endline="9""#)
            && xml.contains("&lt;!-- ]]&gt;")
    );
    assert!(
        markdown.contains(&format!("- `` {NAME}:1-9 in sum ``"))
            && markdown.contains("\n````\nint sum")
    );
    assert!(
        html.matches("</script>").count() == 2 && !html.contains("<!--") && !html.contains("<b>")
    );
    let data = html.split_once("application/json\">").unwrap().1.split_once("</script>").unwrap().0;
    assert_eq!(serde_json::from_str::<Value>(data).unwrap()["run"]["files"][0][0], NAME);
}

/// In the folder `service` of a repository, `z.c` is a new copy, and `b.c` has an edit that `c.c` lacks.
fn changed_project() -> Project {
    let body = crate::changes::body("");
    let files = [
        ("service/a.c", FUNCTION),
        ("service/b.c", &body),
        ("service/c.c", &body),
        ("service/strdb.toml", ""),
    ];
    let project = Project::with(&files).committed();
    project.shell("cd service; cp a.c z.c; sed -i '4s/+/</' b.c");
    project
}

#[test]
fn a_diverged_copy_is_named_by_the_function_that_it_now_lies_in() {
    let function = |name| format!("int {name}(void) {{\n{}}}\n", crate::changes::body(""));
    let project =
        Project::with(&[("a.c", &function("first")), ("b.c", &function("second"))]).committed();
    project.shell("sed -i 's/second/renamed/; 5s/+/</' b.c");
    let text = project.run("dupes --no-daemon --since HEAD").out;
    let names = Vec::from_iter(
        text.lines()
            .filter(|line| line.contains("edited  "))
            .map(|line| line.rsplit(' ').next().unwrap()),
    );
    assert_eq!(names, ["renamed", "first"], "{text}");
}

#[test]
fn every_format_leads_with_the_new_copy_and_warns_of_the_edit() {
    let project = changed_project();
    let report = |format| {
        project.run(&format!("dupes --root service --no-daemon --since HEAD --format {format}")).out
    };
    for (format, parts) in [
        (
            "text",
            &[
                "new     z.c:1-9 in sum\n  copies  a.c:1-9",
                "not edited  c.c:1-7",
                "+ v4 = calc4(a4, b4) < w4",
            ][..],
        ),
        (
            "markdown",
            &[
                "- **New:** `z.c:1-9 in sum`\n- Copies `a.c:1-9 in sum`",
                "Warning: diverged",
                "Not edited: `c.c:1-7`",
            ],
        ),
        ("cpd-xml", &["path=\"z.c\"", "path=\"a.c\"", "<error filename=\"b.c\"", "b4) &lt; w4"]),
        (
            "html",
            &[
                r#""unchanged":["c.c:1-7"]"#,
                r#""newCopies":1,"copies":[[3,1,9," in sum"],[0,1,9," in sum"]]"#,
            ],
        ),
        (
            "github",
            &[
                "::error file=service/z.c,line=1,endLine=9,title=Duplicate code::New duplicate code (9 lines, exact): a copy of service/a.c:1\n",
                "::warning file=service/b.c,line=4,endLine=4,title=Diverged copy::",
            ],
        ),
    ] {
        let report = report(format);
        let places: Vec<_> = parts.iter().map(|part| report.find(part)).collect();
        assert!(places[0].is_some() && places.is_sorted(), "{format}: {places:?} in {report}");
    }
    let parsed = |format| serde_json::from_str::<Value>(&report(format)).unwrap();
    let (sarif, gitlab, json) = (parsed("sarif"), parsed("gitlab"), parsed("json"));
    let results = sarif["runs"][0]["results"].as_array().unwrap().iter();
    let uris = results
        .map(|result| &result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]);
    assert_eq!(Vec::from_iter(uris), ["service/z.c", "service/b.c"]);
    let paths = gitlab.as_array().unwrap().iter().map(|finding| &finding["location"]["path"]);
    assert_eq!(Vec::from_iter(paths), ["service/z.c", "service/b.c"]);
    let place = |path, is_new| json!({"path": path, "start_line": 1, "end_line": 9, "within": "sum", "new": is_new});
    assert_eq!(json["groups"][0]["occurrences"], json!([place("a.c", false), place("z.c", true)]));
}

#[test]
fn sarif_keeps_to_githubs_limits_and_says_so() {
    let project = Project::empty();
    let block = |at| format!("f{at}(a{at});");
    for name in ["p", "q"] {
        let lines = (0..25_010).map(|at| format!("{name}{at}\n{}\n", block(at)));
        project.write(format!("{name}.c"), lines.collect::<String>());
    }
    project.write("many.c", (0..1100).map(|at| format!("m{at}\ng(b, c);\n")).collect::<String>());
    let ran = project.run("dupes --no-daemon --min-tokens 5 --min-lines 1 --format sarif");
    let run = &ran.json()["runs"][0];
    assert_eq!(run["results"].as_array().unwrap().len(), 25_000);
    assert_eq!(run["results"][0]["relatedLocations"].as_array().unwrap().len(), 999);
    assert_eq!(run["invocations"][0]["toolExecutionNotifications"].as_array().unwrap().len(), 2);
    assert!(
        ran.err.contains("leaves out the last 11") && ran.err.contains("cuts 1 result"),
        "{}",
        ran.err
    );
}

#[test]
fn an_annotation_that_github_does_not_keep_names_its_place() {
    let project = Project::with(&[("old.c", FUNCTION)]).committed();
    (10..22).for_each(|at| project.write(format!("new{at}.c"), FUNCTION));
    let log = project.run("dupes --no-daemon --since HEAD --format github").out;
    let messages = log.lines().filter_map(|line| line.split_once("code::")?.1.split(' ').next());
    assert_eq!(Vec::from_iter(messages.skip(9)), ["New", "new20.c:1-9:", "new21.c:1-9:"]);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for ulimit and /dev/stdout")]
fn a_report_replaces_its_file_whole_or_not_at_all() {
    let project = Project::with(&[("a.c", FUNCTION), ("b.c", FUNCTION), ("../out/old", "old")]);
    let html = "strdb dupes --no-daemon --format html --output ../out/link";
    project.bash("chmod 640 ../out/old; ln -s old ../out/link");
    project.bash_script(&format!("trap '' XFSZ; ulimit -f 2; {html}")).fails_naming("out/link");
    project.run("dupes --no-daemon --since HEAD --output ../out/link").fails_naming("git");
    let state = || project.bash_script("cd ../out; ls -A; stat -c %a old; head -c 9 old").out;
    assert_eq!(state(), "link\nold\n640\nold");
    project.bash(html);
    assert_eq!(state(), "link\nold\n640\n<!doctype");
    project.bash(
        "echo first > ../log; strdb dupes --no-daemon --output /dev/stdout >> ../log
        grep -q first ../log; grep -q a.c:1-9 ../log
        ln -s later ../link; strdb dupes --no-daemon --output ../link; test -s ../later",
    );
    project.ok("dupes --no-daemon --baseline known.json --update-baseline");
    project
        .run("dupes --baseline known.json --output ./known.json")
        .fails_naming("is the baseline");
}

#[test]
#[cfg_attr(windows, ignore = "Windows allows no such names")]
fn csv_has_a_row_for_each_copy_and_no_formula() {
    let project = Project::with(&[("=A1,\"x\".c", FUNCTION)]).committed();
    project.write("-b.c", FUNCTION);
    project.write("c.c", format!("// strdb:accept @SUM(1)\n{FUNCTION}"));
    let id = project.run("dupes --format json").json()["groups"][0]["id"].take();
    let group = format!("{0},{0},0,exact,100,62,3,false", id.as_str().unwrap());
    assert_eq!(
        project.run("dupes --since HEAD --format csv").out,
        format!(
            "group,family,rank,kind,similarity,tokens,copies,test,path,start_line,end_line,within,new,accepted,reference\n\
             {group},'-b.c,1,9,sum,true,,false\n\
             {group},\"'=A1,\"\"x\"\".c\",1,9,sum,false,,false\n\
             {group},c.c,2,10,sum,false,'@SUM(1),false\n"
        )
    );
}

#[test]
fn json_has_totals_for_each_folder_that_has_copies() {
    let files =
        [("a/b/x.c", FUNCTION), ("a/own.c", "int a;"), ("c/own.c", "int c;"), ("y.c", FUNCTION)];
    assert_eq!(
        Project::with(&files).run("dupes --no-daemon --format json").json()["folders"],
        json!([
            {"path": "a", "files": 2, "lines": 10, "duplicated_lines": 9, "percent": 90.0},
            {"path": "a/b", "files": 1, "lines": 9, "duplicated_lines": 9, "percent": 100.0},
        ])
    );
}

#[test]
fn no_family_takes_all_the_room_in_a_page() {
    let project = Project::empty();
    // Each of these groups is 2 MB of code, mostly comments, and all are of one family.
    let line =
        |at: usize| format!("v{at} = calc{at}(a{at}, b{at}) + w{at}; // {}\n", "x".repeat(20_000));
    for length in 50..58 {
        project.write(
            format!("large{length}.c"),
            String::from_iter((0..length).map(line)).replacen("x", &length.to_string(), 1),
        );
    }
    ["small1.c", "small2.c"].iter().for_each(|name| project.write(name, FUNCTION));
    let page = project.ok("dupes --no-daemon --format html");
    assert!(page.contains("\"code\":null") && page.contains("odd ^= total"));
}
