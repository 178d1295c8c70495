//! `Date`, and the clock that a program may set.

use esofs_vm::{Call, Failure, Native, Outcome, Value, Vm, describe};
use jiff::{Timestamp, civil};

use super::{Runtime, field, labelled, set_field, string};

pub const LABEL: &str = "<Date>";

pub static NOW: Native = Native::new("now", 0, |vm, _| Ok(now(vm)?.into()));

/// `(milliseconds)`: moves this run's clock by that much, and gives the new time.
pub static MOVE: Native = Native::new("now", 1, |vm, call| {
    let (runtime, distance) = (Runtime::of(vm)?, vm.to_number(call.argument(0))?);
    if !distance.is_finite() {
        let message = format!("the clock cannot move by {}", describe(distance.into()));
        return Err(Failure::new(message).help("give it a number of milliseconds"));
    }
    runtime.clock_shift.set(runtime.clock_shift.get() + distance);
    Ok(now(vm)?.into())
});

static DATE: Native = Native::new("Date", 1, |vm, call| {
    let mut fields = vec![("time", time_from(vm, call)?.into())];
    for method in METHODS {
        fields.push((method.name, vm.native(method)?));
    }
    Ok(labelled(vm, LABEL, &fields)?.into())
});

static METHODS: &[Native] = &[
    Native::new("getTime", 0, |vm, call| field(vm, call.this, "time")),
    Native::new("valueOf", 0, |vm, call| field(vm, call.this, "time")),
    Native::new("toString", 0, iso),
    Native::new("toISOString", 0, iso),
    Native::new("toJSON", 0, iso),
    Native::new("getFullYear", 0, |vm, call| local(vm, call, |it| it.year())),
    Native::new("getMonth", 0, |vm, call| local(vm, call, |it| (it.month() - 1).into())),
    Native::new("getDate", 0, |vm, call| local(vm, call, |it| it.day().into())),
    Native::new("getDay", 0, |vm, call| {
        local(vm, call, |it| it.weekday().to_sunday_zero_offset().into())
    }),
    Native::new("getHours", 0, |vm, call| local(vm, call, |it| it.hour().into())),
    Native::new("getMinutes", 0, |vm, call| local(vm, call, |it| it.minute().into())),
    Native::new("getSeconds", 0, |vm, call| local(vm, call, |it| it.second().into())),
    Native::new("getMilliseconds", 0, |vm, call| local(vm, call, |it| it.millisecond())),
];

pub fn new_date(vm: &mut Vm) -> Outcome {
    let (date, now) = (vm.native(&DATE)?, vm.native(&NOW)?);
    set_field(vm, date, "now", now).map(|()| date)
}

fn now(vm: &Vm) -> Outcome<f64> {
    Ok((vm.host().now() + Runtime::of(vm)?.clock_shift.get()).floor())
}

/// No arguments, milliseconds, an ISO text, or a local year, month from 0, day and time.
fn time_from(vm: &mut Vm, call: Call) -> Outcome<f64> {
    let stamp = match call.arguments {
        [] => return now(vm),
        [only] if let Some(text) = only.as_string().map(|text| text.to_string()) => {
            let zone =
                if text.contains('T') { vm.host().time_zone() } else { jiff::tz::TimeZone::UTC };
            let civil = || zone.to_timestamp(text.parse::<civil::DateTime>()?);
            text.parse().or_else(|_| civil()).ok()
        }
        [only] => return vm.to_number(*only),
        given => {
            let mut parts = [0, 0, 1, 0, 0, 0, 0];
            for (part, value) in parts.iter_mut().zip(given) {
                *part = vm.to_number(*value)? as i32;
            }
            from_parts(parts).and_then(|civil| vm.host().time_zone().to_timestamp(civil).ok())
        }
    };
    Ok(stamp.map_or(f64::NAN, |stamp: Timestamp| stamp.as_millisecond() as f64))
}

/// A part that is out of range carries into the next, as in JavaScript.
fn from_parts(parts: [i32; 7]) -> Option<civil::DateTime> {
    let [year, month, day, hour, minute, second, millisecond] = parts.map(i64::from);
    let new_year = civil::DateTime::new(year.try_into().ok()?, 1, 1, 0, 0, 0, 0).ok()?;
    let month = new_year.checked_add(jiff::Span::new().try_months(month).ok()?).ok()?;
    let seconds = (((day - 1) * 24 + hour) * 60 + minute) * 60 + second;
    month.checked_add(jiff::SignedDuration::from_millis(seconds * 1000 + millisecond)).ok()
}

fn stamp(vm: &mut Vm, date: Value) -> Outcome<Option<Timestamp>> {
    let time = field(vm, date, "time")?.as_number().filter(|time| time.is_finite());
    Ok(time.and_then(|time| Timestamp::from_millisecond(time as i64).ok()))
}

pub fn iso_text(vm: &mut Vm, date: Value) -> Outcome<String> {
    Ok(stamp(vm, date)?.map_or("Invalid Date".to_owned(), |stamp| format!("{stamp:.3}")))
}

fn iso(vm: &mut Vm, call: Call) -> Outcome {
    let text = iso_text(vm, call.this)?;
    string(vm, &text)
}

fn local(vm: &mut Vm, call: Call, part: fn(civil::DateTime) -> i16) -> Outcome {
    let local = stamp(vm, call.this)?.map(|stamp| vm.host().time_zone().to_datetime(stamp));
    Ok(local.map_or(f64::NAN, |local| part(local).into()).into())
}
