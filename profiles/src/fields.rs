//! Typed access to a document's keys, with errors that say where a wrong value is.

use esofs_grammar::quoted;
use serde_json::Value;

/// More than any machine takes.
const MOST_PHASES: usize = 1000;
/// No time, weight or temperature comes near it, and sums of such numbers stay finite.
const LARGEST: f64 = 1e9;

pub type Read<T> = Result<T, String>;

/// What is absent, `null` or an empty string is unset.
#[derive(Clone)]
pub struct Fields<'a> {
    value: &'a Value,
    /// Such as "phase 2: ".
    place: String,
}

/// A number, or a string that holds one.
pub fn number(value: &Value) -> Option<f32> {
    let number = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())?;
    (number.abs() <= LARGEST).then_some(number as f32)
}

impl<'a> Fields<'a> {
    pub fn new(value: &'a Value) -> Self {
        Self { value, place: String::new() }
    }

    pub fn get(&self, key: &str) -> Option<&'a Value> {
        self.value.get(key).filter(|value| !value.is_null() && *value != "")
    }

    pub fn wrong(&self, key: &str, expected: &str) -> String {
        let found = match self.get(key) {
            None => "missing".to_owned(),
            Some(Value::String(text)) => quoted(&plain(text)),
            Some(Value::Array(_)) => "a list".to_owned(),
            Some(Value::Object(_)) => "an object".to_owned(),
            Some(other) => other.to_string(),
        };
        format!("{}`{key}` should be {expected}, and is {found}", self.place)
    }

    pub fn number(&self, key: &str) -> Read<Option<f32>> {
        self.get(key).map(|it| number(it).ok_or_else(|| self.wrong(key, "a number"))).transpose()
    }

    pub fn required(&self, key: &str) -> Read<f32> {
        self.number(key)?.ok_or_else(|| self.wrong(key, "a number"))
    }

    pub fn or_zero(&self, key: &str) -> Read<f32> {
        Ok(self.number(key)?.unwrap_or(0.0))
    }

    /// For a key whose 0 means off.
    pub fn positive(&self, key: &str) -> Read<Option<f32>> {
        Ok(self.number(key)?.filter(|&number| number > 0.0))
    }

    pub fn flag(&self, key: &str) -> Read<bool> {
        match self.get(key) {
            Some(Value::Bool(is_set)) => Ok(*is_set),
            Some(Value::String(word)) if word == "true" || word == "false" => Ok(word == "true"),
            _ => self
                .positive(key)
                .map(|it| it.is_some())
                .map_err(|_| self.wrong(key, "true or false")),
        }
    }

    /// On one line, with nothing that a terminal would obey.
    pub fn text(&self, key: &str) -> String {
        match self.get(key) {
            Some(Value::String(text)) => plain(text),
            Some(Value::Number(number)) => number.to_string(),
            _ => String::new(),
        }
    }

    /// Letter case does not matter.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Read<T> {
        let word = self.text(key);
        choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&word)).map(|it| it.1).ok_or_else(
            || {
                let names: Vec<_> = choices
                    .iter()
                    .filter(|it| !it.0.is_empty())
                    .map(|(name, _)| format!("`{name}`"))
                    .collect();
                self.wrong(key, &names.join(" or "))
            },
        )
    }

    /// One that is unset has no keys.
    pub fn object(&self, key: &str) -> Read<Self> {
        match self.get(key) {
            Some(value) if !value.is_object() => Err(self.wrong(key, "an object")),
            value => Ok(Self {
                value: value.unwrap_or(&Value::Null),
                place: format!("{}in `{key}`, ", self.place),
            }),
        }
    }

    /// `item` is what to call each, before its number.
    pub fn list(&self, key: &str, item: &str) -> Read<Vec<Self>> {
        let items = match self.get(key) {
            None => &[][..],
            Some(Value::Array(items))
                if items.len() <= MOST_PHASES && items.iter().all(Value::is_object) =>
            {
                items
            }
            Some(_) => return Err(self.wrong(key, "a list of at most 1,000 objects")),
        };
        let numbered =
            |(number, value)| Self { value, place: format!("{}{item} {number}: ", self.place) };
        Ok((1..).zip(items).map(numbered).collect())
    }
}

pub fn plain(text: &str) -> String {
    let is_gap = |it: char| {
        it.is_whitespace()
            || it.is_control()
            || matches!(it, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.split(is_gap).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
