//! Numbers in English words: `seven`, `twentyOne`, `three hundred and five`.

const SMALL: [&str; 20] = [
    "zero",
    "one",
    "two",
    "three",
    "four",
    "five",
    "six",
    "seven",
    "eight",
    "nine",
    "ten",
    "eleven",
    "twelve",
    "thirteen",
    "fourteen",
    "fifteen",
    "sixteen",
    "seventeen",
    "eighteen",
    "nineteen",
];
const TENS: [&str; 8] =
    ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"];
const SCALES: [(&str, f64); 5] =
    [("trillion", 1e12), ("billion", 1e9), ("million", 1e6), ("thousand", 1e3), ("hundred", 1e2)];

pub fn value(name: &str) -> Option<f64> {
    let is_plausible = name.len() < 200 && name.starts_with(|c: char| c.is_ascii_lowercase());
    if !is_plausible {
        return None;
    }
    let letters = name.replace(" and ", "").replace([' ', '_'], "").to_ascii_lowercase();
    if letters == SMALL[0] { Some(0.0) } else { positive(&letters, &SCALES) }
}

/// A number that uses only these scales, largest first.
fn positive(letters: &str, scales: &[(&str, f64)]) -> Option<f64> {
    let Some(((word, scale), smaller)) = scales.split_first() else {
        return below_a_hundred(letters);
    };
    let part = |letters: &str, absent: f64| match letters {
        "" => Some(absent),
        _ => positive(letters, smaller),
    };
    match letters.split_once(word) {
        Some((count, rest)) => Some(part(count, 1.0)? * scale + part(rest, 0.0)?),
        None => positive(letters, smaller),
    }
}

fn below_a_hundred(letters: &str) -> Option<f64> {
    let among = |words: &[&str], letters: &str| words.iter().position(|word| *word == letters);
    let compound = || {
        let (tens, rest) = TENS
            .iter()
            .zip(2..)
            .find_map(|(word, tens)| Some((tens, letters.strip_prefix(word)?)))?;
        Some(tens * 10 + if rest.is_empty() { 0 } else { among(&SMALL[1..10], rest)? + 1 })
    };
    among(&SMALL[1..], letters).map(|at| at + 1).or_else(compound).map(|number| number as f64)
}
