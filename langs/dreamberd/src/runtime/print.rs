//! How values print: always on one line, and arrays as `[3, 2, 5]`.

use esofs_vm::library::{branded_text, inspect, iterate, key_text, listed_entries, quote};
use esofs_vm::{Brand, Native, Object, Outcome, Text, Unpacked, Value, Vm};

use super::markup;
use super::promises::{self, Awaited};
use super::values::field;

pub static PRINT: Native = Native::new("print", 0, |vm, call| {
    let mut line = line_of(vm, call.arguments)?;
    line.push_str(vm, "\n")?;
    line.print(vm).map(|()| Value::UNDEFINED)
});

/// Gives the line that [`PRINT`] would print, for the console.
pub static FORMAT: Native =
    Native::new("print", 0, |vm, call| line_of(vm, call.arguments)?.into_value(vm));

/// `(value, comment)`: what a `?` prints. Gives the value.
pub static DEBUG: Native = Native::new("?", 2, |vm, call| {
    let mut line = line_of(vm, &[call.argument(0)])?;
    line.push_str(vm, "  // ")?;
    line.push_value(vm, call.argument(1))?;
    line.push_str(vm, "\n")?;
    line.print(vm).map(|()| call.argument(0))
});

fn line_of(vm: &mut Vm, values: &[Value]) -> Outcome<Text> {
    let mut printer = Printer::default();
    for (index, &value) in values.iter().enumerate() {
        printer.text.push_str(vm, if index > 0 { " " } else { "" })?;
        printer.value(vm, value)?;
    }
    Ok(printer.text)
}

/// A primitive value, short enough for a message.
pub fn brief(vm: &mut Vm, value: Value) -> Outcome<String> {
    const LONGEST: usize = 40;
    Ok(match value.as_string() {
        Some(string) if string.len() > LONGEST => quote(string.units().slice(0..LONGEST)) + "…",
        Some(string) => quote(string.units()),
        None => vm.to_string(value)?.to_string(),
    })
}

#[derive(Default)]
struct Printer {
    text: Text,
    /// The arrays and objects that are being printed.
    open: foldhash::HashSet<Value>,
}

impl Printer {
    fn value(&mut self, vm: &mut Vm, value: Value) -> Outcome<()> {
        vm.check_native_stack()?;
        match value.unpack() {
            Unpacked::String(string) if !self.open.is_empty() => {
                // An escape takes up to six bytes.
                let _room = vm.borrow_room(6 * string.len())?;
                self.text.push_str(vm, &quote(string.units()))
            }
            Unpacked::Function(_) => {
                let text = inspect(vm, value)?;
                self.text.push_str(vm, &text)
            }
            Unpacked::Array(_) | Unpacked::Object(_) if self.open.contains(&value) => {
                self.text.push_str(vm, "[Circular]")
            }
            Unpacked::Array(array) => self.list(vm, value, ["[", "]"], array.values(), Self::value),
            Unpacked::Object(object) => self.object(vm, object),
            _ => self.text.push_value(vm, value),
        }
    }

    fn object(&mut self, vm: &mut Vm, object: Object) -> Outcome<()> {
        let (value, label) = (object.into(), object.label(vm).map(str::to_owned));
        if let Some(text) = branded_text(vm, object)? {
            return self.text.push_str(vm, &text);
        }
        match (object.brand(), label.as_deref()) {
            (Some(brand @ (Brand::Map | Brand::Set)), label) => {
                self.collection(vm, value, brand, label.unwrap_or(brand.name()))
            }
            (_, Some(markup::LABEL)) => {
                let html = field(vm, value, "outerHTML")?;
                html.as_string().map_or(Ok(()), |html| self.text.push(vm, html.units()))
            }
            _ if promises::is_promise(vm, value) => match promises::awaited(vm, value)? {
                Awaited::Value(promised) => self.value(vm, promised),
                Awaited::Rejected(promise) => {
                    let reason = [promises::reason_of(vm, promise)?];
                    self.list(vm, value, ["Promise { <rejected> ", " }"], reason, Self::value)
                }
                Awaited::Pending(_) => self.text.push_str(vm, "Promise { <pending> }"),
            },
            (_, class) => {
                let _held = (vm.root(object), vm.borrow_room(object.entries_size(vm))?);
                let mut fields = listed_entries(vm, object);
                // An instance's methods are fields too, but they belong to its class.
                fields.retain(|(_, field)| class.is_none() || field.as_function().is_none());
                self.text
                    .push_str(vm, &class.map(|class| format!("{class} ")).unwrap_or_default())?;
                self.list(vm, value, braces(fields.len()), fields, |this, vm, (key, field)| {
                    this.text.push_str(vm, &(key_text(key) + ": "))?;
                    this.value(vm, field)
                })
            }
        }
    }

    /// `Map(1) { 'a' => 1 }` or `Set(2) { 1, 2 }`
    fn collection(&mut self, vm: &mut Vm, value: Value, brand: Brand, name: &str) -> Outcome<()> {
        let Some(items) = iterate(vm, value)? else { return Ok(()) };
        self.text.push_str(vm, &format!("{name}({}) ", items.len()))?;
        self.list(vm, value, braces(items.len()), items.values(), |this, vm, item| {
            let Some(pair) = item.as_array().filter(|_| brand == Brand::Map) else {
                return this.value(vm, item);
            };
            this.value(vm, pair.at(0))?;
            this.text.push_str(vm, " => ")?;
            this.value(vm, pair.at(1))
        })
    }

    fn list<T>(
        &mut self,
        vm: &mut Vm,
        owner: Value,
        [open, close]: [&str; 2],
        items: impl IntoIterator<Item = T>,
        print: impl Fn(&mut Self, &mut Vm, T) -> Outcome<()>,
    ) -> Outcome<()> {
        self.open.insert(owner);
        self.text.push_str(vm, open)?;
        for (index, item) in items.into_iter().enumerate() {
            self.text.push_str(vm, if index > 0 { ", " } else { "" })?;
            print(self, vm, item)?;
        }
        self.open.remove(&owner);
        self.text.push_str(vm, close)
    }
}

fn braces(count: usize) -> [&'static str; 2] {
    if count == 0 { ["{", "}"] } else { ["{ ", " }"] }
}
