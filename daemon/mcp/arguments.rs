//! Schemas that every host accepts, and arguments as hosts and models really send them.

use rmcp::model::JsonObject;
use rmcp::schemars::{self, JsonSchema};
use serde_json::{Value, json};
use strdb::{Error, Result};

/// The schema of a tool's arguments. Some hosts refuse a list of types, a `format` or `additionalProperties`,
/// and then fail every request. So each argument has one plain type, and little else.
pub fn schema<T: JsonSchema>() -> JsonObject {
    let derived = schemars::schema_for!(T).to_value();
    let without_null = |list: &Value| -> Vec<Value> {
        let items = list.as_array().map_or(std::slice::from_ref(list), Vec::as_slice);
        items.iter().filter(|item| !item.is_null() && *item != "null").cloned().collect()
    };
    let plain = |(name, derived): (&String, &Value)| {
        let mut own = json!({"type": without_null(&derived["type"])[0]});
        if let Some(choices) = derived.get("enum") {
            own["enum"] = without_null(choices).into();
        }
        for key in ["items", "description"].into_iter().filter(|key| derived.get(key).is_some()) {
            own[key] = derived[key].clone();
        }
        (name.clone(), own)
    };
    let properties: JsonObject =
        derived["properties"].as_object().into_iter().flatten().map(plain).collect();
    let mut schema = JsonObject::from_iter([
        ("type".into(), "object".into()),
        ("properties".into(), properties.into()),
    ]);
    schema.extend(derived.get("required").map(|names| ("required".into(), names.clone())));
    schema
}

/// The arguments in the types that the schema gives them, without the optional ones that are empty.
pub fn as_meant(given: JsonObject, schema: &JsonObject) -> Result<JsonObject> {
    let properties = &schema["properties"];
    let required = schema.get("required").and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
    let mut meant = JsonObject::new();
    for (name, value) in given {
        let Some(property) = properties.get(&name) else {
            let known =
                properties.as_object().into_iter().flatten().map(|(own, _)| format!("`{own}`"));
            let known = known.collect::<Vec<_>>().join(", ");
            return Err(Error::Invalid(format!(
                "there is no argument `{name}`; this tool has {known}"
            )));
        };
        if !value.is_null() && (value != "" || required.iter().any(|own| *own == *name)) {
            let wrong = |wanted| Error::Invalid(format!("`{name}` must be {wanted}"));
            let value = convert(value, property).map_err(wrong)?;
            meant.insert(name, value);
        }
    }
    match required.iter().filter_map(Value::as_str).find(|name| !meant.contains_key(*name)) {
        Some(name) => Err(Error::Invalid(format!("`{name}` is needed"))),
        None => Ok(meant),
    }
}

/// An error says what the value should have been.
fn convert(value: Value, property: &Value) -> Result<Value, String> {
    let text = match &value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    };
    let word = text.as_deref().unwrap_or_default().trim().to_lowercase();
    if let Some(choices) = property["enum"].as_array() {
        return choices
            .iter()
            .find(|own| **own == *word)
            .cloned()
            .ok_or(format!("one of {}", property["enum"]));
    }
    let (converted, wanted) = match property["type"].as_str() {
        Some("boolean") => (word.parse().ok().map(Value::Bool), "true or false"),
        Some("integer") => {
            let number = word.parse::<f64>().ok().filter(|own| *own >= 0.0 && own.fract() == 0.0);
            (number.map(|own| Value::from(own as u32)), "a whole number, from 0")
        }
        Some("array") => {
            let list: Option<Vec<String>> = match text {
                Some(text) => serde_json::from_str(&text).ok().or(Some(vec![text])),
                None => serde_json::from_value(value).ok(),
            };
            (
                list.map(|own| own.into_iter().filter(|item| !item.is_empty()).collect()),
                "a list of strings",
            )
        }
        _ => (text.map(Value::String), "a string"),
    };
    converted.ok_or(wanted.into())
}

#[test]
fn a_value_is_taken_as_it_was_meant() {
    for (kind, given, meant) in [
        ("integer", json!("12"), Some(json!(12))),
        ("integer", json!(1.0), Some(json!(1))),
        ("integer", json!(1e30), Some(json!(u32::MAX))),
        ("integer", json!(1.5), None),
        ("integer", json!(-1), None),
        ("boolean", json!("True"), Some(json!(true))),
        ("boolean", json!("maybe"), None),
        ("string", json!(404), Some(json!("404"))),
        ("string", json!([]), None),
        ("array", json!("[ab].c"), Some(json!(["[ab].c"]))),
        ("array", json!("[\"*.c\", \"\"]"), Some(json!(["*.c"]))),
        ("array", json!([{}]), None),
    ] {
        assert_eq!(convert(given.clone(), &json!({"type": kind})).ok(), meant, "{given}");
    }
}
