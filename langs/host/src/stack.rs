//! A native stack with room for the deepest nesting and calls that the limits allow.

use std::hint::black_box;
use std::sync::LazyLock;

const MOST: usize = 1 << 30;
const LEAST: usize = 32 << 20;

/// Only reserved: pages that are never reached cost nothing. A small computer refuses to promise
/// more than it has, though, so this is the most that it would grant twice over.
static SIZE: LazyLock<usize> = LazyLock::new(|| {
    let is_granted =
        |size: &usize| black_box(&mut Vec::<u8>::new()).try_reserve_exact(2 * size - 1).is_ok();
    std::iter::successors(Some(MOST), |size| (*size > LEAST).then_some(size / 2))
        .find(is_granted)
        .unwrap_or(LEAST)
});

/// Runs `work` on such a stack, unless this is one already.
pub fn on_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(*SIZE / 2, *SIZE, work)
}
