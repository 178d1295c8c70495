//! `Date`. Its data is its milliseconds since 1970, or `NaN`.

mod calendar;
mod local;
mod parse;

use calendar::{Parts, Reading, WEEKDAYS, clipped};
use jiff::tz::TimeZone;
use local::Usual;

use crate::{Brand, Call, ErrorKind, Failure, Hint, Native, Outcome, Str, Value, Vm};

const INVALID: &str = "Invalid Date";

pub static DATE: Native = Native::new("Date", 7, |vm, call| {
    let time = match *call.arguments {
        [] => vm.now(),
        [only] if let Some(time) = time_of(vm, only) => time,
        [only] => match vm.to_primitive(only, Hint::Default)? {
            given if let Some(text) = given.as_string() => read(vm, text)?,
            given => vm.to_number(given)?,
        },
        _ => from_parts(vm, call, Zone::Local)?,
    };
    vm.new_branded(Brand::Date, &[clipped(time).into()]).map(Value::from)
})
.with_members(&STATICS);

pub static DATE_NOW: &Native = &STATICS[0];

static STATICS: [Native; 3] = [
    Native::new("now", 0, |vm, _| Ok(vm.now().into())),
    Native::new("parse", 1, |vm, call| {
        let text = call.string(vm, 0)?;
        Ok(clipped(read(vm, text)?).into())
    }),
    Native::new("UTC", 7, |vm, call| Ok(clipped(from_parts(vm, call, Zone::Utc)?).into())),
];

/// The getters and setters of each of the [`Parts`]. A setter takes up to `$count` parts.
macro_rules! accessors {
    ($($name:literal $part:literal $count:literal),*) => {
        &[$(
            Native::new(concat!("get", $name), 0, |vm, call| get(vm, call, Zone::Local, |it| it.parts()[$part])),
            Native::new(concat!("getUTC", $name), 0, |vm, call| get(vm, call, Zone::Utc, |it| it.parts()[$part])),
            Native::new(concat!("set", $name), $count, |vm, call| set(vm, call, Zone::Local, $part, $count)),
            Native::new(concat!("setUTC", $name), $count, |vm, call| set(vm, call, Zone::Utc, $part, $count)),
        )*]
    };
}

pub static METHODS: [&[Native]; 2] = [
    OTHERS,
    accessors!("FullYear" 0 3, "Month" 1 2, "Date" 2 1, "Hours" 3 4, "Minutes" 4 3, "Seconds" 5 2, "Milliseconds" 6 1),
];

static OTHERS: &[Native] = &[
    Native::new("getTime", 0, |vm, call| this_time(vm, call).map(Value::from)),
    Native::new("valueOf", 0, |vm, call| this_time(vm, call).map(Value::from)),
    Native::new("setTime", 1, |vm, call| {
        let time = call.number(vm, 0)?;
        change(vm, call, time)
    }),
    Native::new("getDay", 0, |vm, call| get(vm, call, Zone::Local, |it| it.weekday() as f64)),
    Native::new("getUTCDay", 0, |vm, call| get(vm, call, Zone::Utc, |it| it.weekday() as f64)),
    Native::new("getYear", 0, |vm, call| get(vm, call, Zone::Local, |it| (it.year - 1900).into())),
    Native::new("getTimezoneOffset", 0, |vm, call| {
        get(vm, call, Zone::Local, |it| (-it.offset / 60).into())
    }),
    Native::new("toISOString", 0, |vm, call| match iso(this_time(vm, call)?) {
        None => Err(Failure::new("an invalid date has no ISO text").of_kind(ErrorKind::Range)),
        text => string(vm, text),
    }),
    Native::new("toJSON", 1, |vm, call| match iso(this_time(vm, call)?) {
        None => Ok(Value::NULL),
        text => string(vm, text),
    }),
    Native::new("toString", 0, |vm, call| english(vm, call, |day, clock| format!("{day} {clock}"))),
    Native::new("toDateString", 0, |vm, call| english(vm, call, |day, _| day)),
    Native::new("toTimeString", 0, |vm, call| english(vm, call, |_, clock| clock)),
    Native::new("toUTCString", 0, in_utc),
    Native::new("toGMTString", 0, in_utc),
    Native::new("toLocaleString", 0, |vm, call| in_locale(vm, call, Usual::Both)),
    Native::new("toLocaleDateString", 0, |vm, call| in_locale(vm, call, Usual::Date)),
    Native::new("toLocaleTimeString", 0, |vm, call| in_locale(vm, call, Usual::Time)),
];

#[derive(Clone, Copy)]
enum Zone {
    Local,
    Utc,
}

impl Zone {
    /// Asking for the local zone makes a run unrepeatable, so it is done only when it is needed.
    fn rules(self, vm: &Vm) -> TimeZone {
        match self {
            Self::Local => vm.host().time_zone(),
            Self::Utc => TimeZone::UTC,
        }
    }
}

