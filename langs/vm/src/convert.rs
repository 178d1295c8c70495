//! JavaScript's conversions between types.

use crate::{Brand, Failure, Key, Outcome, Str, Units, Unpacked, Value, Vm};

/// Which method an object is asked first for its primitive value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hint {
    Number,
    String,
    /// For `+` and `==`: a date's text, and anything else's number.
    Default,
}

/// What JavaScript's `trim` removes.
pub fn is_space(character: char) -> bool {
    character == '\u{feff}' || (character.is_whitespace() && character != '\u{85}')
}

/// `String(number)`
pub fn number_text(number: f64) -> String {
    ryu_js::Buffer::new().format(number).to_owned()
}

/// `Number(text)`
pub fn parse_number(text: &str) -> f64 {
    let text = text.trim_matches(is_space);
    let radix = match text.as_bytes() {
        [] => return 0.0,
        [b'0', b'x' | b'X', _, ..] => 16,
        [b'0', b'o' | b'O', _, ..] => 8,
        [b'0', b'b' | b'B', _, ..] => 2,
        _ => {
            // Rust would also read `inf` and `nan`.
            let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
            let is_numeral = unsigned == "Infinity"
                || unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.');
            return text.parse().ok().filter(|_| is_numeral).unwrap_or(f64::NAN);
        }
    };
    let mut digits = text[2..].chars().map(|digit| digit.to_digit(radix));
    let exact = digits
        .clone()
        .try_fold(0_u128, |sum, digit| sum.checked_mul(radix.into())?.checked_add(digit?.into()));
    let rounded =
        || digits.try_fold(0.0, |sum, digit| Some(sum * f64::from(radix) + f64::from(digit?)));
    exact.map(|sum| sum as f64).or_else(rounded).unwrap_or(f64::NAN)
}

/// `number | 0`
pub fn to_int32(number: f64) -> i32 {
    if number.abs() < 1e18 {
        number as i64 as i32
    } else {
        (number % 4_294_967_296.0) as i64 as i32
    }
}

/// What the string spells if it is just a few digits, as most that are read as numbers are.
#[inline]
pub(crate) fn short_natural(string: Str) -> Option<i32> {
    let add = |sum, digit: &u8| digit.is_ascii_digit().then(|| 10 * sum + i32::from(digit - b'0'));
    match string.units() {
        Units::Narrow(digits) if (1..10).contains(&digits.len()) => digits.iter().try_fold(0, add),
        _ => None,
    }
}

/// Gives `use_text` the digits of a number, with no allocation.
#[inline]
pub(crate) fn with_digits<T>(number: Value, use_text: impl FnOnce(&[u8]) -> T) -> T {
    let (mut whole, mut fraction) = (itoa::Buffer::new(), ryu_js::Buffer::new());
    let text = match number.as_int() {
        Some(number) => whole.format(number),
        None => fraction.format(number.as_number().unwrap_or(f64::NAN)),
    };
    use_text(text.as_bytes())
}

impl Vm {
    /// Whether a value passes as a condition. `maybe` tosses a coin.
    #[inline]
    pub fn is_truthy(&self, value: Value) -> bool {
        value.as_boolean().unwrap_or_else(|| match value.unpack() {
            Unpacked::Undefined | Unpacked::Null => false,
            Unpacked::Maybe => self.host().random() < 0.5,
            Unpacked::Number(number) => number != 0.0 && !number.is_nan(),
            Unpacked::String(string) => !string.is_empty(),
            _ => true,
        })
    }

    #[inline]
    pub fn to_primitive(&mut self, value: Value, hint: Hint) -> Outcome {
        if value.is_primitive() { Ok(value) } else { self.ask_for_primitive(value, hint) }
    }

