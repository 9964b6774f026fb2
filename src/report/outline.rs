//! An outline, for somebody to read.

use crate::text::outline::Symbol;

/// For each symbol its lines, and its label, indented under the one that holds it. A method that is written
/// outside its type has that type's name before its own.
pub fn outline_rows(symbols: &[Symbol]) -> Vec<[String; 2]> {
    let (mut rows, mut around) = (Vec::new(), Vec::<&String>::new());
    for symbol in symbols {
        around.truncate(symbol.depth as usize);
        let owner =
            symbol.container.as_ref().filter(|&container| around.last() != Some(&container));
        let name = owner.map_or(symbol.name.clone(), |owner| format!("{owner}.{}", symbol.name));
        let lines = match (symbol.start_line, symbol.end_line) {
            (start, end) if start == end => start.to_string(),
            (start, end) => format!("{start}-{end}"),
        };
        let name = name.replace(char::is_control, " ");
        rows.push([lines, format!("{}{} {name}", "  ".repeat(around.len()), symbol.kind.name())]);
        around.push(&symbol.name);
    }
    rows
}
