//! Makes one result of those that several roots give. Roots may overlap, so what comes twice counts once.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use serde_json::{Value, json};

const MOST_SYMBOLS: usize = 200;
/// The kind of symbol that stands for a definition.
const FUNCTION: u64 = 12;

/// Whether every root is asked.
pub fn spans_roots(request: &Value) -> bool {
    match request["method"].as_str().unwrap_or_default() {
        "workspace/symbol"
        | "textDocument/references"
        | "strdb/search"
        | "strdb/prefix"
        | "shutdown" => true,
        "strdb/duplicates" => request["params"]["uri"].is_null(),
        _ => false,
    }
}

pub fn results(request: &Value, mut results: Vec<Value>) -> Value {
    if results.len() == 1 || results.iter().all(Value::is_null) {
        return results.swap_remove(0);
    }
    let limit = |default| match request["params"]["limit"].as_u64().unwrap_or(default) {
        0 => usize::MAX,
        limit => limit as usize,
    };
    let under = |name: &str| joined(results.iter().map(|result| &result[name]));
    match request["method"].as_str().unwrap_or_default() {
        "workspace/symbol" => {
            symbols(&results, request["params"]["query"].as_str().unwrap_or_default())
        }
        "strdb/prefix" => identifiers(&results, limit(20)),
        "strdb/search" => {
            let (mut matches, limit) = (under("matches"), limit(1000));
            let truncated =
                matches.len() > limit || results.iter().any(|own| own["truncated"] == true);
            matches.truncate(limit);
            json!({"matches": matches, "truncated": truncated, "errors": under("errors")})
        }
        "strdb/duplicates" => {
            let sum = |name: &str| {
                results.iter().filter_map(|own| own["summary"][name].as_u64()).sum::<u64>()
            };
            let [files, lines, duplicated] = ["files", "lines", "duplicated_lines"].map(sum);
            let percent = (10_000.0 * duplicated as f64 / lines.max(1) as f64).round() / 100.0;
            let mut groups = under("groups");
            groups.sort_by_key(|group| Reverse(group["tokens"].as_u64()));
            let summary = json!({"files": files, "lines": lines, "duplicated_lines": duplicated, "percent": percent});
            json!({"groups": groups, "summary": summary, "skipped": under("skipped")})
        }
        _ => joined(results.iter()).into(),
    }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn joined<'a>(lists: impl Iterator<Item = &'a Value>) -> Vec<Value> {
    distinct(lists.flat_map(items))
}

fn distinct<'a>(items: impl Iterator<Item = &'a Value>) -> Vec<Value> {
    let mut seen = HashSet::new();
    items.filter(|item| seen.insert(item.to_string())).cloned().collect()
}

/// Each list is ranked, so they take turns, after the definitions of the very name.
fn symbols(lists: &[Value], query: &str) -> Value {
    let defines_it = |symbol: &Value| {
        let mut words = symbol["name"]
            .as_str()
            .unwrap_or_default()
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        symbol["kind"] == FUNCTION && words.any(|word| word.eq_ignore_ascii_case(query))
    };
    let mut all: Vec<_> = lists.iter().flat_map(|list| items(list).iter().enumerate()).collect();
    all.sort_by_key(|&(rank, symbol)| (!defines_it(symbol), rank));
    distinct(all.into_iter().map(|own| own.1)).into_iter().take(MOST_SYMBOLS).collect()
}

fn identifiers(lists: &[Value], limit: usize) -> Value {
    let mut sums = BTreeMap::<&str, [u64; 2]>::new();
    for found in lists.iter().flat_map(items) {
        let [count, files] =
            sums.entry(found["identifier"].as_str().unwrap_or_default()).or_default();
        *count += found["count"].as_u64().unwrap_or(0);
        *files += found["files"].as_u64().unwrap_or(0);
    }
    let mut all = Vec::from_iter(sums);
    all.sort_by_key(|&(_, [count, _])| Reverse(count));
    let entry = |(name, [count, files]): (&str, [u64; 2])| json!({"identifier": name, "count": count, "files": files});
    all.into_iter().take(limit).map(entry).collect()
}
