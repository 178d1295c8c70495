//! Random operations, against exact arithmetic from another library.

use std::num::NonZeroU64;

use bigdecimal::{BigDecimal, RoundingMode, Zero};
use fastrand::Rng;

use crate::result;

/// Runs of 0 and 9, and a final 5, are what carries, cancellations and ties are made of.
fn literal(rng: &mut Rng) -> String {
    let alphabet = rng.choice(["0123456789", "09", "0", "9", "05", "49"]).unwrap();
    let length = rng.choice([0, 1, 3, 17, 18, 19, 20, 21, 36, 37, 38, 60]).unwrap();
    let mut digits = rng.choice(["1", "4", "9"]).unwrap().to_owned();
    digits.extend((0..length).map(|_| char::from(rng.choice(alphabet.bytes()).unwrap())));
    digits.extend(rng.choice(["", "5", "1"]));
    let zeros = "0".repeat(rng.usize(0..45));
    match rng.u8(0..12) {
        0 => digits = "0".to_owned(),
        1..=3 => digits = format!("0.{zeros}{digits}"),
        4..=6 => digits += &zeros,
        7..=9 if digits.len() > 1 => digits.insert(rng.usize(1..digits.len()), '.'),
        _ => {}
    }
    if rng.bool() { format!("-{digits}") } else { digits }
}

fn rounded(exact: &BigDecimal) -> String {
    let precision = NonZeroU64::new(20).unwrap();
    exact.with_precision_round(precision, RoundingMode::HalfUp).normalized().to_plain_string()
}

#[test]
fn operations_round_as_the_exact_result_does() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..4000 {
        let (left, right) = (literal(&mut rng), literal(&mut rng));
        let (a, b): (BigDecimal, BigDecimal) = (left.parse().unwrap(), right.parse().unwrap());
        let mut cases = vec![
            (format!("({left}) + {right}"), rounded(&(&a + &b))),
            (format!("({left}) - {right}"), rounded(&(&a - &b))),
            (format!("({left}) * {right}"), rounded(&(&a * &b))),
            (format!("({left})"), a.normalized().to_plain_string()),
            (
                format!("({left})\n< {right} ? (-1) : > {right} ? 1 : = {right} ? 0 : 9"),
                (a.cmp(&b) as i8).to_string(),
            ),
        ];
        if !b.is_zero() {
            cases.push((format!("({left}) / {right}"), rounded(&(&a / &b))));
        }
        for (program, expected) in cases {
            assert_eq!(result(&program).trim_end(), expected, "{program}");
        }
    }
}
