//! The methods of functions.

use super::arguments::wrong_receiver;
use super::array::from_array_like;
use super::iterator::dense_copy;
use super::scratch::with_elements;
use crate::convert::describe;
use crate::{Call, Callable, Failure, Native, Outcome, Value, Vm};

pub static FUNCTION: Native =
    Native::new("Function", 1, |_, _| Err(Failure::new("a function cannot be made from text")));

pub static METHODS: &[Native] = &[
    Native::new("call", 1, |vm, call| vm.call_method(call.this, call.argument(0), call.rest(1))),
    Native::new("apply", 2, |vm, call| apply(vm, call.this, call.argument(0), call.argument(1))),
    Native::new("bind", 1, |vm, call| {
        let bound = vm.new_array(&[this_function(call)?.into(), call.argument(0)])?;
        bound.splice(vm, 2..2, call.rest(1))?;
        vm.new_native(&BOUND, bound.into())
    }),
    Native::new("toString", 0, |vm, call| {
        let text = this_function(call)?.text(vm);
        vm.new_string(&text).map(Value::from)
    }),
];

/// Its data is the function, its receiver and its first arguments.
static BOUND: Native = Native::new("", 0, |vm, call| {
    let Some(bound) = call.data.as_array() else { return Ok(Value::UNDEFINED) };
    let size = (bound.len() + call.arguments.len()) * size_of::<Value>();
    let _held = (vm.root(bound), vm.borrow_room(size)?);
    let arguments: Vec<Value> =
        bound.values().skip(2).chain(call.arguments.iter().copied()).collect();
    vm.call_method(bound.at(0), bound.at(1), &arguments)
});

fn this_function(call: Call) -> Outcome<Callable> {
    call.this.as_function().ok_or_else(|| wrong_receiver(call.this, "a function"))
}

/// `function.apply(this, list)`
pub fn apply(vm: &mut Vm, function: Value, this: Value, list: Value) -> Outcome {
    const FEW: usize = 16;
    let arguments = match list {
        list if let Some(array) = list.as_array().filter(|array| array.len() <= FEW) => {
            let few: [Value; FEW] = std::array::from_fn(|position| array.at(position));
            return vm.call_method(function, this, &few[..array.len()]);
        }
        list if let Some(array) = list.as_array() => dense_copy(vm, array)?,
        list if list.is_nullish() => vm.new_array(&[])?,
        list if !list.is_primitive() => from_array_like(vm, list)?,
        list => {
            return Err(Failure::new(format!("`apply` needs an array, not {}", describe(list))));
        }
    };
    with_elements(vm, arguments, |vm, arguments| vm.call_method(function, this, arguments))
}

/// The name that a function prints with.
pub fn shown_name(mut function: Callable) -> String {
    let mut name = String::new();
    while let Some((native, data)) = function.native()
        && std::ptr::eq(native, &BOUND)
        && let Some(inner) = data.as_array().and_then(|bound| bound.at(0).as_function())
    {
        name.push_str("bound ");
        function = inner;
    }
    name + function.name()
}
