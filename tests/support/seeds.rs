//! The seeds that a generated test tries. Every crate's tests include this one file.

/// The first `usual`, or the range in `ESOFS_SEEDS`, such as `100..5000`.
#[allow(clippy::disallowed_methods, reason = "a longer search is asked for from outside")]
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("ESOFS_SEEDS") else { return 0..usual };
    let (first, end) = range.split_once("..").expect("ESOFS_SEEDS is like 100..5000");
    first.parse().unwrap()..end.parse().unwrap()
}
