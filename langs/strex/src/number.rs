//! Strex's numbers: decimals whose literals are exact and whose operations round to 20 digits.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::rc::Rc;

use dashu_float::round::mode::Zero as TowardZero;
use dashu_float::{Context, Repr};
use dashu_int::IBig;
use esofs_grammar::strex::Arithmetic;

use crate::short::{PRECISION, Short};

type Decimal = Repr<10>;

#[derive(Debug, Clone)]
pub enum Number {
    /// Zero or infinity with its sign, or NaN. These behave as they do in a float.
    Special(f64),
    Short(Short),
    /// A literal with more digits than a [`Short`] holds.
    Long(Rc<Decimal>),
}

impl Number {
    pub const ZERO: Self = Self::Special(0.0);

    /// `literal` is digits, perhaps with a point among them and a `-` before.
    pub fn parse(literal: &str) -> Self {
        let unsigned = literal.trim_start_matches('-');
        let sign: i8 = if unsigned.len() < literal.len() { -1 } else { 1 };
        let point = unsigned.bytes().position(|byte| byte == b'.');
        let places = point.map_or(0, |point| unsigned.len() - point - 1) as isize;
        // A million zeros at either end cost nothing as an exponent.
        let leading = unsigned.trim_end_matches(['0', '.']);
        let zeros = unsigned[leading.len()..].bytes().filter(u8::is_ascii_digit).count();
        let exponent = zeros as isize - places;
        let significant = leading.trim_start_matches(['0', '.']);
        if significant.is_empty() {
            Self::Special(0.0 * f64::from(sign))
        } else if significant.len() <= Short::MOST_DIGITS {
            let digits = significant.bytes().filter(u8::is_ascii_digit);
            let digits = digits.fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0'));
            Self::Short(Short { digits: digits * i128::from(sign), exponent })
        } else {
            let digits: IBig = significant.replace('.', "").parse().expect("only digits are left");
            Self::Long(Rc::new(Decimal::new(digits * sign, exponent)))
        }
    }

    pub fn apply(&self, operator: Arithmetic, other: &Self) -> Self {
        let exact = match (self, other) {
            (Self::Short(left), Self::Short(right)) => match operator {
                Arithmetic::Add => left.add(*right),
                Arithmetic::Subtract => left.add(Short { digits: -right.digits, ..*right }),
                Arithmetic::Multiply => left.multiply(*right),
                Arithmetic::Divide => left.divide(*right),
            },
            (Self::Special(_), _) | (_, Self::Special(_)) => return self.special(operator, other),
            _ => None,
        };
        match exact.unwrap_or_else(|| self.by_library(operator, other)) {
            Short { digits: 0, .. } => Self::ZERO,
            result => Self::Short(result.rounded()),
        }
    }

    /// `None` if either is NaN.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Special(_), _) | (_, Self::Special(_)) => self.kind().partial_cmp(&other.kind()),
            // Rounding never changes a sign, nor makes a zero.
            _ => self.apply(Arithmetic::Subtract, other).kind().partial_cmp(&0.0),
        }
    }

    /// Writes the value with no exponent, in pieces of bounded size.
    pub fn write<E>(&self, mut write: impl FnMut(&str) -> Result<(), E>) -> Result<(), E> {
        let (digits, exponent) = match self {
            Self::Special(zero) if *zero == 0.0 => return write("0"),
            Self::Special(nan) if nan.is_nan() => return write("NaN"),
            Self::Special(value) => {
                return write(if *value < 0.0 { "-Infinity" } else { "Infinity" });
            }
            Self::Short(short) => (short.digits.to_string(), short.exponent),
            Self::Long(long) => (long.significand().to_string(), long.exponent()),
        };
        let (sign, digits) = digits.split_at(usize::from(digits.starts_with('-')));
        let point = digits.len() as isize + exponent;
        let digits = digits.trim_end_matches('0');
        write(sign)?;
        if point <= 0 {
            write("0.")?;
            write_zeros(point.unsigned_abs(), &mut write)?;
            write(digits)
        } else if let Some(zeros) = point.unsigned_abs().checked_sub(digits.len()) {
            write(digits)?;
            write_zeros(zeros, &mut write)
        } else {
            let (whole, fraction) = digits.split_at(point.unsigned_abs());
            [whole, ".", fraction].into_iter().try_for_each(write)
        }
    }

    /// The float that behaves like this number beside a special one: itself, or its sign.
    fn kind(&self) -> f64 {
        match self {
            Self::Special(value) => *value,
            Self::Short(short) => short.digits.signum() as f64,
            Self::Long(long) if *long.significand() < IBig::ZERO => -1.0,
            Self::Long(_) => 1.0,
        }
    }

    fn special(&self, operator: Arithmetic, other: &Self) -> Self {
        let (left, right) = (self.kind(), other.kind());
        let kind = match operator {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left * right,
            Arithmetic::Divide => left / right,
        };
        if !kind.is_normal() {
            return Self::Special(kind);
        }
        // A sum with zero is the other term, perhaps negated, and rounded like any result.
        let term = if left == 0.0 { other } else { self };
        let sign = Self::Short(Short { digits: (kind * term.kind()) as i128, exponent: 0 });
        term.apply(Arithmetic::Multiply, &sign)
    }

    /// The result, cut off two digits after those that are kept.
    #[cold]
    fn by_library(&self, operator: Arithmetic, other: &Self) -> Short {
        let context = Context::<TowardZero>::new(PRECISION as usize + 2);
        let (left, right) = (&*self.decimal(), &*other.decimal());
        let result = match operator {
            Arithmetic::Add => context.add(left, right),
            Arithmetic::Subtract => context.sub(left, right),
            Arithmetic::Multiply => context.mul(left, right),
            Arithmetic::Divide => context.div(left, right),
        };
        // No name holds a value, so exponents grow no faster than the source does.
        let result = result.expect("finite operands other than zero have a finite result");
        let (digits, exponent) = result.value().into_repr().into_parts();
        Short { digits: digits.try_into().expect("the context keeps few digits"), exponent }
    }

    fn decimal(&self) -> Cow<'_, Decimal> {
        match self {
            Self::Special(_) => unreachable!("special values never reach the library"),
            Self::Short(short) => Cow::Owned(Decimal::new(short.digits.into(), short.exponent)),
            Self::Long(long) => Cow::Borrowed(long),
        }
    }
}

fn write_zeros<E>(count: usize, write: &mut impl FnMut(&str) -> Result<(), E>) -> Result<(), E> {
    const PIECE: usize = 1 << 16;
    let zeros = "0".repeat(count.min(PIECE));
    (0..count).step_by(PIECE).try_for_each(|done| write(&zeros[..PIECE.min(count - done)]))
}
