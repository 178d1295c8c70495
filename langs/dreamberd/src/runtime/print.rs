//! How values print: always on one line, and arrays as `[3, 2, 5]`.

use esofs_vm::library::{inspect, key_text, listed_entries, quote};
use esofs_vm::{Native, Object, Outcome, Unpacked, Value, Vm};

use super::promises::{self, Awaited};
use super::{clock, field, markup, text};

pub static PRINT: Native = Native::new("print", 0, |vm, call| {
    let mut printer = Printer::default();
    for (index, &value) in call.arguments.iter().enumerate() {
        printer.text.push_str(if index > 0 { " " } else { "" });
        printer.value(vm, value)?;
    }
    vm.host().print(&(printer.text + "\n"))?;
    Ok(Value::UNDEFINED)
});

/// `(value, comment)`: what a `?` prints. Gives the value.
pub static DEBUG: Native = Native::new("?", 2, |vm, call| {
    let mut printer = Printer::default();
    printer.value(vm, call.argument(0))?;
    let comment = text(vm, call, 1)?;
    vm.host().print(&format!("{}  // {comment}\n", printer.text))?;
    Ok(call.argument(0))
});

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
    text: String,
    /// The arrays and objects that are being printed.
    open: foldhash::HashSet<Value>,
}

impl Printer {
    fn value(&mut self, vm: &mut Vm, value: Value) -> Outcome<()> {
        vm.poll()?;
        vm.check_native_stack()?;
        vm.ensure_room(self.text.len() + value.as_string().map_or(0, |string| string.len()))?;
        let text = match value.unpack() {
            Unpacked::String(string) if !self.open.is_empty() => quote(string.units()),
            Unpacked::Function(_) => inspect(vm, value)?,
            Unpacked::Array(_) | Unpacked::Object(_) if self.open.contains(&value) => {
                "[Circular]".to_owned()
            }
            Unpacked::Array(array) => {
                let items = array.values().map(|item| (String::new(), item));
                return self.list(vm, value, ["[", "]"], items);
            }
            Unpacked::Object(object) => return self.object(vm, object),
            _ => vm.to_string(value)?.to_string(),
        };
        self.text.push_str(&text);
        Ok(())
    }

    fn object(&mut self, vm: &mut Vm, object: Object) -> Outcome<()> {
        let (value, label) = (object.into(), object.label(vm).map(str::to_owned));
        let text = match label.as_deref() {
            Some(markup::LABEL) => {
                let html = field(vm, value, "outerHTML")?;
                html.as_string().map(|html| html.to_string()).unwrap_or_default()
            }
            Some(clock::LABEL) => clock::iso_text(vm, value)?,
            _ if promises::is_promise(vm, value) => match promises::awaited(vm, value)? {
                Awaited::Value(promised) => return self.value(vm, promised),
                Awaited::Pending(_) => "Promise { <pending> }".to_owned(),
            },
            class => {
                let mut fields = listed_entries(vm, object);
                // An instance's methods are fields too, but they belong to its class.
                fields.retain(|(_, field)| class.is_none() || field.as_function().is_none());
                self.text.extend(class.into_iter().flat_map(|class| [class, " "]));
                let brackets = if fields.is_empty() { ["{", "}"] } else { ["{ ", " }"] };
                let fields = fields.into_iter().map(|(key, field)| (key_text(key) + ": ", field));
                return self.list(vm, value, brackets, fields);
            }
        };
        self.text.push_str(&text);
        Ok(())
    }

    fn list(
        &mut self,
        vm: &mut Vm,
        owner: Value,
        [open, close]: [&str; 2],
        items: impl Iterator<Item = (String, Value)>,
    ) -> Outcome<()> {
        self.open.insert(owner);
        self.text.push_str(open);
        for (index, (label, item)) in items.enumerate() {
            self.text.extend([if index > 0 { ", " } else { "" }, &label]);
            self.value(vm, item)?;
        }
        self.text.push_str(close);
        self.open.remove(&owner);
        Ok(())
    }
}
