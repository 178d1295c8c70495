//! `toLocaleString` and its kin for dates, as in the `en-US` locale.

use jiff::tz::TimeZone;

use super::calendar::{Reading, WEEKDAYS};
use crate::library::locale::{self, Options, unsupported};
use crate::{Call, Failure, Outcome, Vm};

const OPTIONS: &[&str] = &[
    "weekday",
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "second",
    "hour12",
    "dateStyle",
    "timeStyle",
    "timeZone",
];
const NUMERIC: Width = Some("numeric");
const PADDED: Width = Some("2-digit");
const LONG: Width = Some("long");
const SHORT: Width = Some("short");

/// How a part is shown, if it is.
type Width = Option<&'static str>;

/// What a method shows when the options name no parts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usual {
    Date,
    Time,
    Both,
}

pub fn text(vm: &mut Vm, call: Call, time: f64, usual: Usual) -> Outcome<Option<String>> {
    locale::expect(vm, call.argument(0), |_| false)?;
    let options = Options::new(vm, call.argument(1), OPTIONS)?;
    let zone = match options.word(vm, "timeZone", &["UTC", "utc", "GMT", "Etc/UTC"])? {
        Some(_) => TimeZone::UTC,
        None => vm.host().time_zone(),
    };
    let (date, clock) = widths(vm, options, usual)?;
    let is_12_hour = options.truth(vm, "hour12")? != Some(false);
    let Some(reading) = Reading::new(time, &zone) else { return Ok(None) };
    let odd = || {
        unsupported(
            "this choice of parts",
            "ask for parts that follow one another, such as `month` and `day`",
        )
    };
    let (first, second) = (
        date_text(reading, date).ok_or_else(odd)?,
        clock_text(reading, clock, is_12_hour).ok_or_else(odd)?,
    );
    let between = match date {
        _ if first.is_empty() || second.is_empty() => "",
        [_, None, None, None] => " ",
        [_, _, LONG, _] => " at ",
        _ => ", ",
    };
    Ok(Some(format!("{first}{between}{second}")))
}

/// Of the weekday, year, month and day, then of the hour, minute and second.
fn widths(vm: &mut Vm, options: Options, usual: Usual) -> Outcome<([Width; 4], [Width; 3])> {
    const ALL: [&str; 5] = ["numeric", "2-digit", "long", "short", "narrow"];
    let (numbers, names) = (&ALL[..2], &ALL[2..]);
    let mut read = |name, words| options.word(vm, name, words);
    let mut date = [
        read("weekday", names)?,
        read("year", numbers)?,
        read("month", &ALL)?,
        read("day", numbers)?,
    ];
    let mut clock = [read("hour", numbers)?, read("minute", numbers)?, read("second", numbers)?];
    let styles = [
        read("dateStyle", &["full", "long", "medium", "short"])?,
        read("timeStyle", &["medium", "short"])?,
    ];
    let (has_date, has_clock) = (date != [None; 4], clock != [None; 3]);
    if styles == [None; 2] {
        if !has_date && (usual == Usual::Date || (usual == Usual::Both && !has_clock)) {
            date = [None, NUMERIC, NUMERIC, NUMERIC];
        }
        if !has_clock && (usual == Usual::Time || (usual == Usual::Both && !has_date)) {
            clock = [NUMERIC; 3];
        }
        return Ok((date, clock));
    }
    if has_date
        || has_clock
        || (usual == Usual::Date && styles[1].is_some())
        || (usual == Usual::Time && styles[0].is_some())
    {
        return Err(Failure::new("`dateStyle` or `timeStyle` cannot be used here")
            .help("use them in `toLocaleString`, and without the options for single parts"));
    }
    let date = match styles[0] {
        Some("full") => [LONG, NUMERIC, LONG, NUMERIC],
        LONG => [None, NUMERIC, LONG, NUMERIC],
        SHORT => [None, PADDED, NUMERIC, NUMERIC],
        Some(_) => [None, NUMERIC, SHORT, NUMERIC],
        None => date,
    };
    let (any, seconds) = (styles[1], styles[1].filter(|&style| style == "medium"));
    Ok((date, [any.and(NUMERIC), any.and(NUMERIC), seconds.and(NUMERIC)]))
}

fn number(value: impl Into<i32>, width: Width) -> Option<String> {
    let value = value.into();
    width.map(|_| if width == PADDED { format!("{:02}", value % 100) } else { value.to_string() })
}

fn name(whole: &str, width: Width) -> Option<String> {
    let length = match width? {
        "long" => whole.len(),
        "short" => 3,
        "narrow" => 1,
        _ => return None,
    };
    Some(whole[..length].to_owned())
}

fn joined<const N: usize>(parts: [Option<String>; N], between: &str) -> Option<String> {
    parts.into_iter().flatten().reduce(|text, part| text + between + &part)
}

fn date_text(reading: Reading, widths: [Width; 4]) -> Option<String> {
    let [weekday, year, month, day] = match widths {
        [_, Some(_), None, Some(_)]
        | [Some(_), _, Some(_), None]
        | [Some(_), Some(_), None, _]
        | [Some(_), _, None, Some(_)] => return None,
        usual => usual,
    };
    // The year before 1 is 1 BC.
    let year = number(if reading.year > 0 { reading.year } else { 1 - reading.year }, year);
    let day = number(reading.civil.day(), day);
    let rest = match name(reading.month_name(), month) {
        Some(month) if day.is_some() => joined([joined([Some(month), day], " "), year], ", "),
        Some(month) => joined([Some(month), year], " "),
        None => joined([number(reading.civil.month(), month), day, year], "/"),
    };
    Some(joined([name(WEEKDAYS[reading.weekday()], weekday), rest], ", ").unwrap_or_default())
}

fn clock_text(
    reading: Reading,
    [hour, minute, second]: [Width; 3],
    is_12_hour: bool,
) -> Option<String> {
    match (hour, minute, second) {
        (None, None, None) => return Some(String::new()),
        (None, ..) | (_, None, Some(_)) => return None,
        _ => {}
    }
    let (time, hours) = (reading.civil, reading.civil.hour());
    let (hour, half) = match is_12_hour {
        true => (number((hours + 11) % 12 + 1, hour), if hours < 12 { " AM" } else { " PM" }),
        false => (number(hours, PADDED), ""),
    };
    let parts = [
        hour,
        number(time.minute(), minute.and(PADDED)),
        number(time.second(), second.and(PADDED)),
    ];
    Some(joined(parts, ":")? + half)
}
