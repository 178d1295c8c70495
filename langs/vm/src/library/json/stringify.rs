//! `JSON.stringify`.

use foldhash::HashSet;

use crate::library::arguments::index_of;
use crate::library::object::own_keys;
use crate::library::scratch::descend;
use crate::{Array, Failure, Outcome, Str, Text, Units, Unpacked, Value, Vm};

const MAX_INDENT: usize = 10;

pub enum Unwritable {
    Circular,
    Failed(Failure),
}

impl Unwritable {
    pub fn into_failure(self) -> Failure {
        match self {
            Self::Circular => Failure::new("a value that holds itself cannot be written as JSON"),
            Self::Failed(failure) => failure,
        }
    }
}

impl From<Failure> for Unwritable {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

/// A string, or `undefined` for a value that JSON has no way to write.
pub fn stringify(
    vm: &mut Vm,
    value: Value,
    replacer: Value,
    indent: Value,
) -> Result<Value, Unwritable> {
    let indent = match indent.unpack() {
        Unpacked::Number(width) => vec![b' '.into(); (width as usize).min(MAX_INDENT)],
        Unpacked::String(text) => text.units().iter().take(MAX_INDENT).collect(),
        _ => Vec::new(),
    };
    let mut writer = Writer { text: Text::default(), replacer, indent, open: HashSet::default() };
    let key = vm.intern("")?.into();
    let Some(value) = writer.prepare(vm, key, value)? else { return Ok(Value::UNDEFINED) };
    writer.value(vm, value)?;
    Ok(writer.text.into_value(vm)?)
}

struct Writer {
    text: Text,
    /// A function that replaces values, an array of the keys to write, or neither.
    replacer: Value,
    indent: Vec<u16>,
    /// The arrays and objects that are being written.
    open: HashSet<Value>,
}

impl Writer {
    /// What stands for a member, if anything does.
    fn prepare(&self, vm: &mut Vm, key: Value, mut value: Value) -> Outcome<Option<Value>> {
        if !value.is_primitive() {
            let name = vm.intern("toJSON")?;
            if let Some(method) = vm.get(value, name.into())?.as_function() {
                let key = vm.to_string(key)?.into();
                value = vm.call_method(method.into(), value, &[key])?;
            }
        }
        if self.replacer.as_function().is_some() {
            let key = vm.to_string(key)?.into();
            value = vm.call(self.replacer, &[key, value])?;
        }
        Ok(Some(value).filter(|value| !value.is_undefined() && value.as_function().is_none()))
    }

    fn value(&mut self, vm: &mut Vm, value: Value) -> Result<(), Unwritable> {
        match value.unpack() {
            Unpacked::String(string) => self.string(vm, string)?,
            Unpacked::Number(number) if number.is_finite() => self.text.push_value(vm, value)?,
            Unpacked::Boolean(_) => self.text.push_value(vm, value)?,
            Unpacked::Array(array) => {
                self.nested(vm, value, ["[", "]"], |writer, vm| writer.items(vm, array))?
            }
            Unpacked::Object(_) => {
                self.nested(vm, value, ["{", "}"], |writer, vm| writer.fields(vm, value))?
            }
            _ => self.text.push_str(vm, "null")?,
        }
        Ok(())
    }

    /// `write` says how many members it wrote.
    fn nested(
        &mut self,
        vm: &mut Vm,
        value: Value,
        [open, close]: [&str; 2],
        write: impl FnOnce(&mut Self, &mut Vm) -> Result<usize, Unwritable>,
    ) -> Result<(), Unwritable> {
        if !self.open.insert(value) {
            return Err(Unwritable::Circular);
        }
        descend(vm, self.open.len())?;
        self.text.push_str(vm, open)?;
        let written = write(self, vm)?;
        self.open.remove(&value);
        if written > 0 {
            self.start_line(vm, false)?;
        }
        Ok(self.text.push_str(vm, close)?)
    }

    fn start_line(&mut self, vm: &mut Vm, needs_comma: bool) -> Outcome<()> {
        self.text.push_str(vm, if needs_comma { "," } else { "" })?;
        if self.indent.is_empty() {
            return Ok(());
        }
        self.text.push_str(vm, "\n")?;
        self.text.push_repeated(vm, Units::Wide(&self.indent), self.indent.len() * self.open.len())
    }

    fn items(&mut self, vm: &mut Vm, array: Array) -> Result<usize, Unwritable> {
        let length = array.len();
        for position in 0..length {
            self.start_line(vm, position > 0)?;
            let item = self.prepare(vm, index_of(vm, position), array.at(position))?;
            self.value(vm, item.unwrap_or(Value::NULL))?;
        }
        Ok(length)
    }

    fn fields(&mut self, vm: &mut Vm, object: Value) -> Result<usize, Unwritable> {
        let mut written = 0;
        for key in self.replacer.as_array().map_or_else(|| own_keys(vm, object), Ok)?.values() {
            vm.poll()?;
            let (name, value) = (vm.to_string(key)?, vm.get(object, key)?);
            let Some(value) = self.prepare(vm, key, value)? else { continue };
            self.start_line(vm, written > 0)?;
            self.string(vm, name)?;
            self.text.push_str(vm, if self.indent.is_empty() { ":" } else { ": " })?;
            self.value(vm, value)?;
            written += 1;
        }
        Ok(written)
    }

    fn string(&mut self, vm: &mut Vm, string: Str) -> Outcome<()> {
        self.text.push_str(vm, "\"")?;
        for decoded in char::decode_utf16(string.units().iter()) {
            let escape = match decoded {
                Ok('"') => "\\\"",
                Ok('\\') => "\\\\",
                Ok('\u{8}') => "\\b",
                Ok('\u{c}') => "\\f",
                Ok('\n') => "\\n",
                Ok('\r') => "\\r",
                Ok('\t') => "\\t",
                Ok(control @ ..' ') => &format!("\\u{:04x}", u32::from(control)),
                Err(lone) => &format!("\\u{:04x}", lone.unpaired_surrogate()),
                Ok(plain) => {
                    self.text.push_char(vm, plain)?;
                    continue;
                }
            };
            self.text.push_str(vm, escape)?;
        }
        self.text.push_str(vm, "\"")
    }
}
