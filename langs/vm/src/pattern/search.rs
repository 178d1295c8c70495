//! Running a pattern over a string, by backtracking.
//!
//! A search that goes on for long starts to note where each loop has already been, so that the
//! usual exponential patterns, such as `(a+)+b`, end soon.

use std::ops::Range;
use std::rc::Rc;

use fixedbitset::FixedBitSet;

use super::class::{LINE_ENDS, any_case, includes, word_letters};
use super::flags::Flags;
use super::parse::{Anchor, Count, ENDLESS};
use super::program::{Pattern, Step};
use crate::{Loan, Outcome, Str, Units, Vm};

const UNSET: u32 = u32::MAX;
/// How much work is done between two looks at the interrupt.
const STRETCH: usize = 1 << 14;

/// What to do when a path fails. `step` is where to go on.
#[derive(Clone, Copy)]
enum Retry {
    At {
        step: u32,
        position: u32,
    },
    Restore {
        register: u32,
        value: u32,
    },
    /// A greedy run gives back a character, as far as `least`.
    Shorter {
        step: u32,
        position: u32,
        least: u32,
    },
    /// A lazy run takes another, up to `left` more.
    Longer {
        step: u32,
        position: u32,
        left: u32,
    },
}

#[derive(Clone, Copy)]
struct Subject<'a, U> {
    units: &'a [U],
    is_unicode: bool,
}

impl<U: Copy + Into<u32>> Subject<'_, U> {
    #[inline(always)]
    fn unit(self, position: usize) -> Option<u32> {
        self.units.get(position).map(|&unit| unit.into())
    }

    #[inline(always)]
    fn pair_at(self, position: usize) -> Option<u32> {
        if size_of::<U>() == 1 || !self.is_unicode {
            return None;
        }
        match (self.unit(position)?, self.unit(position + 1)?) {
            (high @ 0xd800..0xdc00, low @ 0xdc00..0xe000) => {
                Some(0x10000 + ((high & 0x3ff) << 10 | low & 0x3ff))
            }
            _ => None,
        }
    }

    /// The character on one side of a position, and the position beyond it.
    #[inline(always)]
    fn read(self, position: usize, is_backward: bool) -> Option<(u32, usize)> {
        if is_backward {
            let pair =
                position.checked_sub(2).and_then(|start| Some((self.pair_at(start)?, start)));
            pair.or_else(|| Some((self.unit(position.checked_sub(1)?)?, position - 1)))
        } else {
            let pair = self.pair_at(position).map(|code| (code, position + 2));
            pair.or_else(|| Some((self.unit(position)?, position + 1)))
        }
    }

    fn is_at(self, anchor: Anchor, flags: Flags, position: usize) -> bool {
        let (before, after) = (self.unit(position.wrapping_sub(1)), self.unit(position));
        let ends_line = |unit| flags.contains(Flags::MULTILINE) && includes(LINE_ENDS, unit);
        let is_word = |unit: Option<u32>| unit.is_some_and(|it| includes(word_letters(flags), it));
        match anchor {
            Anchor::Start => before.is_none_or(ends_line),
            Anchor::End => after.is_none_or(ends_line),
            Anchor::WordEdge => is_word(before) != is_word(after),
            Anchor::NotWordEdge => is_word(before) == is_word(after),
        }
    }

    /// The position beyond a second copy of `original`.
    fn repeat_of(
        self,
        original: Range<usize>,
        mut position: usize,
        is_backward: bool,
        flags: Flags,
    ) -> Option<usize> {
        let original = Self { units: &self.units[original], ..self };
        let mut at = if is_backward { original.units.len() } else { 0 };
        while let Some((wanted, beyond)) = original.read(at, is_backward) {
            let (found, next) = self.read(position, is_backward)?;
            let is_alike =
                || flags.contains(Flags::IGNORE_CASE) && any_case(found, flags, |it| it == wanted);
            (at, position) = (found == wanted || is_alike()).then_some((beyond, next))?;
        }
        Some(position)
    }
}

pub(crate) struct Search {
    pub pattern: Rc<Pattern>,
    registers: Vec<u32>,
    retries: Vec<Retry>,
    /// For each position, the memos that have been reached there. Empty until it is worth having.
    visited: FixedBitSet,
    work: usize,
    next_look: usize,
    loan: Loan,
}

impl Search {
    pub(super) fn new(vm: &mut Vm, pattern: Rc<Pattern>) -> Outcome<Self> {
        let loan = vm.borrow_room(pattern.registers as usize * size_of::<u32>())?;
        let registers = vec![UNSET; pattern.registers as usize];
        Ok(Self {
            pattern,
            registers,
            retries: Vec::new(),
            visited: FixedBitSet::new(),
            work: 0,
            next_look: 0,
            loan,
        })
    }

