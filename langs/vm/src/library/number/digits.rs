//! A number that is not negative, spelt in JavaScript's other notations.
//!
//! JavaScript rounds a half up where Rust rounds it to even, so where that could matter Rust is
//! asked for more digits than are needed, and they are rounded here.

/// More digits than a double can spend on looking like a half without being one.
const GUARD: usize = 40;

/// Cuts off the last `dropped` digits, rounding half up. The result may gain a leading 1.
pub fn round_off(digits: &str, dropped: usize) -> String {
    let (kept, rest) = digits.split_at(digits.len() - dropped);
    if rest < "5" {
        return kept.to_owned();
    }
    let head = kept.trim_end_matches('9');
    let zeros = "0".repeat(kept.len() - head.len());
    match head.as_bytes().split_last() {
        Some((last, start)) => format!("{}{}{zeros}", &head[..start.len()], char::from(last + 1)),
        None => format!("1{zeros}"),
    }
}

/// Puts a decimal point before the last `decimals` digits.
fn with_point(mut digits: String, decimals: usize) -> String {
    if decimals > 0 {
        digits.insert(digits.len() - decimals, '.');
    }
    digits
}

/// The number times a power of ten, rounded, where integers can work that out exactly.
fn scaled(size: f64, decimals: usize) -> Option<u64> {
    let (fraction, exponent) = (size.to_bits() & ((1 << 52) - 1), size.to_bits() >> 52);
    let shift = 1075_u64.checked_sub(exponent).filter(|shift| (1..128).contains(shift))?;
    let product = u128::from(fraction | 1 << 52) * u128::from(10_u64.checked_pow(decimals as u32)?);
    ((product + (1 << (shift - 1))) >> shift).try_into().ok()
}

pub fn fixed(size: f64, decimals: usize) -> String {
    if let Some(scaled) = scaled(size, decimals) {
        let mut digits = String::with_capacity(24);
        let mut buffer = itoa::Buffer::new();
        let written = buffer.format(scaled);
        digits.extend(std::iter::repeat_n('0', (decimals + 1).saturating_sub(written.len())));
        return with_point(digits + written, decimals);
    }
    // A double is halfway between two decimals just when it is so between two binary fractions.
    let is_half = (size * 2_f64.powi(decimals as i32)).fract() == 0.5;
    if !is_half {
        return format!("{size:.decimals$}");
    }
    with_point(round_off(&format!("{size:.*}", decimals + 1).replace('.', ""), 1), decimals)
}

/// The digits, or with no count the fewest that tell the number apart, and the first one's power.
pub fn significant(size: f64, count: Option<usize>) -> (String, i32) {
    let text =
        count.map_or_else(|| format!("{size:e}"), |count| format!("{size:.*e}", count - 1 + GUARD));
    let (digits, power) = text.split_once('e').unwrap_or_default();
    let (digits, power) = (digits.replace('.', ""), power.parse().unwrap_or(0));
    let Some(count) = count else { return (digits, power) };
    let rounded = round_off(&digits, GUARD);
    (rounded[..count].to_owned(), power + i32::from(rounded.len() > count))
}

pub fn exponential(size: f64, decimals: Option<usize>) -> String {
    let (digits, power) = significant(size, decimals.map(|decimals| decimals + 1));
    let decimals = digits.len() - 1;
    format!("{}e{power:+}", with_point(digits, decimals))
}

pub fn precise(size: f64, count: usize) -> String {
    match significant(size, Some(count)) {
        (digits, power @ -6..0) => format!("0.{}{digits}", "0".repeat((-power - 1) as usize)),
        (digits, power @ 0..) if (power as usize) < count => {
            with_point(digits, count - 1 - power as usize)
        }
        _ => exponential(size, Some(count - 1)),
    }
}

pub fn in_radix(size: f64, radix: u32) -> String {
    let base = f64::from(radix);
    let (fraction, carries) = fraction_in_radix(size, base);
    let (mut whole, mut digits) =
        (size.floor() + f64::from(u8::from(carries)), Vec::with_capacity(64));
    // Digits that a double is too coarse to hold are zeros.
    while whole / base >= 2_f64.powi(53) {
        whole /= base;
        digits.push(0);
    }
    if whole >= 2_f64.powi(53) {
        let digit = whole % base;
        digits.push(digit as u32);
        whole = (whole - digit) / base;
    }
    let mut whole = whole as u64;
    while whole > 0 || digits.is_empty() {
        digits.push((whole % u64::from(radix)) as u32);
        whole /= u64::from(radix);
    }
    digits.reverse();
    let letters =
        digits.iter().chain(&fraction).filter_map(|&digit| char::from_digit(digit, radix));
    with_point(letters.collect(), fraction.len())
}

/// Just enough digits after the point to tell the number from its neighbours, and whether rounding
/// them carries into the whole part.
fn fraction_in_radix(size: f64, base: f64) -> (Vec<u32>, bool) {
    let (mut rest, mut digits) = (size.fract(), Vec::new());
    let mut tolerance = (0.5 * (size.next_up() - size)).max(f64::from_bits(1));
    while rest >= tolerance {
        let digit = (rest * base) as u32;
        (rest, tolerance) = (rest * base - f64::from(digit), tolerance * base);
        digits.push(digit);
        if (rest > 0.5 || rest == 0.5 && digit % 2 == 1) && rest + tolerance > 1.0 {
            while digits.pop_if(|last| f64::from(*last + 1) == base).is_some() {}
            let carries = digits.last_mut().map(|last| *last += 1).is_none();
            return (digits, carries);
        }
    }
    (digits, false)
}
