//! Makes one result of those that several roots give. It only reads their messages: the library decides
//! the order, and what counts once.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use strdb::internal::query::{FileRank, JumpRank, MOST_PLACES, PlaceRank, Ranked, merge};
use strdb::internal::report::summary_as_json;
use strdb::{Identifiers, PrefixQuery, Summary};

/// The requests whose items have ranks that LSP has no place for.
const RANKED: [&str; 3] = ["workspace/symbol", "textDocument/definition", "strdb/files"];
const USUAL_LIMIT: usize = 20;
const USUAL_MATCHES: usize = 1000;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Params {
    prefix: String,
    typos: usize,
    limit: Option<usize>,
}

#[derive(Deserialize)]
struct Search {
    matches: Vec<Value>,
    truncated: bool,
    errors: Vec<Value>,
}

#[derive(Deserialize)]
struct Replace {
    changes: BTreeMap<String, Value>,
}

#[derive(Deserialize)]
struct Duplicates {
    groups: Vec<Value>,
    summary: Summary,
    skipped: Vec<Value>,
    #[serde(default)]
    accepted: Vec<Value>,
    #[serde(default)]
    hidden: BTreeMap<String, u64>,
}

fn method(request: &Value) -> &str {
    request["method"].as_str().unwrap_or_default()
}

/// Whether every root is asked.
pub fn spans_roots(request: &Value) -> bool {
    match method(request) {
        "textDocument/references"
        | "strdb/search"
        | "strdb/replace"
        | "strdb/prefix"
        | "shutdown" => true,
        "strdb/duplicates" => request["params"]["uri"].is_null(),
        other => RANKED.contains(&other),
    }
}

/// The request as it goes to each of several roots.
pub fn for_each_root(request: &Value) -> Value {
    let mut own = request.clone();
    if RANKED.contains(&method(request)) {
        own["params"] = json!({"method": request["method"], "params": request["params"]});
        own["method"] = "strdb/ranked".into();
    }
    own
}

/// What stands for the answer of a root that cannot give one, if the result has a place to say so.
pub fn for_missing_root(request: &Value, cause: &str) -> Option<Value> {
    (method(request) == "strdb/search")
        .then(|| json!({"matches": [], "truncated": false, "errors": [cause]}))
}

/// `results` are those of the roots, each with its path.
pub fn results(request: &Value, mut results: Vec<(PathBuf, Value)>) -> serde_json::Result<Value> {
    if results.len() == 1 || results.iter().all(|(_, result)| result.is_null()) {
        return Ok(results.swap_remove(0).1);
    }
    results.retain(|(_, result)| !result.is_null());
    let (roots, results): (Vec<_>, Vec<_>) = results.into_iter().unzip();
    let params = Params::deserialize(&request["params"]).unwrap_or_default();
    let limit = params.limit.unwrap_or(USUAL_LIMIT);
    Ok(match method(request) {
        "workspace/symbol" => by_rank::<PlaceRank>(parse(results)?, MOST_PLACES),
        "textDocument/definition" => {
            let mut places =
                parse::<Vec<Ranked<JumpRank, Value>>>(results)?.into_iter().flatten().collect();
            JumpRank::keep_best(&mut places);
            by_rank(vec![places], USUAL_LIMIT)
        }
        "strdb/files" => by_rank::<FileRank>(parse(results)?, limit),
        "strdb/prefix" => {
            let query = PrefixQuery::new(params.prefix).typos(params.typos).limit(limit);
            let parts = parse::<Vec<_>>(results)?.into_iter().map(Identifiers::from_iter);
            json!(Identifiers::merge(&query, roots.iter().zip(parts)).found)
        }
        "strdb/search" => {
            let parts = parse::<Search>(results)?;
            let was_cut = parts.iter().any(|part| part.truncated);
            let (matches, errors): (Vec<_>, Vec<_>) =
                parts.into_iter().map(|part| (part.matches, part.errors)).unzip();
            let (matches, is_cut) = in_turn(matches, params.limit.unwrap_or(USUAL_MATCHES));
            json!({"matches": matches, "truncated": was_cut || is_cut, "errors": in_turn(errors, 0).0})
        }
        "strdb/replace" => {
            // A file in a root within another is in both answers, and must be changed once.
            let parts = parse::<Replace>(results)?.into_iter().flat_map(|part| part.changes);
            json!({"changes": BTreeMap::from_iter(parts)})
        }
        "strdb/duplicates" => {
            let parts = parse::<Duplicates>(results)?;
            let summary = summary_as_json(parts.iter().map(|part| part.summary).sum());
            let mut hidden = BTreeMap::<String, u64>::new();
            for (kind, count) in parts.iter().flat_map(|part| &part.hidden) {
                *hidden.entry(kind.clone()).or_default() += count;
            }
            let (groups, skipped, accepted): (Vec<_>, Vec<_>, Vec<_>) =
                parts.into_iter().map(|part| (part.groups, part.skipped, part.accepted)).collect();
            let [skipped, accepted] = [skipped, accepted].map(|lists| in_turn(lists, 0).0);
            let (groups, _) =
                merge(groups, 0, |group| Reverse(group["tokens"].as_u64()), Value::to_string);
            json!({"groups": join_shared(groups), "summary": summary, "skipped": skipped, "accepted": accepted, "hidden": hidden})
        }
        _ => in_turn(parse(results)?, 0).0.into(),
    })
}

/// A group with copies in several roots comes from each, with the copies in the others as references. It is
/// kept once, with each copy as its own root gave it.
fn join_shared(groups: Vec<Value>) -> Vec<Value> {
    let (mut joined, mut places) = (Vec::<Value>::new(), BTreeMap::new());
    for group in groups {
        let copies = group["occurrences"].as_array().map_or(&[][..], Vec::as_slice);
        let is_shared = copies.iter().any(|copy| copy["reference"] == true);
        let place =
            is_shared.then(|| *places.entry(group["id"].to_string()).or_insert(joined.len()));
        let first = place.and_then(|at| joined.get_mut(at));
        let Some(known) = first.and_then(|first| first["occurrences"].as_array_mut()) else {
            joined.push(group);
            continue;
        };
        for copy in copies {
            let is_same =
                |own: &&mut Value| ["uri", "start_line"].iter().all(|key| own[key] == copy[key]);
            match known.iter_mut().find(is_same) {
                Some(own) if own["reference"] == true => *own = copy.clone(),
                Some(_) => {}
                None => known.push(copy.clone()),
            }
        }
    }
    joined
}

fn parse<T: DeserializeOwned>(results: Vec<Value>) -> serde_json::Result<Vec<T>> {
    results.into_iter().map(serde_json::from_value).collect()
}

fn in_turn(lists: Vec<Vec<Value>>, limit: usize) -> (Vec<Value>, bool) {
    merge(lists, limit, |_| (), Value::to_string)
}

fn by_rank<R: Copy + Ord>(lists: Vec<Vec<Ranked<R, Value>>>, limit: usize) -> Value {
    let (items, _) = merge(lists, limit, |own| own.rank, |own| own.item.to_string());
    items.into_iter().map(|own| own.item).collect()
}
