//! `Date.parse`: the ISO form, and the English ones that Node also takes.

use jiff::tz::TimeZone;

use super::calendar::{MONTHS, Parts, WEEKDAYS, time_of};

/// Each with its hours ahead of UTC.
const ZONES: [(&str, i32); 12] = [
    ("z", 0),
    ("ut", 0),
    ("utc", 0),
    ("gmt", 0),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

/// `zone` is asked for only if the text names none.
pub fn parse(text: &str, zone: impl FnOnce() -> TimeZone) -> f64 {
    let found = Reader(text).iso().or_else(|| Reader(&text.to_ascii_lowercase()).english());
    let Some((parts, offset)) = found.filter(|&(parts, _)| is_sound(parts)) else {
        return f64::NAN;
    };
    match offset {
        Some(minutes) => time_of(parts, &TimeZone::UTC) - minutes * 60_000.0,
        None => time_of(parts, &zone()),
    }
}

fn is_sound([_, month, day, hour, minute, second, millisecond]: Parts) -> bool {
    let is_midnight = hour == 24.0 && minute + second + millisecond == 0.0;
    (0.0..12.0).contains(&month)
        && (1.0..=31.0).contains(&day)
        && (hour < 24.0 || is_midnight)
        && minute < 60.0
        && second < 60.0
}

/// The parts, and the minutes ahead of UTC unless it is local time.
type Found = (Parts, Option<f64>);

struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn eat(&mut self, wanted: char) -> bool {
        self.0.strip_prefix(wanted).map(|rest| self.0 = rest).is_some()
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|it| !test(it)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.take_while(|it| it.is_ascii_digit())
    }

    fn exactly(&mut self, length: usize) -> Option<f64> {
        Some(self.digits()).filter(|digits| digits.len() == length)?.parse().ok()
    }

    fn sign(&mut self) -> Option<f64> {
        if self.eat('+') { Some(1.0) } else { self.eat('-').then_some(-1.0) }
    }

    /// What follows the hour: `:minute`, then perhaps `:second` and `.fraction`.
    fn clock(&mut self, parts: &mut Parts) -> Option<()> {
        parts[4] = self.eat(':').then(|| self.digits().parse().ok())??;
        if self.eat(':') {
            parts[5] = self.digits().parse().ok()?;
            if self.eat('.') {
                parts[6] = format!("{:0<3.3}", Some(self.digits()).filter(|it| !it.is_empty())?)
                    .parse()
                    .ok()?;
            }
        }
        Some(())
    }

    /// What follows the sign in `+02`, `+0230` or `+02:30`, as minutes.
    fn offset(&mut self) -> Option<f64> {
        let digits = self.digits();
        let number: f64 = digits.parse().ok()?;
        match digits.len() {
            ..=2 if self.eat(':') => Some(60.0 * number + self.exactly(2)?),
            ..=2 => Some(60.0 * number),
            3..=4 => Some(60.0 * (number / 100.0).floor() + number % 100.0),
            _ => None,
        }
    }

    fn iso(&mut self) -> Option<Found> {
        let mut parts = [0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0];
        parts[0] = match self.sign() {
            Some(sign) => sign * self.exactly(6)?,
            None => self.exactly(4)?,
        };
        for part in &mut parts[1..3] {
            if self.eat('-') {
                *part = self.exactly(2)?;
            }
        }
        parts[1] -= 1.0;
        let mut offset = Some(0.0);
        if self.eat('T') || self.eat('t') {
            parts[3] = self.exactly(2)?;
            self.clock(&mut parts)?;
            offset = match self.sign() {
                Some(sign) => Some(sign * self.offset()?),
                None => (self.eat('Z') || self.eat('z')).then_some(0.0),
            };
        }
        self.0.is_empty().then_some((parts, offset))
    }

    fn english(&mut self) -> Option<Found> {
        let (mut parts, mut numbers) = ([0.0; 7], Vec::<f64>::new());
        let (mut month, mut offset, mut has_clock) = (None, None, false);
        while let Some(next) = self.0.chars().next() {
            if next.is_ascii_digit() {
                let number = self.digits().parse().ok()?;
                if self.0.starts_with(':') && !has_clock {
                    (parts[3], has_clock) = (number, true);
                    self.clock(&mut parts)?;
                } else {
                    numbers.push(number);
                }
            } else if next.is_ascii_alphabetic() {
                let word = self.take_while(|it| it.is_ascii_alphabetic());
                let is_named = |name: &&str| {
                    word.get(..3).is_some_and(|it| it.eq_ignore_ascii_case(&name[..3]))
                };
                match word {
                    "am" | "pm" if has_clock && parts[3] <= 12.0 => {
                        parts[3] = parts[3] % 12.0 + if word == "pm" { 12.0 } else { 0.0 }
                    }
                    _ if let Some(found) = MONTHS.iter().position(is_named) => {
                        month = Some(found as f64)
                    }
                    _ if WEEKDAYS.iter().any(is_named) && numbers.is_empty() => {}
                    _ => offset = Some(f64::from(60 * ZONES.iter().find(|zone| zone.0 == word)?.1)),
                }
            } else if (has_clock || offset.is_some())
                && let Some(sign) = self.sign()
            {
                offset = Some(sign * self.offset()?);
            } else if self.eat('(') {
                self.take_while(|it| it != ')');
                self.eat(')');
            } else if !(next.is_whitespace() || ",./-".contains(next)) || !self.eat(next) {
                return None;
            }
        }
        let is_day = |number: f64| (1.0..=31.0).contains(&number);
        let (year, month, day) = match (month, &numbers[..]) {
            (Some(month), &[day, year]) if is_day(day) => (year, month, day),
            (Some(month), &[year, day]) => (year, month, day),
            (Some(month), &[year]) if !is_day(year) => (year, month, 1.0),
            (None, &[month, day, year]) if is_day(month) => (year, month - 1.0, day),
            (None, &[year, month, day]) => (year, month - 1.0, day),
            (None, &[year, month]) if !is_day(year) => (year, month - 1.0, 1.0),
            _ => return None,
        };
        let century = match year {
            ..50.0 => 2000.0,
            ..100.0 => 1900.0,
            _ => 0.0,
        };
        parts[..3].copy_from_slice(&[century + year, month, day]);
        Some((parts, offset))
    }
}
