//! `Error` and its kin, and the passage between a thrown value and a [`Failure`].

use super::arguments::wrong_receiver;
use crate::convert::{describe, shortened};
use crate::failure::Payload;
use crate::key::Hidden;
use crate::{
    Brand, Call, Cause, ErrorKind, Failure, Native, Object, Outcome, Str, Text, Value, Vm,
};

/// Positions of [fixed fields](Object::fixed).
const KIND: usize = 0;
pub const CONSTRUCTOR: usize = 1;
const NAME: usize = 2;
const MESSAGE: usize = 3;
const STACK: usize = 4;

/// How much of an uncaught message is shown.
const LONGEST_MESSAGE: usize = 4000;

macro_rules! constructor {
    ($name:literal, $kind:ident) => {
        Native::new($name, 1, |vm, call| construct(vm, ErrorKind::$kind, call).map(Value::from))
    };
}

/// In the order of [`ErrorKind`].
pub static KIN: [Native; 8] = [
    constructor!("Error", Plain),
    constructor!("TypeError", Type),
    constructor!("RangeError", Range),
    constructor!("SyntaxError", Syntax),
    constructor!("ReferenceError", Reference),
    constructor!("EvalError", Eval),
    constructor!("URIError", Uri),
    Native::new("AggregateError", 2, |vm, call| {
        let errors = super::iterator::elements(vm, call.argument(0), "AggregateError")?;
        let error = construct(vm, ErrorKind::Aggregate, Call { arguments: call.rest(1), ..call })?;
        let key = vm.intern("errors")?.into();
        vm.define(error, key, errors.into()).map(|()| error.into())
    }),
];

pub static METHODS: &[Native] = &[Native::new("toString", 0, |vm, call| {
    if call.this.is_primitive() {
        return Err(wrong_receiver(call.this, "an error"));
    }
    let mut part = |name, otherwise| {
        let key = vm.intern(name)?;
        match vm.get(call.this, key.into())? {
            Value::UNDEFINED => vm.intern(otherwise),
            value => vm.to_string(value),
        }
    };
    let (name, message) = (part("name", "Error")?, part("message", "")?);
    summary(vm, name, message).map(Value::from)
})];

fn summary(vm: &mut Vm, name: Str, message: Str) -> Outcome<Str> {
    let mut text = Text::default();
    text.push(vm, name.units())?;
    text.push_str(vm, if name.is_empty() || message.is_empty() { "" } else { ": " })?;
    text.push(vm, message.units())?;
    text.finish(vm)
}

/// `name: message`, found without running any of the program's code.
pub fn text_of(vm: &mut Vm, error: Object) -> Outcome<Str> {
    let [name, message] = [NAME, MESSAGE].map(|position| error.fixed(vm, position));
    let mut text =
        |part: Value| if part.is_primitive() { vm.to_string(part) } else { vm.intern("") };
    let (name, message) = (text(name)?, text(message)?);
    summary(vm, name, message)
}

fn construct(vm: &mut Vm, kind: ErrorKind, call: Call) -> Outcome<Object> {
    let message = if call.given(0).is_some() { call.string(vm, 0)? } else { vm.intern("")? };
    let (error, key) = (new_error(vm, kind, message)?, vm.intern("cause")?.into());
    if let Some(cause) = call.argument(1).as_object().and_then(|options| options.get(vm, key)) {
        vm.define(error, key, cause)?;
    }
    Ok(error)
}

fn new_error(vm: &mut Vm, kind: ErrorKind, message: Str) -> Outcome<Object> {
    let native = &KIN[kind as usize];
    let (constructor, name) = (vm.native(native)?, vm.intern(native.name)?.into());
    let fields = [Value::int(kind as i32), constructor, name, message.into(), Value::UNDEFINED];
    let error = vm.new_branded(Brand::Error, &fields)?;
    let stack = text_of(vm, error)?;
    error.set_fixed(vm, STACK, stack.into());
    Ok(error)
}

/// Whether one of [`KIN`] made the error. `Error` stands for them all.
pub fn is_made_by(vm: &Vm, error: Object, constructor: &Native) -> bool {
    let kind = error.fixed(vm, KIND).as_int().unwrap_or_default() as usize;
    [0, kind].into_iter().any(|kind| std::ptr::eq(&KIN[kind], constructor))
}

impl Vm {
    /// The failure that `throw value` raises. Its message is for when nothing catches it.
    #[cold]
    pub fn throw(&mut self, value: Value) -> Failure {
        let root = self.root(value);
        let text = |value: Value| value.as_string().map(|text| shortened(text, LONGEST_MESSAGE));
        let failure = match value.as_branded(Brand::Error) {
            Some(error) if let Some(original) = self.origin_of(error) => original,
            Some(error) => {
                let parts =
                    [NAME, MESSAGE].map(|at| text(error.fixed(self, at)).unwrap_or_default());
                let colon = if parts.iter().any(String::is_empty) { "" } else { ": " };
                Failure::new(format!("uncaught {}", parts.join(colon)))
            }
            None => Failure::new(format!(
                "uncaught exception: {}",
                text(value).unwrap_or_else(|| describe(value))
            )),
        };
        failure.carrying(Payload::Thrown(root))
    }

    /// What `catch` is given for a failure, unless nothing may catch it.
    pub fn catch(&mut self, failure: Failure) -> Outcome {
        let kind = match failure.payload() {
            Payload::Fatal => return Err(failure),
            Payload::Thrown(root) => return self.poll().map(|()| root.get()),
            Payload::Error(kind) => *kind,
        };
        self.poll()?;
        let site = failure.site().map_or(Value::UNDEFINED, |site| f64::from(site).into());
        let (cause, diagnostic) = (Value::int(failure.cause() as i32), failure.into_diagnostic());
        let message = self.new_string(&diagnostic.message)?;
        let help = diagnostic.help.map(|help| self.new_string(&help)).transpose()?;
        let help = help.map_or(Value::UNDEFINED, Value::from);
        let origin = self.new_array(&[message.into(), help, site, cause])?;
        let error = new_error(self, kind, message)?;
        error.set_hidden(self, Hidden::Origin, origin.into()).map(|()| error.into())
    }

    /// The failure that [`catch`](Self::catch) made an error from, while its message is the same.
    fn origin_of(&self, error: Object) -> Option<Failure> {
        let origin = error.hidden(self, Hidden::Origin)?.as_array()?;
        let message =
            origin.at(0).as_string().filter(|_| origin.at(0) == error.fixed(self, MESSAGE))?;
        let causes = [Cause::NotAFunction, Cause::NoTarget, Cause::Other];
        let cause = causes.into_iter().find(|&cause| origin.at(3) == Value::int(cause as i32))?;
        let mut failure = Failure::new(message.to_string()).because(cause);
        if let Some(help) = origin.at(1).as_string() {
            failure = failure.help(help.to_string());
        }
        Some(origin.at(2).as_number().into_iter().fold(failure, |it, site| it.at(site as u32)))
    }
}
