//! `Math`. JavaScript leaves the last digit of most of it open. `libm` gives the same one on every
//! machine, and nearly always Node's, as both come from fdlibm.

use std::f64::consts;

use crate::convert::to_int32;
use crate::operators::{power, round};
use crate::tree::Binary;
use crate::{Call, Intrinsic, Native, Outcome, Value, Vm};

pub const CONSTANTS: &[(&str, f64)] = &[
    ("E", consts::E),
    ("LN10", consts::LN_10),
    ("LN2", consts::LN_2),
    ("LOG10E", consts::LOG10_E),
    ("LOG2E", consts::LOG2_E),
    ("PI", consts::PI),
    ("SQRT1_2", consts::FRAC_1_SQRT_2),
    ("SQRT2", consts::SQRT_2),
];

/// A function of one number. Compiled code has its own instructions for it, or calls it directly.
macro_rules! of_one {
    ($name:literal, $function:expr, $intrinsic:expr) => {
        Native::new($name, 1, |vm, call| Ok($function(call.number(vm, 0)?).into()))
            .inlined_as($intrinsic)
    };
    ($name:literal, $function:expr) => {{
        extern "C" fn pure(number: f64) -> f64 {
            $function(number)
        }
        of_one!($name, pure, Intrinsic::Pure(pure))
    }};
}

pub static FUNCTIONS: &[Native] = &[
    of_one!("abs", f64::abs, Intrinsic::Abs),
    of_one!("ceil", f64::ceil, Intrinsic::Ceil),
    of_one!("floor", f64::floor, Intrinsic::Floor),
    of_one!("round", round, Intrinsic::Round),
    of_one!("sqrt", f64::sqrt, Intrinsic::Sqrt),
    of_one!("trunc", f64::trunc, Intrinsic::Trunc),
    of_one!("acos", libm::acos),
    of_one!("acosh", libm::acosh),
    of_one!("asin", libm::asin),
    of_one!("asinh", libm::asinh),
    of_one!("atan", libm::atan),
    of_one!("atanh", libm::atanh),
    of_one!("cbrt", libm::cbrt),
    of_one!("clz32", leading_zeros),
    of_one!("cos", libm::cos),
    of_one!("cosh", libm::cosh),
    of_one!("exp", libm::exp),
    of_one!("expm1", libm::expm1),
    of_one!("fround", to_single),
    of_one!("log", libm::log),
    of_one!("log10", libm::log10),
    of_one!("log1p", libm::log1p),
    of_one!("log2", libm::log2),
    of_one!("sign", sign),
    of_one!("sin", libm::sin),
    of_one!("sinh", libm::sinh),
    of_one!("tan", libm::tan),
    of_one!("tanh", libm::tanh),
    Native::new("atan2", 2, |vm, call| {
        Ok(libm::atan2(call.number(vm, 0)?, call.number(vm, 1)?).into())
    }),
    Native::new("hypot", 2, hypot),
    Native::new("imul", 2, |vm, call| {
        Ok(to_int32(call.number(vm, 0)?).wrapping_mul(to_int32(call.number(vm, 1)?)).into())
    })
    .inlined_as(Intrinsic::Imul),
    Native::new("max", 2, |vm, call| extreme(vm, call, 1.0)).inlined_as(Intrinsic::Max),
    Native::new("min", 2, |vm, call| extreme(vm, call, -1.0)).inlined_as(Intrinsic::Min),
    Native::new("pow", 2, |vm, call| Ok(power(call.number(vm, 0)?, call.number(vm, 1)?).into()))
        .inlined_as(Intrinsic::Operator(Binary::Power)),
    Native::new("random", 0, |vm, _| Ok(vm.host().random().into())),
];

pub fn function(name: &str) -> Option<&'static Native> {
    super::named(FUNCTIONS, name)
}

/// A new `Math` object.
pub fn new_math(vm: &mut Vm) -> Outcome {
    let math = vm.new_object()?.into();
    super::add_builtin_members(vm, math, "Math", FUNCTIONS, CONSTANTS)
}

fn leading_zeros(number: f64) -> f64 {
    to_int32(number).leading_zeros().into()
}

fn to_single(number: f64) -> f64 {
    (number as f32).into()
}

fn sign(number: f64) -> f64 {
    if number == 0.0 { number } else { number.signum() }
}

/// The argument that lies furthest in this direction. `NaN` wins, and -0 is below 0.
#[inline]
fn extreme(vm: &mut Vm, call: Call, direction: f64) -> Outcome {
    let mut best = f64::NEG_INFINITY;
    for &argument in call.arguments {
        let number = direction * vm.to_number(argument)?;
        if number.is_nan() || number > best || number == best && number.is_sign_positive() {
            best = number;
        }
    }
    Ok((direction * best).into())
}

/// Scales by the largest side, so that nothing overflows, and sums with Kahan's correction.
fn hypot(vm: &mut Vm, call: Call) -> Outcome {
    let _loan = vm.borrow_room(2 * size_of_val(call.arguments))?;
    let sides = call.arguments.iter().map(|&side| vm.to_number(side).map(f64::abs));
    let sides = sides.collect::<Outcome<Vec<f64>>>()?;
    let largest = sides.iter().copied().fold(0.0, f64::max);
    if largest.is_infinite() || sides.iter().all(|&side| side == 0.0) {
        return Ok(largest.into());
    }
    let (sum, _) = sides.iter().fold((0.0_f64, 0.0), |(sum, lost), side| {
        let square = (side / largest) * (side / largest) - lost;
        (sum + square, (sum + square - sum) - square)
    });
    Ok(Value::from(sum.sqrt() * largest))
}
