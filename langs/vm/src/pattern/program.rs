//! From a pattern's syntax to the steps that a search takes.

use indexmap::IndexMap;

use super::class::Class;
use super::flags::Flags;
use super::parse::{Anchor, Count, ENDLESS, Node, Syntax, Target};
use crate::Loan;

/// The first registers hold each group's start and end. `to` is the number of a step.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// One unit, read forwards.
    Unit(u16),
    One {
        class: u32,
        is_backward: bool,
    },
    /// A repetition of one character, which leaves one choice however long it is.
    Run {
        class: u32,
        is_backward: bool,
        count: Count,
    },
    /// Goes on, and tries `to` if that fails.
    Fork {
        to: u32,
    },
    Jump {
        to: u32,
    },
    /// Notes the position.
    Mark {
        register: u32,
    },
    /// Sets a group to what lies between the mark and here.
    Capture {
        group: u32,
        mark: u32,
    },
    Forget {
        first_group: u32,
        end_group: u32,
    },
    /// A loop has two registers: its rounds so far, then the mark of this round's start.
    Begin {
        rounds: u32,
    },
    /// Starts a round, or leaves for `to`.
    Round {
        rounds: u32,
        count: Count,
        to: u32,
    },
    /// Ends a round. If it has a `memo`, what follows depends on the position alone.
    Again {
        rounds: u32,
        count: Count,
        to: u32,
        memo: Option<u32>,
    },
    /// Its body follows, up to an `Accept`. `to` is what comes after that.
    Look {
        is_negated: bool,
        to: u32,
    },
    Reference {
        group: u32,
        is_backward: bool,
        flags: Flags,
    },
    Anchor(Anchor, Flags),
    Accept,
}

pub(crate) struct Pattern {
    pub(super) steps: Vec<Step>,
    pub(super) classes: Vec<Class>,
    pub(super) registers: u32,
    pub(super) memos: u32,
    pub(super) bytes: usize,
    pub(super) loan: Option<Loan>,
    pub flags: Flags,
    /// The whole match is group 0, and is counted.
    pub groups: usize,
    pub names: IndexMap<String, u32>,
}

#[derive(Clone, Copy)]
struct Context {
    is_backward: bool,
    /// Whether no count, capture or look-around bears on what happens after this place.
    is_memoryless: bool,
}

impl Pattern {
    pub(super) fn new(syntax: Syntax, flags: Flags) -> Result<Self, String> {
        let Syntax { root, groups, names, has_references, bytes } = syntax;
        let (steps, classes) = (Vec::new(), Vec::new());
        let mut pattern = Self {
            steps,
            classes,
            registers: 2 * groups,
            memos: 0,
            bytes,
            loan: None,
            flags,
            groups: groups as usize,
            names,
        };
        pattern.add(root, Context { is_backward: false, is_memoryless: !has_references })?;
        pattern.emit(Step::Accept);
        Ok(pattern)
    }

    fn emit(&mut self, step: Step) -> u32 {
        self.steps.push(step);
        self.steps.len() as u32 - 1
    }

    /// Aims a step at the next one to be emitted.
    fn land(&mut self, from: u32) {
        let next = self.steps.len() as u32;
        if let Step::Fork { to }
        | Step::Jump { to }
        | Step::Round { to, .. }
        | Step::Look { to, .. } = &mut self.steps[from as usize]
        {
            *to = next;
        }
    }

    fn reserve(&mut self, registers: u32) -> u32 {
        self.registers += registers;
        self.registers - registers
    }

    fn keep(&mut self, class: Class) -> u32 {
        self.classes.push(class);
        self.classes.len() as u32 - 1
    }

    fn add(&mut self, node: Node, context: Context) -> Result<(), String> {
        let is_backward = context.is_backward;
        match node {
            Node::Literal(code @ (..0xd800 | 0xe000..=0xffff)) if !is_backward => {
                _ = self.emit(Step::Unit(code as u16))
            }
            Node::Literal(code) => self.add(Node::Class(only(code)), context)?,
            Node::Class(class) => {
                let class = self.keep(class);
                self.emit(Step::One { class, is_backward });
            }
            Node::Sequence(mut parts) => {
                if is_backward {
                    parts.reverse();
                }
                parts.into_iter().try_for_each(|part| self.add(part, context))?;
            }
            Node::Choice(mut options) => {
                let (last, mut ends) = (options.pop(), Vec::new());
                for option in options {
                    let fork = self.emit(Step::Fork { to: 0 });
                    self.add(option, context)?;
                    ends.push(self.emit(Step::Jump { to: 0 }));
                    self.land(fork);
                }
                last.into_iter().try_for_each(|option| self.add(option, context))?;
                ends.into_iter().for_each(|end| self.land(end));
            }
            Node::Group(group, body) => {
                let mark = self.reserve(1);
                self.emit(Step::Mark { register: mark });
                self.add(*body, context)?;
                self.emit(Step::Capture { group, mark });
            }
            Node::Repeat { body, count, groups } => {
                self.add_repeat(*body, count, groups, context)?
            }
            Node::Look { body, is_behind, is_negated } => {
                let look = self.emit(Step::Look { is_negated, to: 0 });
                self.add(*body, Context { is_backward: is_behind, is_memoryless: false })?;
                self.emit(Step::Accept);
                self.land(look);
            }
            Node::Reference(target, flags) => {
                let group = match target {
                    Target::Number(number) => number,
                    Target::Name(name) => *self.names.get(&name).ok_or("a `\\k` names no group")?,
                };
                self.emit(Step::Reference { group, is_backward, flags });
            }
            Node::Anchor(anchor, flags) => _ = self.emit(Step::Anchor(anchor, flags)),
        }
        Ok(())
    }

    fn add_repeat(
        &mut self,
        body: Node,
        count: Count,
        groups: std::ops::Range<u32>,
        context: Context,
    ) -> Result<(), String> {
        let class = match body {
            Node::Literal(code) => only(code),
            Node::Class(class) => class,
            _ => {
                let is_uncounted = count.most == 1 || (count.least <= 1 && count.most == ENDLESS);
                let is_memoryless = context.is_memoryless && is_uncounted;
                let rounds = self.reserve(2);
                self.emit(Step::Begin { rounds });
                let to = self.emit(Step::Round { rounds, count, to: 0 });
                self.emit(Step::Mark { register: rounds + 1 });
                if !groups.is_empty() {
                    self.emit(Step::Forget { first_group: groups.start, end_group: groups.end });
                }
                self.add(body, Context { is_memoryless, ..context })?;
                self.emit(Step::Again {
                    rounds,
                    count,
                    to,
                    memo: is_memoryless.then_some(self.memos),
                });
                self.memos += u32::from(is_memoryless);
                self.land(to);
                return Ok(());
            }
        };
        let class = self.keep(class);
        self.emit(Step::Run { class, is_backward: context.is_backward, count });
        Ok(())
    }
}

fn only(code: u32) -> Class {
    Class::new(vec![(code, code)], false, Flags::empty())
}
