//! Named options. One list of names serves to write a request and to read it, so the two agree.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::Bytes;
use crate::paths::{as_bytes, as_path};
use crate::protocol::frame::malformed;

/// The options of one request, on their way to JSON or from it.
pub(super) struct Form {
    options: Map<String, Value>,
    is_reading: bool,
    /// The options whose values made no sense to this build.
    unknown: Vec<String>,
}

impl Form {
    pub fn write(describe: impl FnOnce(&mut Self)) -> Value {
        let mut form = Self { options: Map::new(), is_reading: false, unknown: Vec::new() };
        describe(&mut form);
        form.options.into()
    }

    /// Fails with [`ErrorKind::Unsupported`] unless `describe` takes every option and its value.
    pub fn read(options: Value, describe: impl FnOnce(&mut Self)) -> io::Result<()> {
        let Value::Object(options) = options else { return Err(malformed("it is not an object")) };
        let mut form = Self { options, is_reading: true, unknown: Vec::new() };
        describe(&mut form);
        let cause = match (form.options.keys().next(), form.unknown.first()) {
            (Some(name), _) => format!("this daemon does not know the option `{name}`"),
            (_, Some(name)) => format!("this daemon does not know that value of `{name}`"),
            _ => return Ok(()),
        };
        Err(io::Error::new(ErrorKind::Unsupported, cause))
    }

    /// Moves one option into the form, or out of it. One that is left out has its type's default.
    pub fn option<T: Wire + Default + PartialEq>(&mut self, name: &str, value: &mut T) {
        let own = std::mem::take(value);
        if self.is_reading {
            match self.options.swap_remove(name).map(T::from_json) {
                Some(Some(given)) => *value = given,
                Some(None) => self.unknown.push(name.into()),
                None => {}
            }
        } else if own != T::default() {
            self.options.insert(name.into(), own.into_json());
        }
    }
}

/// Gives each field of a structure its name on the wire. A field that is in neither list does not
/// compile, so no option can be forgotten.
macro_rules! options {
    ($form:expr, $value:expr => $kind:ident { $($field:ident: $name:literal),* $(,)? } $(and { $($rest:ident),* })?) => {
        let $kind { $($field,)* $($($rest),*)? } = $value;
        $($form.option($name, $field);)*
    };
}

/// Gives each value of a plain enum its name on the wire.
macro_rules! choices {
    ($kind:ident { $($choice:ident: $name:literal),* $(,)? }) => {
        impl Wire for $kind {
            fn into_json(self) -> Value {
                match self { $(Self::$choice => $name.into()),* }
            }

            fn from_json(value: Value) -> Option<Self> {
                match value.as_str()? { $($name => Some(Self::$choice),)* _ => None }
            }
        }
    };
}

/// Makes a structure the value of an option: an object that has options of its own.
macro_rules! nested {
    ($kind:ident { $($field:ident: $name:literal),* $(,)? }) => {
        impl Wire for $kind {
            fn into_json(mut self) -> Value {
                Form::write(|form| { options!(form, &mut self => $kind { $($field: $name),* }); })
            }

            fn from_json(value: Value) -> Option<Self> {
                let mut own = Self::default();
                Form::read(value, |form| { options!(form, &mut own => $kind { $($field: $name),* }); }).ok()?;
                Some(own)
            }
        }
    };
}

pub(super) use {choices, nested, options};

/// The value of an option.
pub(super) trait Wire: Sized {
    fn into_json(self) -> Value;
    fn from_json(value: Value) -> Option<Self>;
}

macro_rules! as_serde_has_it {
    ($($kind:ty),*) => {$(
        impl Wire for $kind {
            fn into_json(self) -> Value {
                self.into()
            }

            fn from_json(value: Value) -> Option<Self> {
                serde_json::from_value(value).ok()
            }
        }
    )*};
}

as_serde_has_it!(bool, u32, u64, usize, String, Option<u8>);

impl Wire for f64 {
    /// JSON has no infinite number, and `null` would pass for no value.
    fn into_json(self) -> Value {
        if self.is_finite() { self.into() } else { f64::MAX.into() }
    }

    fn from_json(value: Value) -> Option<Self> {
        value.as_f64()
    }
}

impl Wire for Vec<u8> {
    fn into_json(self) -> Value {
        json!(Bytes(self))
    }

    fn from_json(value: Value) -> Option<Self> {
        serde_json::from_value(value).ok().map(|Bytes(bytes)| bytes)
    }
}

impl Wire for PathBuf {
    fn into_json(self) -> Value {
        as_bytes(&self).to_vec().into_json()
    }

    fn from_json(value: Value) -> Option<Self> {
        Vec::<u8>::from_json(value).map(|bytes| as_path(&bytes).into())
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn into_json(self) -> Value {
        self.into_iter().map(T::into_json).collect()
    }

    fn from_json(value: Value) -> Option<Self> {
        let Value::Array(items) = value else { return None };
        items.into_iter().map(T::from_json).collect()
    }
}

impl<T: Wire> Wire for Option<T> {
    fn into_json(self) -> Value {
        self.map_or(Value::Null, T::into_json)
    }

    fn from_json(value: Value) -> Option<Self> {
        if value.is_null() { Some(None) } else { T::from_json(value).map(Some) }
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn into_json(self) -> Value {
        vec![self.0.into_json(), self.1.into_json()].into()
    }

    fn from_json(value: Value) -> Option<Self> {
        let Value::Array(items) = value else { return None };
        let [first, second] = items.try_into().ok()?;
        Some((A::from_json(first)?, B::from_json(second)?))
    }
}