/// A date's milliseconds since 1970, which are `NaN` for an invalid one.
pub fn time_of(vm: &Vm, value: Value) -> Option<f64> {
    value.as_branded(Brand::Date)?.fixed(vm, 0).as_number()
}

fn this_time(vm: &Vm, call: Call) -> Outcome<f64> {
    Ok(call.this_branded(Brand::Date)?.fixed(vm, 0).as_number().unwrap_or(f64::NAN))
}

fn read(vm: &mut Vm, text: Str) -> Outcome<f64> {
    const LONGEST: usize = 1000;
    if text.len() > LONGEST {
        return Ok(f64::NAN);
    }
    Ok(parse::parse(&vm.utf8(text)?, || Zone::Local.rules(vm)))
}

/// Overwrites at least one of the parts with the arguments.
fn fill(vm: &mut Vm, call: Call, parts: &mut [f64]) -> Outcome<()> {
    for (index, part) in parts.iter_mut().enumerate().take(call.arguments.len().max(1)) {
        *part = call.number(vm, index)?;
    }
    Ok(())
}

fn from_parts(vm: &mut Vm, call: Call, zone: Zone) -> Outcome<f64> {
    let mut parts: Parts = [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0];
    fill(vm, call, &mut parts)?;
    if (0.0..100.0).contains(&parts[0].trunc()) {
        parts[0] = parts[0].trunc() + 1900.0;
    }
    Ok(calendar::time_of(parts, &zone.rules(vm)))
}

fn get(vm: &mut Vm, call: Call, zone: Zone, part: fn(Reading) -> f64) -> Outcome {
    Ok(Reading::new(this_time(vm, call)?, &zone.rules(vm)).map_or(f64::NAN, part).into())
}

fn set(vm: &mut Vm, call: Call, zone: Zone, first: usize, count: usize) -> Outcome {
    let zone = zone.rules(vm);
    // Only a new year makes an invalid date valid.
    let afresh = || Reading::new(0.0, &TimeZone::UTC).filter(|_| first == 0);
    let reading = Reading::new(this_time(vm, call)?, &zone).or_else(afresh);
    let mut parts = reading.map_or([f64::NAN; 7], Reading::parts);
    fill(vm, call, &mut parts[first..first + count])?;
    change(vm, call, calendar::time_of(parts, &zone))
}

fn change(vm: &mut Vm, call: Call, time: f64) -> Outcome {
    let (date, time) = (call.this_branded(Brand::Date)?, Value::from(clipped(time)));
    date.set_fixed(vm, 0, time);
    Ok(time)
}

fn string(vm: &mut Vm, text: Option<String>) -> Outcome {
    vm.new_string(text.as_deref().unwrap_or(INVALID)).map(Value::from)
}

fn iso(time: f64) -> Option<String> {
    let Reading { year, civil, .. } = Reading::new(time, &TimeZone::UTC)?;
    let year =
        if (0..10_000).contains(&year) { format!("{year:04}") } else { format!("{year:+07}") };
    Some(format!("{year}-{}.{:03}Z", civil.strftime("%m-%dT%T"), civil.millisecond()))
}

/// How a date prints.
pub fn printed(time: f64) -> String {
    iso(time).unwrap_or_else(|| INVALID.to_owned())
}

fn year_text(year: i32) -> String {
    if year < 0 { format!("{year:05}") } else { format!("{year:04}") }
}

/// `arrange` is given the day and the clock, as `toString` words them.
fn english(vm: &mut Vm, call: Call, arrange: fn(String, String) -> String) -> Outcome {
    let (time, zone) = (this_time(vm, call)?, Zone::Local.rules(vm));
    let text = Reading::new(time, &zone).zip(calendar::nearby(time)).map(|(it, (stamp, _))| {
        let (sign, minutes) = (if it.offset < 0 { '-' } else { '+' }, it.offset.abs() / 60);
        let info = zone.to_offset_info(stamp);
        let name = Some(info.abbreviation())
            .filter(|&name| name != "UTC")
            .unwrap_or("Coordinated Universal Time");
        arrange(
            format!(
                "{:.3} {} {}",
                WEEKDAYS[it.weekday()],
                it.civil.strftime("%b %d"),
                year_text(it.year)
            ),
            format!(
                "{} GMT{sign}{:02}{:02} ({name})",
                it.civil.strftime("%T"),
                minutes / 60,
                minutes % 60
            ),
        )
    });
    string(vm, text)
}

fn in_utc(vm: &mut Vm, call: Call) -> Outcome {
    let text = Reading::new(this_time(vm, call)?, &TimeZone::UTC).map(
        |Reading { year, civil, .. }| {
            format!(
                "{} {} {} GMT",
                civil.strftime("%a, %d %b"),
                year_text(year),
                civil.strftime("%T")
            )
        },
    );
    string(vm, text)
}

fn in_locale(vm: &mut Vm, call: Call, usual: Usual) -> Outcome {
    let time = this_time(vm, call)?;
    let text = if time.is_nan() { None } else { local::text(vm, call, time, usual)? };
    string(vm, text)
}
