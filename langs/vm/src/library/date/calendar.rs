//! Between milliseconds since 1970 and the parts of a date.
//!
//! JavaScript's dates reach further than `jiff`'s. The calendar repeats every 400 years, so a date
//! is moved by whole cycles into the years that `jiff` knows.

use jiff::civil::{self, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

const DAY: f64 = 86_400_000.0;
const CYCLE_YEARS: f64 = 400.0;
const CYCLE: f64 = 146_097.0 * DAY;
const FURTHEST: f64 = 1e8 * DAY;

pub const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub const WEEKDAYS: [&str; 7] =
    ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

/// Year, month from 0, day, hour, minute, second and millisecond.
pub type Parts = [f64; 7];

/// A valid time, as a clock in some zone shows it.
#[derive(Clone, Copy)]
pub struct Reading {
    pub year: i32,
    /// Its own year may be whole cycles off.
    pub civil: DateTime,
    /// Seconds ahead of UTC.
    pub offset: i32,
}

impl Reading {
    pub fn new(time: f64, zone: &TimeZone) -> Option<Self> {
        let (stamp, cycles) = nearby(time)?;
        let (civil, offset) = (zone.to_datetime(stamp), zone.to_offset(stamp).seconds());
        Some(Self { year: i32::from(civil.year()) + (cycles * CYCLE_YEARS) as i32, civil, offset })
    }

    pub fn parts(self) -> Parts {
        let it = self.civil;
        let [month, day, hour, minute, second] =
            [it.month() - 1, it.day(), it.hour(), it.minute(), it.second()].map(f64::from);
        [self.year.into(), month, day, hour, minute, second, it.millisecond().into()]
    }

    /// From 0, for Sunday.
    pub fn weekday(self) -> usize {
        self.civil.weekday().to_sunday_zero_offset() as usize
    }

    pub fn month_name(self) -> &'static str {
        MONTHS[self.civil.month() as usize - 1]
    }
}

/// The same moment of a cycle within 2,000 years of 1970, and how many cycles it was moved back.
pub fn nearby(time: f64) -> Option<(Timestamp, f64)> {
    let cycles = (time / CYCLE).trunc();
    let cycles = cycles - cycles.clamp(-4.0, 4.0);
    let stamp = Timestamp::from_millisecond((time - cycles * CYCLE) as i64).ok();
    Some((stamp.filter(|_| time.abs() <= FURTHEST + DAY)?, cycles))
}

/// A whole number of milliseconds, or `NaN` if no date is that far away.
pub fn clipped(time: f64) -> f64 {
    if time.abs() <= FURTHEST { time.trunc() + 0.0 } else { f64::NAN }
}

/// A part that is out of range carries into the next. The result is not yet [`clipped`].
pub fn time_of(parts: Parts, zone: &TimeZone) -> f64 {
    let [year, month, day, hour, minute, second, millisecond] = parts.map(f64::trunc);
    let year = year + (month / 12.0).floor();
    let find = || {
        let cycles = Some(((year - 2000.0) / CYCLE_YEARS).floor()).filter(|it| it.abs() < 1e4)?;
        let (year, month) =
            ((year - cycles * CYCLE_YEARS) as i16, month.rem_euclid(12.0) as i8 + 1);
        let first = civil::Date::new(year, month, 1).ok()?.duration_since(civil::date(1970, 1, 1));
        let days = (first.as_millis() as f64 + cycles * CYCLE) / DAY + day - 1.0;
        let local =
            days * DAY + (hour * 3_600_000.0 + minute * 60_000.0 + second * 1000.0 + millisecond);

        let (stamp, _) = nearby(local)?;
        let shown = TimeZone::UTC.to_datetime(stamp);
        let behind: SignedDuration = stamp.duration_since(zone.to_timestamp(shown).ok()?);
        Some(local - behind.as_millis() as f64)
    };
    find().unwrap_or(f64::NAN)
}
