//! DBX elements. Compiled code joins an element's HTML from its text and these functions' results.

use esofs_vm::{Native, Outcome, Str, Text, Value, Vm};

use super::values::{field, has_label, labelled};

pub const LABEL: &str = "<Element>";

/// `(tag, html)`
pub static ELEMENT: Native = Native::new("element", 2, |vm, call| {
    let to_string = vm.native(&TO_STRING)?;
    let fields =
        [("tagName", call.argument(0)), ("outerHTML", call.argument(1)), ("toString", to_string)];
    Ok(labelled(vm, LABEL, &fields)?.into())
});

static TO_STRING: Native = Native::new("toString", 0, |vm, call| field(vm, call.this, "outerHTML"));

/// `(value)`: its HTML as a child.
pub static CHILD: Native =
    Native::new("element", 1, |vm, call| Ok(child(vm, call.argument(0))?.into()));

/// `(name, value)`: its HTML with a space before it, or nothing if it is switched off.
pub static ATTRIBUTE: Native = Native::new("element", 2, |vm, call| {
    let (mut html, value) = (Text::default(), call.argument(1));
    if value.is_nullish() || value == Value::FALSE || value.as_function().is_some() {
        return html.into_value(vm);
    }
    html.push_str(vm, " ")?;
    html.push_value(vm, call.argument(0))?;
    if value != Value::TRUE {
        html.push_str(vm, "=\"")?;
        push_escaped(vm, &mut html, value)?;
        html.push_str(vm, "\"")?;
    }
    html.into_value(vm)
});

fn child(vm: &mut Vm, value: Value) -> Outcome<Str> {
    vm.poll()?;
    vm.check_native_stack()?;
    if has_label(vm, value, LABEL) {
        return vm.to_string(value);
    }
    let Some(children) = value.as_array() else {
        let mut html = Text::default();
        return push_escaped(vm, &mut html, value).and_then(|()| html.finish(vm));
    };
    children.values().try_fold(vm.intern("")?, |html, value| {
        let more = child(vm, value)?;
        html.concat(vm, more)
    })
}

fn push_escaped(vm: &mut Vm, html: &mut Text, value: Value) -> Outcome<()> {
    const ENTITIES: [(u8, &str); 4] =
        [(b'&', "&amp;"), (b'<', "&lt;"), (b'>', "&gt;"), (b'"', "&quot;")];
    let (text, mut copied) = (vm.to_string(value)?, 0);
    for (at, unit) in text.units().iter().enumerate() {
        if let Some((_, entity)) = ENTITIES.iter().find(|(sign, _)| u16::from(*sign) == unit) {
            html.push(vm, text.units().slice(std::mem::replace(&mut copied, at + 1)..at))?;
            html.push_str(vm, entity)?;
        }
    }
    html.push(vm, text.units().slice(copied..text.len()))
}
