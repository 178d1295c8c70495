//! The built-ins as values, for a program that passes one around or calls it in an unusual way.

use esofs_vm::library::{self, math};
use esofs_vm::tree::{Binary, Unary};
use esofs_vm::{Call, Intrinsic, Native, Outcome, Value, Vm};
use jiff::Timestamp;

use crate::builtin::Builtin;
use crate::scope::no_such_variable;

/// Makes the object that `math` names.
pub static NEW_MATH: Native = Native::new("math", 0, |vm, _| math::new_math(vm));

/// Stands for reading a variable that nothing assigns. It is given the name.
pub static UNKNOWN_VARIABLE: Native = Native::new("unknownVariable", 1, |vm, call| {
    Err(no_such_variable(&vm.to_string(call.argument(0))?.to_string()).into())
});

macro_rules! native {
    ($builtin:ident, $arity:literal, $function:expr $(, $operator:ident)?) => {{
        static NATIVE: Native = Native::new(Builtin::$builtin.name(), $arity, $function)
            $(.inlined_as(Intrinsic::Operator(Binary::$operator)))?;
        &NATIVE
    }};
    ($builtin:ident: $operator:ident) => {
        native!($builtin, 2, |vm, call| on_two(vm, call, Binary::$operator), $operator)
    };
}

/// `None` for a built-in that is not a function.
pub fn of(builtin: Builtin) -> Option<&'static Native> {
    Some(match builtin {
        Builtin::Add => native!(Add, 0, |vm, call| fold(vm, call, Binary::Add, 0), Add),
        Builtin::Subtract => native!(Subtract: Subtract),
        Builtin::Multiply => {
            native!(Multiply, 0, |vm, call| fold(vm, call, Binary::Multiply, 1), Multiply)
        }
        Builtin::Divide => native!(Divide: Divide),
        Builtin::Remainder => native!(Remainder: Remainder),
        Builtin::Power => native!(Power: Power),
        Builtin::Root => native!(Root, 1, root),
        Builtin::Concat => native!(Concat, 0, concat),
        Builtin::LessThan => native!(LessThan: Less),
        Builtin::GreaterThan => native!(GreaterThan: Greater),
        Builtin::LessEqual => native!(LessEqual: LessOrEqual),
        Builtin::GreaterEquals => native!(GreaterEquals: GreaterOrEqual),
        Builtin::Equals => native!(Equals: StrictEqual),
        Builtin::EqualsLoose => native!(EqualsLoose: LooseEqual),
        Builtin::EqualsDeep => native!(EqualsDeep, 2, |vm, call| {
            library::deeply_equal(vm, call.argument(0), call.argument(1)).map(Value::from)
        }),
        Builtin::And => native!(And, 0, |vm, call| Ok(first_that_is(vm, call, false))),
        Builtin::Or => native!(Or, 0, |vm, call| Ok(first_that_is(vm, call, true))),
        Builtin::Not => native!(Not, 1, |vm, call| vm.unary(Unary::Not, call.argument(0))),
        Builtin::Access => native!(Access, 1, |vm, call| {
            follow(vm, call.argument(0), call.arguments.get(1..).unwrap_or_default())
        }),
        Builtin::Set => native!(Set, 2, set),
        Builtin::Delete => native!(Delete: Delete),
        Builtin::Has => native!(Has: Has),
        Builtin::Type => native!(Type, 1, |vm, call| vm.unary(Unary::TypeOf, call.argument(0))),
        Builtin::Print => &library::LOG,
        Builtin::ParseInt => &library::PARSE_INT,
        Builtin::ParseFloat => &library::PARSE_FLOAT,
        Builtin::IsNaN => &library::IS_NAN,
        Builtin::Date => native!(Date, 0, date),
        Builtin::Input => native!(Input, 0, |vm, _| match vm.host().read_line()? {
            Some(line) => vm.new_string(&line).map(Value::from),
            None => Ok(Value::UNDEFINED),
        }),
        Builtin::Math
        | Builtin::Undefined
        | Builtin::Null
        | Builtin::True
        | Builtin::False
        | Builtin::NaN => {
            return None;
        }
    })
}

/// The built-in that a native is, unless it is one of `math`'s.
pub fn builtin(native: &Native) -> Option<Builtin> {
    Builtin::ALL
        .iter()
        .copied()
        .find(|&builtin| of(builtin).is_some_and(|its| std::ptr::eq(its, native)))
}

fn on_two(vm: &mut Vm, call: Call, operator: Binary) -> Outcome {
    vm.binary(operator, call.argument(0), call.argument(1))
}

fn fold(vm: &mut Vm, call: Call, operator: Binary, of_none: i32) -> Outcome {
    let Some((&first, rest)) = call.arguments.split_first() else { return Ok(of_none.into()) };
    rest.iter().try_fold(first, |left, &right| vm.binary(operator, left, right))
}

fn concat(vm: &mut Vm, call: Call) -> Outcome {
    let empty = vm.intern("")?.into();
    call.arguments.iter().try_fold(empty, |text, &part| vm.binary(Binary::Concatenate, text, part))
}

fn root(vm: &mut Vm, call: Call) -> Outcome {
    let degree =
        if call.argument(1).is_undefined() { 2.0 } else { vm.to_number(call.argument(1))? };
    vm.binary(Binary::Power, call.argument(0), (1.0 / degree).into())
}

/// The first argument with this truth, or else the last.
fn first_that_is(vm: &Vm, call: Call, truth: bool) -> Value {
    let found = call.arguments.iter().find(|&&value| vm.is_truthy(value) == truth);
    found.or(call.arguments.last()).copied().unwrap_or((!truth).into())
}

fn follow(vm: &mut Vm, start: Value, keys: &[Value]) -> Outcome {
    keys.iter().try_fold(start, |target, &key| vm.get(target, key))
}

fn set(vm: &mut Vm, call: Call) -> Outcome {
    let keys = call.arguments.get(2..).unwrap_or_default();
    let (&last, path) = keys.split_last().unwrap_or((&Value::UNDEFINED, &[]));
    let target = follow(vm, call.argument(0), path)?;
    vm.set(target, last, call.argument(1)).map(|()| call.argument(1))
}

/// A moment outside the years -9999 to 9999 has `NaN` in every field.
fn date(vm: &mut Vm, call: Call) -> Outcome {
    let given = call.argument(0);
    let milliseconds = if given.is_undefined() { vm.host().now() } else { vm.to_number(given)? };
    let moment =
        Timestamp::from_millisecond(milliseconds as i64).ok().filter(|_| !milliseconds.is_nan());
    let local = moment.map(|moment| vm.host().time_zone().to_datetime(moment));
    let field = |read: fn(jiff::civil::DateTime) -> i32| {
        local.map_or(f64::NAN.into(), |local| read(local).into())
    };
    let fields = [
        ("ts", moment.map_or(f64::NAN, |moment| moment.as_millisecond() as f64).into()),
        ("year", field(|local| local.year().into())),
        ("month", field(|local| local.month().into())),
        ("day", field(|local| local.day().into())),
        ("weekday", field(|local| local.weekday().to_sunday_zero_offset().into())),
        ("hours", field(|local| local.hour().into())),
        ("minutes", field(|local| local.minute().into())),
        ("seconds", field(|local| local.second().into())),
        ("milliseconds", field(|local| local.millisecond().into())),
    ];
    vm.new_record(&fields).map(Value::from)
}
