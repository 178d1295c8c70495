//! DBX elements. Compiled code joins an element's HTML from its text and these functions' results.

use esofs_vm::{Native, Outcome, Str, Value, Vm};

use super::{field, has_label, labelled, text};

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
    let (name, value) = (text(vm, call, 0)?, call.argument(1));
    let html = match value.as_boolean() {
        Some(true) => format!(" {name}"),
        None if !value.is_nullish() && value.as_function().is_none() => {
            format!(" {name}=\"{}\"", escaped(vm, value)?)
        }
        _ => String::new(),
    };
    super::string(vm, &html)
});

fn child(vm: &mut Vm, value: Value) -> Outcome<Str> {
    vm.poll()?;
    vm.check_native_stack()?;
    if has_label(vm, value, LABEL) {
        return vm.to_string(value);
    }
    let Some(children) = value.as_array() else {
        let html = escaped(vm, value)?;
        return vm.new_string(&html);
    };
    children.values().try_fold(vm.intern("")?, |html, value| {
        let more = child(vm, value)?;
        html.concat(vm, more)
    })
}

fn escaped(vm: &mut Vm, value: Value) -> Outcome<String> {
    const ENTITIES: [(char, &str); 4] =
        [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    let text = vm.to_string(value)?;
    vm.ensure_room(text.len() * "&quot;".len())?;
    Ok(ENTITIES.iter().fold(text.to_string(), |text, (sign, entity)| text.replace(*sign, entity)))
}
