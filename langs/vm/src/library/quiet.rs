//! Natives that compiled code calls directly, without forgetting what it knows of memory.

use crate::failure::quietly;
use crate::{Call, Outcome, Value, Vm};

/// What a native's receiver or argument must be for it to run no program code.
#[derive(Clone, Copy)]
pub enum Takes {
    String,
    Array,
    /// A number, or `undefined`.
    Number,
    Primitive,
    Anything,
}

impl Takes {
    #[inline(always)]
    fn admits(self, value: Value) -> bool {
        match self {
            Self::String => value.as_string().is_some(),
            Self::Array => value.as_array().is_some(),
            Self::Number => value.is_number() || value.is_undefined(),
            Self::Primitive => value.is_primitive(),
            Self::Anything => true,
        }
    }
}

#[inline(always)]
pub fn call_quietly(
    vm: &mut Vm,
    [this, a, b]: [Value; 3],
    takes: [Takes; 3],
    function: impl FnOnce(&mut Vm, Call) -> Outcome,
) -> Value {
    if !(takes[0].admits(this) && takes[1].admits(a) && takes[2].admits(b)) {
        return Value::HOLE;
    }
    let call = Call { this, arguments: &[a, b], data: Value::UNDEFINED };
    quietly(|| vm.poll().and_then(|()| function(vm, call)))
}

/// As `Native::new`, with what the receiver and two arguments must be. The function must change
/// nothing, and must treat a missing argument as `undefined`.
macro_rules! quiet {
    ($name:literal, $arity:literal, [$($takes:ident),*], $function:expr) => {{
        use $crate::library::quiet::{Takes, call_quietly};
        use $crate::{Intrinsic, Native, Value, Vm};
        extern "C" fn direct(vm: &mut Vm, this: Value, a: Value, b: Value) -> Value {
            call_quietly(vm, [this, a, b], [$(Takes::$takes),*], $function)
        }
        Native::new($name, $arity, $function).inlined_as(Intrinsic::Quiet(direct))
    }};
}
pub(crate) use quiet;
