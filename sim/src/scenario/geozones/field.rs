//! A place in a JSON document, which knows the way to itself for error messages.

use serde_json::Value;
use unet_airspace::text::{self, InputError, Place};

use crate::scenario::words::quoted;

#[derive(Clone)]
pub(super) struct Field<'a> {
    pub value: &'a Value,
    /// Such as `features[3].geometry[0]`.
    path: String,
}

impl<'a> Field<'a> {
    pub fn root(value: &'a Value) -> Self {
        Self { value, path: String::new() }
    }

    /// The member of this name, in any case. Null and blank count as absent.
    pub fn get(&self, name: &str) -> Option<Self> {
        let is_blank = |value: &Value| value.is_null() || value.as_str().map(text::trim) == Some("");
        let mut members = self.value.as_object()?.iter();
        let (key, value) =
            members.find(|(key, value)| text::trim(key).eq_ignore_ascii_case(name) && !is_blank(value))?;
        let dot = if self.path.is_empty() { "" } else { "." };
        Some(Self { value, path: format!("{}{dot}{key}", self.path) })
    }

    /// Those of an object. Anything else has none.
    pub fn members(&self) -> Vec<Self> {
        let names = self.value.as_object().into_iter().flat_map(|members| members.keys());
        names.filter_map(|name| self.get(text::trim(name))).collect()
    }

    /// The name that a member has in its object.
    pub fn name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or_default().trim()
    }

    /// The first of these members that it has.
    pub fn any(&self, names: &[&str]) -> Option<Self> {
        names.iter().find_map(|name| self.get(name))
    }

    pub fn require(&self, name: &str) -> Result<Self, InputError> {
        self.get(name).ok_or_else(|| self.error(format!("it has no `{name}`")))
    }

    /// A list's items. Anything else is a list of one.
    pub fn items(&self) -> Vec<Self> {
        let Value::Array(items) = self.value else { return vec![self.clone()] };
        let item = |(index, value)| Self { value, path: format!("{}[{index}]", self.path) };
        items.iter().enumerate().map(item).collect()
    }

    /// The same for a list of objects, such as volumes or periods.
    pub fn objects(&self) -> Result<Vec<Self>, InputError> {
        let items = self.items();
        match items.iter().find(|item| !item.value.is_object()) {
            Some(other) => Err(other.is_not("an object")),
            None => Ok(items),
        }
    }

    pub fn text(&self) -> Option<&'a str> {
        self.value.as_str().map(text::trim)
    }

    /// A code such as `REQ_AUTHORISATION`, however its words are cased and joined. Empty if it is no text.
    pub fn code(&self) -> String {
        self.text().unwrap_or_default().to_uppercase().replace([' ', '-'], "_")
    }

    /// It may be in quotes.
    pub fn number(&self) -> Result<f64, InputError> {
        let number = self.value.as_f64().or_else(|| self.text()?.parse().ok());
        number.filter(|number| number.is_finite()).ok_or_else(|| self.is_not("a number"))
    }

    pub fn is_not(&self, expected: &str) -> InputError {
        let found = match self.value {
            Value::String(text) => quoted(text),
            Value::Array(_) => "a list".into(),
            Value::Object(_) => "an object".into(),
            other => other.to_string(),
        };
        self.error(format!("{found} is not {expected}"))
    }

    /// An error that does not name its file yet.
    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.blame(InputError::new("", cause))
    }

    pub fn blame(&self, error: InputError) -> InputError {
        match self.path.as_str() {
            "" => error,
            path => error.at(Place::Named(format!("{path:.200}").escape_debug().to_string())),
        }
    }
}
