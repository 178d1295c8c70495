//! Node 20's `util.inspect`. It runs none of the program's code.

use super::layout::{LINE_WIDTH, Layout};
use super::quoting::{key_text, quote};
use crate::convert::number_text;
use crate::library::branded::branded_text;
use crate::library::collection::Collection;
use crate::library::function::shown_name;
use crate::library::object::listed_entries;
use crate::{Array, Brand, Key, Outcome, Str, Unpacked, Value, Vm};

const MAX_ELEMENTS: usize = 100;
const MAX_STRING: usize = 10_000;
/// A value may go on one line if it holds fewer levels than this.
const COMPACT_LEVELS: usize = 3;

/// The value as `console.log` shows it inside another.
pub fn inspect(vm: &mut Vm, value: Value) -> Outcome<String> {
    Inspector::new(2).run(vm, value)
}

#[derive(Default)]
pub struct Inspector {
    max_depth: usize,
    shows_hidden: bool,
    /// The values that the one in hand is inside.
    open: Vec<Value>,
    /// Those that were found inside themselves, in the order that they are numbered.
    cycles: indexmap::IndexSet<Value>,
    /// How deep the value that was opened last is.
    latest_depth: usize,
    written: usize,
}

impl Inspector {
    pub fn new(max_depth: usize) -> Self {
        Self { max_depth, ..Self::default() }
    }

    pub fn with_hidden_members(self) -> Self {
        Self { shows_hidden: true, ..self }
    }

    pub fn run(mut self, vm: &mut Vm, value: Value) -> Outcome<String> {
        let _root = (!value.is_primitive()).then(|| vm.root(value));
        self.value(vm, value)
    }

    fn indent(&self) -> usize {
        2 * self.open.len()
    }

    fn value(&mut self, vm: &mut Vm, value: Value) -> Outcome<String> {
        let text = match value.unpack() {
            Unpacked::Number(number) if number == 0.0 && number.is_sign_negative() => {
                "-0".to_owned()
            }
            Unpacked::Number(number) => number_text(number),
            Unpacked::String(string) => self.string(string),
            _ if value.is_primitive() => vm.to_string(value)?.to_string(),
            _ if self.open.contains(&value) => {
                format!("[Circular *{}]", self.cycles.insert_full(value).0 + 1)
            }
            _ => self.container(vm, value)?,
        };
        self.written += text.len();
        vm.ensure_room(self.written)?;
        Ok(text)
    }

    /// A long string is broken after each of its line ends.
    fn string(&self, string: Str) -> String {
        let units = string.units().slice(0..MAX_STRING);
        let is_long = units.len() + self.indent() + 4 > LINE_WIDTH;
        let ends =
            (1..units.len()).filter(|&end| is_long && units.get(end - 1) == Some(b'\n'.into()));
        let mut start = 0;
        let lines = ends
            .chain([units.len()])
            .map(|end| quote(units.slice(std::mem::replace(&mut start, end)..end)));
        let text =
            lines.collect::<Vec<_>>().join(&format!(" +\n{}", " ".repeat(self.indent() + 2)));
        match string.len() - units.len() {
            0 => text,
            more => format!("{text}... {}", counted(more, "more character")),
        }
    }

    fn container(&mut self, vm: &mut Vm, value: Value) -> Outcome<String> {
        vm.poll()?;
        let holder = value.as_object().or_else(|| value.properties());
        let _loan = vm.borrow_room(holder.map_or(0, |holder| holder.entries_size(vm)))?;
        let fields = holder.map(|holder| listed_entries(vm, holder)).unwrap_or_default();
        let hidden = if self.shows_hidden { hidden_members(value) } else { Vec::new() };
        let Outside { class, mut lead, open, close } = Outside::of(vm, value)?;
        let collection = Collection::of(value).filter(|collection| collection.len(vm) > 0);
        if fields.is_empty()
            && collection.is_none()
            && hidden.is_empty()
            && value.as_array().is_none_or(Array::is_empty)
        {
            return Ok(if lead.is_empty() { open + close } else { lead });
        }
        if self.open.len() > self.max_depth {
            return Ok(format!("[{class}]"));
        }
        self.open.push(value);
        self.latest_depth = self.open.len();
        let mut parts =
            value.as_array().map_or(Ok(Vec::new()), |array| self.elements(vm, array))?;
        if let Some(collection) = collection {
            parts = self.members(vm, collection)?;
        }
        parts.extend(hidden);
        for (key, value) in fields {
            parts.push(self.field(vm, key, value)?);
        }
        let is_shallow = self.latest_depth - self.open.len() < COMPACT_LEVELS;
        self.open.pop();
        if let Some(index) = self.cycles.get_index_of(&value) {
            lead = format!("<ref *{}> {lead}", index + 1).trim_end().to_owned();
        }
        let layout = Layout { lead: &lead, brackets: [&open, close], indent: self.indent() };
        let rows = value.as_array().and_then(|array| {
            let count = parts.len() - usize::from(parts.len() > MAX_ELEMENTS);
            layout.in_columns(&parts, count, (0..parts.len()).all(|at| array.at(at).is_number()))
        });
        Ok(match rows {
            Some(rows) => layout.on_lines(&rows),
            None if is_shallow && layout.fits_on_a_line(&parts) => layout.on_a_line(&parts),
            None => layout.on_lines(&parts),
        })
    }