    fn ask_for_primitive(&mut self, value: Value, hint: Hint) -> Outcome {
        let is_date = value.as_object().is_some_and(|object| object.brand() == Some(Brand::Date));
        let wants_text = hint == Hint::String || (hint == Hint::Default && is_date);
        for name in if wants_text { ["toString", "valueOf"] } else { ["valueOf", "toString"] } {
            let name = self.intern(name)?;
            let method = self.get(value, name.into())?;
            if method.as_function().is_some() {
                let converted = self.call_method(method, value, &[])?;
                if converted.is_primitive() {
                    return Ok(converted);
                }
            }
        }
        Err(Failure::new(format!("{} cannot be turned into a string or a number", describe(value)))
            .help("its `toString` and `valueOf` give neither"))
    }

    /// `Number(value)`. `maybe` is a half.
    #[inline]
    pub fn to_number(&mut self, value: Value) -> Outcome<f64> {
        value.as_number().map_or_else(|| self.convert_to_number(value), Ok)
    }

    fn convert_to_number(&mut self, value: Value) -> Outcome<f64> {
        Ok(match self.to_primitive(value, Hint::Number)?.unpack() {
            Unpacked::Null => 0.0,
            Unpacked::Maybe => 0.5,
            Unpacked::Boolean(truth) => u8::from(truth).into(),
            Unpacked::Number(number) => number,
            Unpacked::String(string) if let Some(whole) = short_natural(string) => whole.into(),
            Unpacked::String(string) => {
                // One call of a native may convert a long string a million times.
                self.poll()?;
                match string.as_ascii() {
                    Some(text) => parse_number(text),
                    None => parse_number(&self.utf8(string)?),
                }
            }
            _ => f64::NAN,
        })
    }

    /// `String(value)`
    #[inline]
    pub fn to_string(&mut self, value: Value) -> Outcome<Str> {
        value.as_string().map_or_else(|| self.convert_to_string(value), Ok)
    }

    fn convert_to_string(&mut self, value: Value) -> Outcome<Str> {
        let primitive = self.to_primitive(value, Hint::String)?;
        match primitive.unpack() {
            Unpacked::String(string) => Ok(string),
            Unpacked::Number(_) => with_digits(primitive, |digits| self.narrow_string(digits)),
            _ => self.intern(keyword(primitive)),
        }
    }

    #[inline]
    pub fn to_key(&mut self, value: Value) -> Outcome<Key> {
        match value.as_int().or_else(|| Value::number(value.as_number()? + 0.0).as_int()) {
            Some(whole) => Ok(whole.into()),
            // Finding a long key compares it, and a program may do that many times with no loop.
            None => self.poll().and_then(|()| self.to_string(value)).map(Key::from),
        }
    }
}

fn keyword(value: Value) -> &'static str {
    match value {
        Value::NULL => "null",
        Value::TRUE => "true",
        Value::FALSE => "false",
        Value::MAYBE => "maybe",
        _ => "undefined",
    }
}

/// The start of a string, for an error message.
pub(crate) fn excerpt(string: Str) -> String {
    shortened(string, 60)
}

pub(crate) fn shortened(string: Str, most: usize) -> String {
    let start: Vec<u16> = string.units().iter().take(most).collect();
    String::from_utf16_lossy(&start) + if string.len() > most { "…" } else { "" }
}

pub(crate) fn key_excerpt(key: Key) -> String {
    key.as_string().map_or_else(|| key.to_string(), excerpt)
}

/// A value in a few words, for an error message.
pub fn describe(value: Value) -> String {
    const SHOWN: usize = 40;
    match value.unpack() {
        Unpacked::Number(number) => format!("the number {}", number_text(number)),
        Unpacked::String(string) => {
            let start =
                String::from_utf16_lossy(&string.units().iter().take(SHOWN).collect::<Vec<_>>());
            format!("the string {start:?}{}", if string.len() > SHOWN { "…" } else { "" })
        }
        Unpacked::Array(_) => "an array".to_owned(),
        Unpacked::Object(object) if let Some(brand) = object.brand() => {
            let article = if matches!(brand, Brand::Error | Brand::Iterator) { "an" } else { "a" };
            format!("{article} {}", brand.name())
        }
        Unpacked::Object(_) | Unpacked::Coroutine => "an object".to_owned(),
        Unpacked::Function(_) => "a function".to_owned(),
        _ => format!("`{}`", keyword(value)),
    }
}
