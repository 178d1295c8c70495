//! The variables that outlive a run, as one versioned JSON text.
//!
//! ```json
//! { "version": 1, "variables": { "pi": { "declared": "const const const", "value": 3.14 } } }
//! ```

use std::collections::BTreeMap;

use esofs_grammar::dreamberd::ast::Mutability;
use esofs_grammar::{Diagnostic, Place, quoted};
use esofs_host::Store;
use serde::{Deserialize, Serialize};

const VERSION: u64 = 1;

pub type Variables = BTreeMap<String, Variable>;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Variable {
    #[serde(with = "words")]
    pub declared: Mutability,
    pub value: Datum,
}

/// A value as plain data. What JSON has no word for is a tagged object.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Datum {
    Null,
    Boolean(bool),
    Number(f64),
    String(String),
    Array(Vec<Datum>),
    Special { special: Special },
    Object { fields: Vec<(String, Datum)> },
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Special {
    #[serde(rename = "undefined")]
    Undefined,
    #[serde(rename = "maybe")]
    Maybe,
    NaN,
    Infinity,
    #[serde(rename = "-Infinity")]
    MinusInfinity,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contents {
    version: u64,
    variables: Variables,
}

/// Is given the size of the store's text before that is parsed, and may refuse it.
type MakeRoom<'a> = &'a mut dyn FnMut(usize) -> Result<(), Diagnostic>;

pub fn load(store: &mut dyn Store, make_room: MakeRoom) -> Result<Variables, Diagnostic> {
    let text = store.load()?;
    make_room(text.as_ref().map_or(0, String::len))?;
    read(text.as_deref(), &store.path())
}

/// Fails if the name holds a `const const const` with another value.
pub fn keep(
    store: &mut dyn Store,
    name: &str,
    variable: &Variable,
    make_room: MakeRoom,
) -> Result<(), Diagnostic> {
    change(store, make_room, |variables| match variables.get(name) {
        Some(old) if old.declared.eternal && old.value == variable.value => Ok(()),
        Some(old) if old.declared.eternal => {
            let message =
                format!("{} is a `const const const`, so its value never changes", quoted(name));
            let help = format!(
                "to free the name, run `esofs forget {name}`; to hide it here only, declare it with `const const`"
            );
            Err(Diagnostic::error(message).help(help))
        }
        _ => {
            variables.insert(name.to_owned(), variable.clone());
            Ok(())
        }
    })
}

/// Removes a stored variable, and says whether there was one.
pub fn forget(name: &str, store: &mut dyn Store) -> Result<bool, Diagnostic> {
    let unlimited = &mut |_| Ok(());
    let mut was_there = load(store, unlimited)?.contains_key(name);
    if was_there {
        change(store, unlimited, |variables| {
            was_there = variables.remove(name).is_some();
            Ok(())
        })?;
    }
    Ok(was_there)
}

fn change(
    store: &mut dyn Store,
    make_room: MakeRoom,
    mut edit: impl FnMut(&mut Variables) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    let path = store.path();
    store.update(&mut |text| {
        make_room(text.map_or(0, str::len))?;
        let mut variables = read(text, &path)?;
        edit(&mut variables)?;
        serde_json::to_string_pretty(&Contents { version: VERSION, variables })
            .map(|text| text + "\n")
            .map_err(|error| Diagnostic::error(format!("cannot store the variables: {error}")))
    })
}

fn read(text: Option<&str>, path: &str) -> Result<Variables, Diagnostic> {
    #[derive(Deserialize)]
    struct Header {
        version: u64,
    }

    let Some(text) = text else { return Ok(Variables::new()) };
    let refuse = |message: String, help| {
        Diagnostic::error(message).at(Place::Path(path.to_owned())).help(help)
    };
    let damaged = |error| {
        let help = "the file was left as it is: mend it, or move it away to start with none";
        refuse(format!("the store of variables is damaged: {error}"), help)
    };
    match serde_json::from_str::<Header>(text).map_err(damaged)?.version {
        VERSION => Ok(serde_json::from_str::<Contents>(text).map_err(damaged)?.variables),
        other => Err(refuse(
            format!("the store of variables has version {other}, and this esofs reads {VERSION}"),
            "the file was left as it is: use the esofs that wrote it, or move it away",
        )),
    }
}

/// A declaration's kind, as the words that declare it.
mod words {
    use esofs_grammar::dreamberd::ast::Mutability;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(kind: &Mutability, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(kind.words())
    }

    pub fn deserialize<'d, D: Deserializer<'d>>(deserializer: D) -> Result<Mutability, D::Error> {
        let words = String::deserialize(deserializer)?;
        crate::store::kind_named(&words)
            .ok_or_else(|| D::Error::custom(format!("`{words}` declares nothing")))
    }
}

pub fn kind_named(words: &str) -> Option<Mutability> {
    let kind = Mutability {
        reassign: words.starts_with("var"),
        edit: words.ends_with("var"),
        eternal: words == "const const const",
    };
    (kind.words() == words).then_some(kind)
}
