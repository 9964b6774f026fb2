//! Each format has what its readers need, and keeps the user's text as text.

use serde_json::{Value, json};

use crate::support::*;

const NAME: &str = "<b>&\"`[x] é.c";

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
    assert_eq!(value["groups"][0]["id"].take().as_str().unwrap().len(), 16);
    let place =
        |path, start: u32| json!({"path": path, "start_line": start, "end_line": start + 8});
    let group = json!({"id": null, "kind": "exact", "tokens": 62, "occurrences": [place(NAME, 1), place("z.c", 1), place("z.c", 11)]});
    let summary = json!({"files": 2, "lines": 28, "duplicated_lines": 27, "percent": 96.43});
    assert_eq!(value, json!({"groups": [group], "summary": summary, "skipped": []}));
}

#[test]
fn sarif_and_gitlab_point_at_every_copy() {
    let result = &parsed("sarif")["runs"][0]["results"][0];
    assert_eq!(
        result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"],
        "%3Cb%3E%26%22%60%5Bx%5D%20%C3%A9.c"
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
        markdown.contains(&format!("- `` {NAME}:1-9 ``")) && markdown.contains("\n````\nint sum")
    );
    assert!(
        html.matches("</script>").count() == 2 && !html.contains("<!--") && !html.contains("<b>")
    );
    let data = html.split_once("application/json\">").unwrap().1.split_once("</script>").unwrap().0;
    assert_eq!(serde_json::from_str::<Value>(data).unwrap()["files"][0][0], NAME);
}
