//! The styles in which a name of several words is written.

use heck::{ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

type Style = fn(&str) -> String;

const SNAKE: Style = str::to_snake_case;
const CAMEL: Style = str::to_lower_camel_case;
const KEBAB: Style = str::to_kebab_case;
const STYLES: [Style; 5] =
    [SNAKE, CAMEL, KEBAB, str::to_shouty_snake_case, str::to_upper_camel_case];

pub(super) fn is_part_of_name(c: char) -> bool {
    c.is_alphanumeric() || is_joint(c)
}

fn is_joint(c: char) -> bool {
    c == '_' || c == '-'
}

pub(super) fn spellings(name: &str) -> [String; 5] {
    STYLES.map(|style| written_in(style, name))
}

/// `text` in the style of `model`.
pub(super) fn like(model: &str, text: &str) -> String {
    // One word in lower case fits three styles, so the text's own decides.
    let own = match text.trim_matches(is_joint).chars().find(|&c| is_joint(c)) {
        Some('_') => SNAKE,
        Some(_) => KEBAB,
        None => CAMEL,
    };
    match [own].into_iter().chain(STYLES).find(|&style| written_in(style, model) == model) {
        Some(style) => written_in(style, text),
        None if model.starts_with(char::is_uppercase) => {
            let mut letters = text.chars();
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
        }
        None => text.into(),
    }
}

/// Restyles each name in `text`, and leaves what is around it, such as a leading `_`.
fn written_in(style: Style, text: &str) -> String {
    let restyled = |piece: &str| {
        let name = piece.trim_matches(|c: char| !c.is_alphanumeric());
        if name.is_empty() { piece.into() } else { piece.replacen(name, &style(name), 1) }
    };
    text.split_inclusive(|c| !is_part_of_name(c)).map(restyled).collect()
}
