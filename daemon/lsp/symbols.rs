//! Definitions, a document's symbols, the search for symbols, and the search for files.

use std::ops::Range as Bytes;

use serde::Deserialize;
use serde_json::{Value, json};
use strdb::internal::base::as_path;
use strdb::internal::query::{self, JumpRank, Place, PlaceRank, Ranked};
use strdb::internal::text::{is_identifier_char, lines};
use strdb::{DefinitionsQuery, FilesQuery, Result, Symbol};
use tower_lsp::lsp_types::*;

use super::documents::buffer;
use super::search::around;
use super::session::Context;

#[derive(Deserialize)]
pub struct FilesParams {
    query: String,
    limit: Option<usize>,
}

/// A request whose answer is one part of several, so that each item comes with its rank.
#[derive(Deserialize)]
#[serde(tag = "method", content = "params")]
pub enum RankedRequest {
    #[serde(rename = "workspace/symbol")]
    Symbols { query: String },
    #[serde(rename = "textDocument/definition")]
    Definition(TextDocumentPositionParams),
    #[serde(rename = "strdb/files")]
    Files(FilesParams),
}

impl RankedRequest {
    /// The option that switches it off.
    pub fn feature(&self) -> &'static str {
        match self {
            Self::Symbols { .. } => "workspaceSymbol",
            Self::Definition(_) => "definition",
            Self::Files(_) => "files",
        }
    }

    pub fn answer(self, context: &Context) -> Result<Value> {
        Ok(match self {
            Self::Symbols { query } => json!(search(context, &query)?),
            Self::Definition(place) => json!(definitions(context, &place)?),
            Self::Files(params) => json!(files(context, params)?),
        })
    }
}

pub fn files(
    context: &Context,
    params: FilesParams,
) -> Result<Vec<Ranked<query::FileRank, Value>>> {
    let query = params.limit.into_iter().fold(FilesQuery::fuzzy(params.query), FilesQuery::limit);
    let Some(index) = context.index else { return Ok(Vec::new()) };
    let (found, ..) = query::files(&query, index, &context.cancel)?;
    Ok(Vec::from_iter(found.iter().map(|file| Ranked {
        rank: file.rank(),
        item: json!({"uri": context.documents.uri(file.path())}),
    })))
}

#[allow(deprecated, reason = "the struct has a deprecated field, and no default")]
pub fn search(context: &Context, text: &str) -> Result<Vec<Ranked<PlaceRank, SymbolInformation>>> {
    let translate = |Place { line, symbol, rank }| {
        let item = SymbolInformation {
            name: around(&line.text, &line.ranges[0]),
            kind: symbol.as_ref().map_or(SymbolKind::STRING, kind),
            location: context.documents.locations(&line, &line.ranges).pop()?,
            container_name: symbol.and_then(|symbol| symbol.container),
            tags: None,
            deprecated: None,
        };
        Some(Ranked { rank, item })
    };
    Ok(query::places(text, context.sources(), &context.cancel)?
        .into_iter()
        .filter_map(translate)
        .collect())
}

/// Prototypes and the like are left out where there is a body, so that the editor can jump straight there.
pub fn definitions(
    context: &Context,
    place: &TextDocumentPositionParams,
) -> Result<Vec<Ranked<JumpRank, Location>>> {
    let uri = &place.text_document.uri;
    for (reading, name) in names_at(context, place).into_iter().enumerate() {
        let query = DefinitionsQuery::new(name)
            .near(as_path(&context.documents.key(uri)), place.position.line + 1);
        let found = defined(context, uri, &query)?;
        let translate = |found: strdb::Definition| {
            let (rank, Place { line, .. }) = (JumpRank::new(reading, found.rank()), found.into());
            Some(Ranked { rank, item: context.documents.locations(&line, &line.ranges).pop()? })
        };
        if !found.is_empty() {
            let mut places = found.into_iter().filter_map(translate).collect();
            JumpRank::keep_best(&mut places);
            return Ok(places);
        }
    }
    Ok(Vec::new())
}

/// Those in the root, and in the document that asks, even if it is outside.
fn defined(
    context: &Context,
    uri: &Url,
    query: &DefinitionsQuery,
) -> Result<Vec<strdb::Definition>> {
    let mut buffers = context.buffers.clone();
    buffers.extend(context.outsider(uri));
    Ok(query::definitions(query, (context.index, &buffers), &|_| true, &context.cancel)?.0)
}

