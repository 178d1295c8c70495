//! `toLocaleString` of a number, as in the `en-US` locale.

use super::digits::{round_off, significant};
use crate::library::locale::{self, Options};
use crate::{Call, ErrorKind, Failure, Outcome, Vm};

const OPTIONS: &[&str] = &[
    "style",
    "currency",
    "useGrouping",
    "minimumIntegerDigits",
    "minimumFractionDigits",
    "maximumFractionDigits",
    "minimumSignificantDigits",
    "maximumSignificantDigits",
];
/// Each one's code, its symbol, and its usual count of decimals.
const CURRENCIES: [(&str, &str, usize); 8] = [
    ("USD", "$", 2),
    ("EUR", "€", 2),
    ("GBP", "£", 2),
    ("JPY", "¥", 0),
    ("INR", "₹", 2),
    ("CAD", "CA$", 2),
    ("AUD", "A$", 2),
    ("CNY", "CN¥", 2),
];
/// These write a number that is not money in the same way.
const ALIKE: [&str; 11] =
    ["en-au", "en-ca", "en-gb", "en-ie", "en-nz", "ja", "ja-jp", "ko", "ko-kr", "zh", "zh-cn"];

/// The least and the most digits.
#[derive(Clone, Copy)]
enum Precision {
    Decimals(usize, usize),
    Significant(usize, usize),
}

pub fn text(vm: &mut Vm, call: Call, number: f64) -> Outcome<String> {
    let options = Options::new(vm, call.argument(1), OPTIONS)?;
    let style = options.word(vm, "style", &["decimal", "percent", "currency"])?;
    locale::expect(vm, call.argument(0), |tag| style != Some("currency") && ALIKE.contains(&tag))?;
    let code = options.word(vm, "currency", &CURRENCIES.map(|currency| currency.0))?;
    let (prefix, suffix, decimals) = match (style, CURRENCIES.iter().find(|it| Some(it.0) == code))
    {
        (Some("currency"), Some(&(_, symbol, decimals))) => (symbol, "", (decimals, decimals)),
        (Some("currency"), None) => {
            return Err(Failure::new("the style `currency` needs the option `currency`"));
        }
        (Some("percent"), _) => ("", "%", (0, 0)),
        _ => ("", "", (0, 3)),
    };
    let precision = precision(vm, options, decimals)?;
    let least_whole = options.count(vm, "minimumIntegerDigits", 1..=21)?.unwrap_or(1);
    let comma = if options.truth(vm, "useGrouping")? == Some(false) { "" } else { "," };

    let body = if number.is_finite() {
        let (whole, fraction) =
            rounded(number.abs(), if suffix.is_empty() { 0 } else { 2 }, precision);
        let whole = format!("{whole:0>least_whole$}");
        let thousands: Vec<_> =
            whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
        format!("{}{}{fraction}", thousands.join(comma), if fraction.is_empty() { "" } else { "." })
    } else {
        if number.is_nan() { "NaN" } else { "∞" }.to_owned()
    };
    let sign = if number.is_sign_negative() && !number.is_nan() { "-" } else { "" };
    Ok(format!("{sign}{prefix}{body}{suffix}"))
}

fn precision(vm: &mut Vm, options: Options, usual: (usize, usize)) -> Outcome<Precision> {
    let significant = [
        options.count(vm, "minimumSignificantDigits", 1..=21)?,
        options.count(vm, "maximumSignificantDigits", 1..=21)?,
    ];
    let precision = if significant == [None; 2] {
        let least = options.count(vm, "minimumFractionDigits", 0..=100)?;
        let most = options.count(vm, "maximumFractionDigits", 0..=100)?;
        let least = least.unwrap_or(usual.0.min(most.unwrap_or(usual.0)));
        Precision::Decimals(least, most.unwrap_or(usual.1.max(least)))
    } else {
        Precision::Significant(significant[0].unwrap_or(1), significant[1].unwrap_or(21))
    };
    let (Precision::Decimals(least, most) | Precision::Significant(least, most)) = precision;
    if least > most {
        let message = format!("the least count of digits, {least}, is more than the most, {most}");
        return Err(Failure::new(message).of_kind(ErrorKind::Range));
    }
    Ok(precision)
}

/// The digits before and after the point of `size` times ten to the `scale`. It is the shortest
/// decimal that is rounded, so 1.005 goes up.
fn rounded(size: f64, scale: i32, precision: Precision) -> (String, String) {
    let (digits, power) = significant(size, None);
    let power = if size == 0.0 { 0 } else { power + scale };
    let leading = (-power).max(0) as usize;
    let point = power.max(0) as usize + 1;
    let kept = match precision {
        Precision::Decimals(_, most) => point + most,
        Precision::Significant(_, most) => leading + most,
    };
    let length = kept.max(point).max(leading + digits.len());
    let padded = format!("{:0<length$}", "0".repeat(leading) + &digits);
    let all = round_off(&padded, length - kept) + &"0".repeat(length - kept);
    let (whole, fraction) = all.split_at(point + all.len() - length);
    let least = match precision {
        Precision::Decimals(least, _) => least,
        Precision::Significant(least, _) => {
            (all.find(|digit| digit != '0').unwrap_or(0) + least).saturating_sub(whole.len())
        }
    };
    (whole.to_owned(), format!("{:0<least$}", fraction.trim_end_matches('0')))
}
