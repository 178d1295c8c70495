//! `sort`. Rust's own cannot stop on a failure, and may panic when a comparison contradicts itself.
//!
//! This is a stable merge sort of natural runs. Below [`SHORT`] elements it makes the comparisons
//! that Node makes, so even an inconsistent one gives Node's order.

use super::ranking::{Ranking, rank_of};
use crate::integrity::Integrity;
use crate::library::iterator::dense_copy;
use crate::library::scratch::with_elements;
use crate::{Array, Call, Native, Outcome, Value, Vm};

const SHORT: usize = 64;
/// How long insertion makes each run of a longer array.
const RUN: usize = 8;
/// Sorting by rank cannot be stopped, and takes some tens of milliseconds for this many.
const MAX_RANKED: usize = 1 << 21;

pub static METHODS: &[Native] = &[
    Native::new("sort", 1, |vm, call| {
        let array = call.this_array_below(vm, Integrity::Frozen)?;
        sort(vm, call, array)
    }),
    Native::new("toSorted", 1, |vm, call| {
        let copy = dense_copy(vm, call.this_array()?)?;
        sort(vm, call, copy)
    }),
];

/// `undefined` goes after everything else, and holes after that.
fn sort(vm: &mut Vm, call: Call, array: Array) -> Outcome {
    let compare = call.given(0).map(|_| call.function(0)).transpose()?;
    let (length, defined, mut undefined) = (array.len(), vm.new_array(&[])?, 0);
    defined.reserve(vm, length)?;
    for value in (0..length).filter_map(|position| array.get(position)) {
        if value.is_undefined() { undefined += 1 } else { defined.push(vm, value)? }
    }
    with_elements(vm, defined, |vm, values| {
        match compare {
            Some(compare) => sort_by(vm, values, compare)?,
            None => sort_as_strings(vm, values)?,
        }
        let sorted = values.iter().copied().chain(std::iter::repeat_n(Value::UNDEFINED, undefined));
        sorted.enumerate().try_for_each(|(position, value)| array.set(vm, position, value))?;
        (values.len() + undefined..length).for_each(|position| _ = array.replace(position, None));
        Ok(array.into())
    })
}

fn sort_by(vm: &mut Vm, values: &mut [Value], compare: Value) -> Outcome<()> {
    let ranking = compare.as_function().filter(|_| is_worth_ranking(values));
    let ranking = ranking.and_then(|compare| Ranking::of(vm, compare));
    let ranks = ranking.map_or(Ok(None), |ranking| ranking.ranks(vm, values))?;
    sort_ranked(vm, values, ranks, |vm, left, right| {
        let order = vm.call(compare, &[left, right])?;
        Ok(vm.to_number(order)? < 0.0)
    })
}

fn is_worth_ranking<T>(items: &[T]) -> bool {
    (SHORT..=MAX_RANKED).contains(&items.len())
}

/// `is_less` orders the items of each rank, unless the flag beside the ranks says that they are equal.
fn sort_ranked<T: Copy>(
    vm: &mut Vm,
    items: &mut [T],
    ranks: Option<(Vec<u64>, bool)>,
    is_less: impl Fn(&mut Vm, T, T) -> Outcome<bool>,
) -> Outcome<()> {
    let Some((ranks, are_ties_equal)) = ranks else { return merge_sort(vm, items, &is_less) };
    let _loan = vm.borrow_room(size_of_val(&*ranks) + 2 * items.len() * size_of::<(u64, T)>())?;
    let mut ranked: Vec<_> = ranks.into_iter().zip(items.iter().copied()).collect();
    ranked.sort_by_key(|&(rank, _)| rank);
    items.iter_mut().zip(&ranked).for_each(|(slot, &(_, item))| *slot = item);
    let mut start = 0;
    for ties in ranked.chunk_by(|left, right| left.0 == right.0).take_while(|_| !are_ties_equal) {
        if ties.len() > 1 {
            merge_sort(vm, &mut items[start..][..ties.len()], &is_less)?;
        }
        start += ties.len();
    }
    Ok(())
}

fn sort_as_strings(vm: &mut Vm, values: &mut [Value]) -> Outcome<()> {
    if values.len() < 2 {
        return Ok(());
    }
    let _loan = vm.borrow_room(2 * size_of_val(values))?;
    let (keeper, mut keyed) = (vm.new_array(&[])?, Vec::with_capacity(values.len()));
    let _root = vm.root(keeper);
    for &value in values.iter() {
        let key = vm.to_string(value)?;
        keeper.push(vm, key.into())?;
        keyed.push((key, value));
    }
    let ranks = || keyed.iter().map(|&(key, _)| rank_of(key.into())).collect::<Option<_>>();
    let ranks = is_worth_ranking(&keyed).then(ranks).flatten().map(|ranks| (ranks, false));
    sort_ranked(vm, &mut keyed, ranks, |vm, left, right| vm.poll().map(|()| left.0 < right.0))?;
    values.iter_mut().zip(keyed).for_each(|(slot, (_, value))| *slot = value);
    Ok(())
}

fn merge_sort<T: Copy>(
    vm: &mut Vm,
    items: &mut [T],
    is_less: impl Fn(&mut Vm, T, T) -> Outcome<bool>,
) -> Outcome<()> {
    let _loan = vm.borrow_room(size_of_val(items))?;
    let is_less = &mut |left, right| is_less(vm, left, right);
    let least = if items.len() < SHORT { SHORT } else { RUN };
    let (mut starts, mut end, mut spare) = (Vec::<usize>::new(), 0, Vec::new());
    while end < items.len() {
        starts.push(end);
        end += make_run(&mut items[end..], least, is_less)?;
        // Each run is kept over twice as long as the next, so merges are of like sizes.
        while let [.., left, right] = starts[..]
            && (end == items.len() || right - left <= 2 * (end - right))
        {
            merge(&mut items[left..end], right - left, &mut spare, is_less)?;
            starts.pop();
        }
    }
    Ok(())
}

/// Sorts at least `least` items from the start, and says how many.
fn make_run<T: Copy>(
    items: &mut [T],
    least: usize,
    is_less: &mut impl FnMut(T, T) -> Outcome<bool>,
) -> Outcome<usize> {
    let &mut [first, second, ..] = items else { return Ok(items.len()) };
    let (is_falling, mut length) = (is_less(second, first)?, 2);
    while length < items.len() && is_less(items[length], items[length - 1])? == is_falling {
        length += 1;
    }
    if is_falling {
        items[..length].reverse();
    }
    while length < least.min(items.len()) {
        let (item, mut low, mut high) = (items[length], 0, length);
        while low < high {
            let middle = low.midpoint(high);
            if is_less(item, items[middle])? { high = middle } else { low = middle + 1 }
        }
        items.copy_within(low..length, low + 1);
        items[low] = item;
        length += 1;
    }
    Ok(length)
}

fn merge<T: Copy>(
    items: &mut [T],
    middle: usize,
    spare: &mut Vec<T>,
    is_less: &mut impl FnMut(T, T) -> Outcome<bool>,
) -> Outcome<()> {
    spare.clear();
    spare.reserve_exact(middle);
    spare.extend_from_slice(&items[..middle]);
    let (mut left, mut right) = (0, middle);
    while left < middle && right < items.len() {
        let takes_right = is_less(items[right], spare[left])?;
        items[left + right - middle] = if takes_right { items[right] } else { spare[left] };
        right += usize::from(takes_right);
        left += usize::from(!takes_right);
    }
    items[left + right - middle..right].copy_from_slice(&spare[left..]);
    Ok(())
}