/// Each place that defines or declares the name.
pub fn declarations(context: &Context, uri: &Url, name: String) -> Result<Vec<Location>> {
    if name.len() > query::LONGEST_NAME {
        return Ok(Vec::new());
    }
    let found = defined(context, uri, &DefinitionsQuery::new(name).limit(0))?;
    let places = found.into_iter().map(Place::from);
    Ok(places
        .flat_map(|Place { line, .. }| context.documents.locations(&line, &line.ranges))
        .collect())
}

/// The ways to read the name at a position, the most particular first: with what qualifies it, with the marks
/// that some languages allow in a name, and bare.
fn names_at(context: &Context, place: &TextDocumentPositionParams) -> Vec<String> {
    let with = |belongs| context.documents.word_at(place, belongs);
    let Some(bare) = with(is_identifier_char as fn(char) -> bool)
        .or_else(|| with(|c| is_identifier_char(c) || c == '#'))
    else {
        return Vec::new();
    };
    let qualified = with(|c| is_identifier_char(c) || ".:".contains(c)).and_then(|word| {
        let before = word.typed.0.strip_suffix(&bare.typed.0)?;
        before
            .trim_end_matches(['.', ':'])
            .ends_with(is_identifier_char)
            .then(|| format!("{before}{}", bare.text))
    });
    let marked = with(|c| is_identifier_char(c) || "-$#?!".contains(c)).map(|word| word.text);
    let mut names = Vec::from_iter(qualified.into_iter().chain(marked).chain([bare.text]));
    names.retain(|name| name.len() <= query::LONGEST_NAME);
    names.dedup();
    names
}

#[allow(deprecated, reason = "the structs have a deprecated field, and no default")]
pub fn of_document(context: &Context, uri: &Url, may_nest: bool) -> Option<DocumentSymbolResponse> {
    let (documents, text) = (&context.documents, context.documents.text(uri)?);
    let settings = context.index.map(|index| index.settings()).unwrap_or_default();
    let all_lines = Vec::from_iter(lines(&text));
    let line =
        |number: u32| all_lines.get(number as usize - 1).map_or("", |own| &text[own.clone()]);
    let translate = |symbol: &Symbol| {
        // The outline has not seen the byte-order mark that the editor may have.
        let (own, mark) = (
            line(symbol.line),
            if symbol.line == 1 && text.starts_with('\u{feff}') { 3 } else { 0 },
        );
        let name: Bytes<usize> = query::name_in_line(symbol, &own.as_bytes()[mark..]);
        let columns = documents
            .encoding
            .columns(own.as_bytes(), &Vec::from_iter(Some(mark + name.start..mark + name.end)))
            .pop()?;
        let at = |line: u32, column| Position::new(line - 1, column);
        let end = at(symbol.end_line, documents.encoding.width(line(symbol.end_line).as_bytes()));
        Some(DocumentSymbol {
            name: symbol.name.clone(),
            detail: symbol.container.clone().filter(|_| symbol.depth == 0),
            kind: kind(symbol),
            tags: None,
            deprecated: None,
            range: Range::new(at(symbol.start_line, 0), end),
            selection_range: Range::new(
                at(symbol.line, columns.start),
                at(symbol.line, columns.end),
            ),
            children: None,
        })
    };
    // To an editor a lone carriage return ends a line, which to the outline it need not.
    let by_newlines = Vec::from_iter(all_lines.iter().map(|own| &text[own.clone()])).join("\n");
    let language = documents.get(uri).map_or("", |document| &document.language);
    let symbols = buffer(&by_newlines.into(), language).outline(&documents.key(uri), &settings);
    if !may_nest {
        let flat = |symbol: &Symbol| {
            let DocumentSymbol { name, kind, range, .. } = translate(symbol)?;
            let (location, container_name) =
                (Location::new(uri.clone(), range), symbol.container.clone());
            Some(SymbolInformation {
                name,
                kind,
                tags: None,
                deprecated: None,
                location,
                container_name,
            })
        };
        return Some(DocumentSymbolResponse::Flat(symbols.iter().filter_map(flat).collect()));
    }
    let mut top = Vec::new();
    for symbol in &symbols {
        let mut siblings: &mut Vec<DocumentSymbol> = &mut top;
        for _ in 0..symbol.depth {
            siblings = siblings.last_mut()?.children.get_or_insert_default();
        }
        siblings.extend(translate(symbol));
    }
    Some(DocumentSymbolResponse::Nested(top))
}

fn kind(symbol: &Symbol) -> SymbolKind {
    match symbol.kind {
        strdb::SymbolKind::Type => SymbolKind::CLASS,
        strdb::SymbolKind::Function | strdb::SymbolKind::Macro => SymbolKind::FUNCTION,
        strdb::SymbolKind::Constant => SymbolKind::CONSTANT,
        _ => SymbolKind::NAMESPACE,
    }
}