    fn field(&mut self, vm: &mut Vm, key: Key, value: Value) -> Outcome<String> {
        vm.poll()?;
        let key = key_text(key);
        self.written += size_of::<String>() + key.len();
        Ok(format!("{key}: {}", self.value(vm, value)?))
    }

    fn members(&mut self, vm: &mut Vm, collection: Collection) -> Outcome<Vec<String>> {
        let mut parts = Vec::new();
        for (key, value) in collection.iter(vm).take(MAX_ELEMENTS) {
            let key = self.value(vm, key)?;
            let is_map = collection.0.brand() == Some(Brand::Map);
            parts.push(if is_map { format!("{key} => {}", self.value(vm, value)?) } else { key });
        }
        if let more @ 1.. = collection.len(vm) - parts.len() {
            parts.push(format!("... {}", counted(more, "more item")));
        }
        Ok(parts)
    }

    /// A run of holes counts as one element.
    fn elements(&mut self, vm: &mut Vm, array: Array) -> Outcome<Vec<String>> {
        let (mut parts, mut position) = (Vec::new(), 0);
        while position < array.len() && parts.len() < MAX_ELEMENTS {
            let holes = (position..array.len()).take_while(|&at| array.get(at).is_none()).count();
            parts.push(match holes {
                0 => self.value(vm, array.at(position))?,
                _ => format!("<{}>", counted(holes, "empty item")),
            });
            position += holes.max(1);
        }
        if position < array.len() {
            parts.push(format!("... {}", counted(array.len() - position, "more item")));
        }
        Ok(parts)
    }
}

/// What is written around a value's members.
struct Outside {
    /// What stands for it when it is too deep to show.
    class: String,
    lead: String,
    open: String,
    close: &'static str,
}

impl Outside {
    fn of(vm: &mut Vm, value: Value) -> Outcome<Self> {
        let text = value.as_object().map(|object| branded_text(vm, object)).transpose()?.flatten();
        let (class, lead, open, close) = match value.unpack() {
            Unpacked::Array(_) => ("Array", String::new(), "[".to_owned(), "]"),
            Unpacked::Function(function) => {
                let lead = match &*shown_name(function) {
                    "" => "[Function (anonymous)]".to_owned(),
                    name => format!("[Function: {name}]"),
                };
                ("Function", lead, "{".to_owned(), "}")
            }
            Unpacked::Object(object)
                if let Some(brand) = object.brand()
                    && let Some(text) = text =>
            {
                // Node brackets an error that has no stack trace.
                let lead =
                    if brand == Brand::Error { format!("[{}]", &*text) } else { text.to_string() };
                (brand.name(), lead, "{".to_owned(), "}")
            }
            Unpacked::Object(object) if let Some(collection) = Collection::of(value) => {
                let class =
                    object.label(vm).or(object.brand().map(Brand::name)).unwrap_or_default();
                (class, String::new(), format!("{class}({}) {{", collection.len(vm)), "}")
            }
            Unpacked::Object(object) if let Some(label) = object.label(vm) => {
                (label, String::new(), format!("{label} {{"), "}")
            }
            _ => ("Object", String::new(), "{".to_owned(), "}"),
        };
        Ok(Self { class: class.to_owned(), lead, open, close })
    }
}

fn hidden_members(value: Value) -> Vec<String> {
    match value.unpack() {
        Unpacked::Array(array) => vec![format!("[length]: {}", array.len())],
        Unpacked::Function(function) => {
            let name: Vec<u16> = shown_name(function).encode_utf16().collect();
            vec![
                format!("[length]: {}", function.arity()),
                format!("[name]: {}", quote(crate::Units::Wide(&name))),
            ]
        }
        _ => Vec::new(),
    }
}

fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