    /// What a group took in the latest match.
    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        let (start, end) = (self.registers[2 * number], self.registers[2 * number + 1]);
        (start != UNSET).then_some(start as usize..end as usize)
    }

    /// The first match from a position on, or exactly there if the pattern is sticky.
    pub fn find(&mut self, vm: &mut Vm, text: Str, from: usize) -> Outcome<Option<Range<usize>>> {
        let is_unicode = self.pattern.flags.contains(Flags::UNICODE);
        (self.work, self.next_look) = (0, STRETCH);
        self.registers.fill(UNSET);
        self.retries.clear();
        self.visited = FixedBitSet::new();
        vm.poll()?;
        match text.units() {
            _ if from > text.len() => Ok(None),
            Units::Narrow(units) => self.scan(vm, Subject { units, is_unicode }, from),
            Units::Wide(units) => self.scan(vm, Subject { units, is_unicode }, from),
        }
    }

    /// Where to look for the next match, so that an empty one is not found again.
    pub fn after(&self, text: Str, found: &Range<usize>) -> usize {
        let is_unicode = self.pattern.flags.contains(Flags::UNICODE);
        let is_pair = |units| Subject { units, is_unicode }.pair_at(found.end).is_some();
        let width = 1 + usize::from(matches!(text.units(), Units::Wide(units) if is_pair(units)));
        found.end + if found.is_empty() { width } else { 0 }
    }

    fn scan<U: Copy + Into<u32>>(
        &mut self,
        vm: &mut Vm,
        subject: Subject<U>,
        from: usize,
    ) -> Outcome<Option<Range<usize>>> {
        let pattern = self.pattern.clone();
        let first = pattern.steps.iter().find(|step| !matches!(step, Step::Mark { .. }));
        let is_anchored = pattern.flags.contains(Flags::STICKY)
            || matches!(first, Some(Step::Anchor(Anchor::Start, flags)) if !flags.contains(Flags::MULTILINE));
        let mut start = from - usize::from(from > 0 && subject.pair_at(from - 1).is_some());
        loop {
            let next = subject.read(start, false);
            let may_start = match first {
                Some(&Step::Unit(unit)) => next.is_some_and(|(code, _)| code == u32::from(unit)),
                Some(
                    &(Step::One { class, .. }
                    | Step::Run { class, count: Count { least: 1.., .. }, .. }),
                ) => {
                    self.spend(vm, 1, subject.units.len())?;
                    next.is_some_and(|(code, _)| pattern.classes[class as usize].contains(code))
                }
                _ => true,
            };
            if may_start && let Some(end) = self.run(vm, &pattern, subject, 0, start)? {
                self.registers[..2].copy_from_slice(&[start as u32, end as u32]);
                return Ok(Some(start..end));
            }
            let Some((_, beyond)) = next.filter(|_| !is_anchored) else { return Ok(None) };
            start = beyond;
        }
    }

    #[inline(always)]
    fn spend(&mut self, vm: &mut Vm, work: usize, length: usize) -> Outcome<()> {
        self.work += work;
        if self.work < self.next_look { Ok(()) } else { self.take_stock(vm, length) }
    }

    #[cold]
    fn take_stock(&mut self, vm: &mut Vm, length: usize) -> Outcome<()> {
        self.next_look = self.work + STRETCH;
        let bits = (self.pattern.memos as usize).saturating_mul(length + 1);
        if self.visited.is_empty()
            && self.work / 16 > bits
            && (bits as u64) < vm.host().limits().memory
        {
            self.borrow(vm, self.retries.capacity(), bits)?;
            self.visited.grow(bits);
        }
        vm.poll()
    }

    fn borrow(&mut self, vm: &mut Vm, retries: usize, bits: usize) -> Outcome<()> {
        self.loan
            .resize(vm, size_of_val(&*self.registers) + retries * size_of::<Retry>() + bits / 8)
    }

    #[inline(always)]
    fn push(&mut self, vm: &mut Vm, retry: Retry) -> Outcome<()> {
        if self.retries.len() == self.retries.capacity() {
            let more = self.retries.len() / 2 + 32;
            self.borrow(vm, self.retries.len() + more, self.visited.len())?;
            self.retries.reserve_exact(more);
        }
        self.retries.push(retry);
        Ok(())
    }

    #[inline(always)]
    fn set(&mut self, vm: &mut Vm, register: u32, new: u32) -> Outcome<()> {
        let value = std::mem::replace(&mut self.registers[register as usize], new);
        if value == new { Ok(()) } else { self.push(vm, Retry::Restore { register, value }) }
    }

    /// The position at which the steps from `step` on reach an `Accept`. If they cannot, the
    /// registers are left as they were.
    fn run<U: Copy + Into<u32>>(
        &mut self,
        vm: &mut Vm,
        pattern: &Pattern,
        subject: Subject<U>,
        mut step: u32,
        mut position: usize,
    ) -> Outcome<Option<usize>> {
        let (floor, length) = (self.retries.len(), subject.units.len());
        let take = |class: u32, position, is_backward| {
            let (code, beyond) = subject.read(position, is_backward)?;
            pattern.classes[class as usize].contains(code).then_some(beyond)
        };
        loop {
            self.spend(vm, 1, length)?;
            let (current, here) = (pattern.steps[step as usize], position as u32);
            step += 1;
            let mut reached = Some(position);
            match current {
                Step::Unit(unit) => {
                    reached = (subject.unit(position) == Some(unit.into())).then_some(position + 1)
                }
                Step::One { class, is_backward } => reached = take(class, position, is_backward),
                Step::Run { class, is_backward, count } => {
                    let (mut taken, mut least) = (0, here);
                    let wanted = if count.is_greedy { count.most } else { count.least };
                    while taken < wanted
                        && let Some(beyond) = take(class, position, is_backward)
                    {
                        self.spend(vm, 1, length)?;
                        (taken, position) = (taken + 1, beyond);
                        if taken == count.least {
                            least = position as u32;
                        }
                    }
                    reached = (taken >= count.least).then_some(position);
                    let position = position as u32;
                    if taken > count.least {
                        self.push(vm, Retry::Shorter { step, position, least })?;
                    } else if reached.is_some() && !count.is_greedy && taken < count.most {
                        self.push(vm, Retry::Longer { step, position, left: count.most - taken })?;
                    }
                }
                Step::Fork { to } => self.push(vm, Retry::At { step: to, position: here })?,
                Step::Jump { to } => step = to,
                Step::Mark { register } => self.set(vm, register, here)?,
                Step::Capture { group, mark } => {
                    let there = self.registers[mark as usize];
                    self.set(vm, 2 * group, here.min(there))?;
                    self.set(vm, 2 * group + 1, here.max(there))?;
                }
                Step::Forget { first_group, end_group } => {
                    self.work += (end_group - first_group) as usize;
                    (first_group..end_group)
                        .try_for_each(|group| self.set(vm, 2 * group, UNSET))?;
                }
                Step::Begin { rounds } => self.set(vm, rounds, 0)?,
                Step::Round { rounds, count, to } => match self.registers[rounds as usize] {
                    done if done < count.least => {}
                    done if done >= count.most => step = to,
                    _ if count.is_greedy => {
                        self.push(vm, Retry::At { step: to, position: here })?
                    }
                    _ => self.push(
                        vm,
                        Retry::At { step: std::mem::replace(&mut step, to), position: here },
                    )?,
                },
                Step::Again { rounds, count, to, memo } => {
                    let done = self.registers[rounds as usize];
                    let is_futile = match memo {
                        _ if self.registers[rounds as usize + 1] == here => done >= count.least,
                        Some(memo) if !self.visited.is_empty() => {
                            self.visited.put(position * pattern.memos as usize + memo as usize)
                        }
                        _ => false,
                    };
                    if is_futile {
                        reached = None;
                    } else if done < count.least || count.most != ENDLESS {
                        self.set(vm, rounds, done + 1)?;
                    }
                    step = to;
                }
                Step::Look { is_negated, to } => {
                    let before = self.retries.len();
                    let is_there = self.run(vm, pattern, subject, step, position)?.is_some();
                    self.work += self.retries.len() - before;
                    // Its captures stand, but it is never tried another way.
                    let is_choice = |retry: &mut Retry| !matches!(retry, Retry::Restore { .. });
                    self.retries.extract_if(before.., is_choice).for_each(drop);
                    (step, reached) = (to, reached.filter(|_| is_there != is_negated));
                }
                Step::Reference { group, is_backward, flags } => {
                    let original = self.group(group as usize).unwrap_or_default();
                    self.work += original.len();
                    reached = subject.repeat_of(original, position, is_backward, flags);
                }
                Step::Anchor(anchor, flags) => {
                    reached = reached.filter(|_| subject.is_at(anchor, flags, position))
                }
                Step::Accept => return Ok(Some(position)),
            }
            (step, position) = match reached {
                Some(position) => (step, position),
                None if let Some(place) = self.backtrack(pattern, subject, floor) => place,
                None => return Ok(None),
            };
        }
    }

    /// The step and the position of the latest choice that has another way to go.
    #[inline(always)]
    fn backtrack<U: Copy + Into<u32>>(
        &mut self,
        pattern: &Pattern,
        subject: Subject<U>,
        floor: usize,
    ) -> Option<(u32, usize)> {
        while self.retries.len() > floor {
            match self.retries.pop()? {
                Retry::At { step, position } => return Some((step, position as usize)),
                Retry::Restore { register, value } => self.registers[register as usize] = value,
                Retry::Shorter { step, position, least } => {
                    let (_, back) = subject.read(position as usize, position > least)?;
                    if back != least as usize {
                        self.retries.push(Retry::Shorter { step, position: back as u32, least });
                    }
                    return Some((step, back));
                }
                Retry::Longer { step, position, left } => {
                    if let Step::Run { class, is_backward, .. } = pattern.steps[step as usize - 1]
                        && let Some((code, beyond)) = subject.read(position as usize, is_backward)
                        && pattern.classes[class as usize].contains(code)
                    {
                        if left > 1 {
                            self.retries.push(Retry::Longer {
                                step,
                                position: beyond as u32,
                                left: left - 1,
                            });
                        }
                        return Some((step, beyond));
                    }
                }
            }
        }
        None
    }
}
