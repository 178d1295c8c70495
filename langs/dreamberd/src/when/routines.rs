//! The functions that all watchers share. They are the VM's code and not natives, so that the
//! native tier can inline them, and calls between them and the program stay in native code.

use esofs_vm::tree::{Class, Expression, Function, Global, Statement, Variable};
use esofs_vm::{Outcome, Value, Vm};

use super::channels::{
    DROP_PARTS, ENDED, GATHER, HOLDS, IDLE, INSERT, ITSELF, OPEN, PARTS, REMOVE, RUNNING, STALE,
    WHOLE, field, identical,
};
use crate::tree::*;

/// Past this many links, a test takes the trouble to subscribe to each channel only once.
const MOST_REPEATED_LINKS: i32 = 32;
/// How many writes that nobody hears an object pays for before it loses its parts.
const MOST_UNHEARD: i32 = 16;
const UNDEFINED: Expression = Expression::Undefined;
const RETURN: Statement = Statement::Return(UNDEFINED);

/// One run's state of `when`, and its routines.
#[derive(Debug, Clone, Copy)]
pub struct Watchers {
    /// The watcher whose condition is being tested, or `false`.
    pub reader: Global,
    /// How many watchers have been made.
    pub(super) count: Global,
    /// In a REPL, the newest of those that last for the session.
    pub lasting: Global,
    /// The object whose parts were looked up last, and those parts.
    recent: [Global; 2],
    /// `(channel)`: checks its watchers.
    pub(super) wake: Global,
    /// `(object, its parts, a named channel, a variable's channel)`: the watchers of an edit.
    pub(super) due: Global,
    /// `(source, key)`: the reader, and any that it is reading for, have read this.
    pub(super) note: Global,
    /// `(watcher, source, key)`: its test has read something other than its last test did.
    pub(super) relink: Global,
    /// `(watcher, link)`: ends the subscriptions of that link and those after it.
    pub(super) unlink: Global,
    /// `(watcher, older)`: ends it, and those between the two. Gives the older.
    pub(super) end: Global,
}

impl Watchers {
    pub fn start(vm: &mut Vm) -> Outcome<Self> {
        let this = Self {
            reader: vm.new_global()?,
            count: vm.new_global()?,
            lasting: vm.new_global()?,
            recent: [vm.new_global()?, vm.new_global()?],
            wake: vm.new_global()?,
            due: vm.new_global()?,
            note: vm.new_global()?,
            relink: vm.new_global()?,
            unlink: vm.new_global()?,
            end: vm.new_global()?,
        };
        let numbers = &mut (0..);
        let body = vec![
            assign_global(this.reader, false),
            assign_global(this.count, 0),
            assign_global(this.wake, function(numbers, wake)),
            assign_global(this.due, function(numbers, |given, own| this.due(given, own))),
            assign_global(this.note, function(numbers, |given, own| this.note(given, own))),
            assign_global(this.relink, function(numbers, |given, own| this.relink(given, own))),
            assign_global(this.unlink, function(numbers, unlink)),
            assign_global(this.end, function(numbers, end)),
        ];
        vm.run(&Function { body, ..Function::default() }).map(|_| this)
    }

    /// What a native does after it has changed what a channel stands for.
    pub fn wake_channel(&self, vm: &mut Vm, channel: Value) -> Outcome<()> {
        if channel.as_array().is_some_and(|watchers| !watchers.is_empty()) {
            vm.call(vm.global(self.wake), &[channel])?;
        }
        Ok(())
    }

    /// What a native does when it reads what a channel stands for.
    pub fn note_channel(&self, vm: &mut Vm, channel: Value) -> Outcome<()> {
        if vm.global(self.reader) != Value::FALSE {
            let key = vm.native(&ITSELF)?;
            vm.call(vm.global(self.note), &[channel, key])?;
        }
        Ok(())
    }

    /// Readies a REPL's watchers for its next entry, whichever of them a failure cut short.
    pub fn recover(&self, vm: &mut Vm) -> Outcome<()> {
        vm.set_global(self.reader, Value::FALSE);
        let (mut watcher, state) = (vm.global(self.lasting), vm.intern("state")?);
        while watcher.as_object().is_some() {
            vm.set(watcher, state.into(), IDLE.into())?;
            watcher = field(vm, watcher, "older")?;
        }
        Ok(())
    }

    /// `undefined` if it has none.
    pub(super) fn parts_of(&self, object: &Expression) -> Expression {
        let [recent, parts] = self.recent;
        let look_up =
            [assign_global(recent, object), assign_global(parts, PARTS.call([object.clone()]))];
        after(vec![only_if(not(identical(recent, object)), look_up)], parts.code())
    }

    fn forget_recent(&self) -> Statement {
        assign_global(self.recent[0], &ENDED)
    }

    fn due(&self, [object, parts, named, variable]: [Variable; 4], [due]: [Variable; 1]) -> Steps {
        let add = |channel: Variable| {
            let is_heard = [is(Class::Array, &channel.code()), channel.field("length").exceeds(0)];
            let both = GATHER.call([due.code(), channel.code()]);
            let merged = choose(due.field("length").equals(0), channel.code(), both);
            only_if(Expression::And(is_heard.into()), [assign(due, merged)])
        };
        let unheard = [
            parts.set_field("unheard", parts.field("unheard").plus(1)),
            only_if(
                parts.field("unheard").exceeds(MOST_UNHEARD),
                [run(DROP_PARTS.call([object.code()])), self.forget_recent()],
            ),
        ];
        vec![
            assign(due, parts.field("whole")),
            add(named),
            add(variable),
            only_if(parts.field("count").equals(0), unheard),
            Statement::Return(due.code()),
        ]
    }

    fn note(&self, [source, key]: [Variable; 2], [watcher, link]: [Variable; 2]) -> Steps {
        let mut round = self.confirm(watcher, link, [source.code(), key.code()]);
        round.push(assign(watcher, watcher.field("reader")));
        round.push(only_if(watcher.equals(false), [RETURN]));
        vec![assign(watcher, self.reader), repeat_while(true.code(), round, NOWHERE)]
    }

    /// Most tests read what the last one did, in the same order, and so only move the cursor.
    pub(super) fn confirm(
        &self,
        watcher: Variable,
        link: Variable,
        read: [Expression; 2],
    ) -> Steps {
        let [source, key] = read;
        let is_same_key = match key {
            Expression::String(_) | Expression::Native(_) => identical(link.field("key"), &key),
            _ => Expression::Or(vec![
                identical(link.field("key"), &key),
                link.field("key").equals(&key),
            ]),
        };
        let is_same = Expression::And(vec![
            link.differs_from(UNDEFINED),
            identical(link.field("source"), &source),
            is_same_key,
        ]);
        let relink = run(self.relink.call([watcher.code(), source, key]));
        vec![
            assign(link, watcher.field("cursor").field("next")),
            either(is_same, [watcher.set_field("cursor", link)], [relink]),
        ]
    }

    fn relink(
        &self,
        [watcher, source, key]: [Variable; 3],
        [last, link, channel, parts]: [Variable; 4],
    ) -> Steps {
        let is_needless = Expression::Or(vec![
            is(Class::String, &source.code()),
            Expression::And(vec![
                identical(last.field("source"), source),
                last.field("key").equals(key),
            ]),
            watcher.field("run").equals(&ENDED),
        ]);
        let known = choose(key.equals(&WHOLE), parts.field("whole"), parts.field("named").at(key));
        let of_object = [
            assign(parts, self.parts_of(&source.code())),
            only_if(parts.differs_from(UNDEFINED), [assign(channel, known)]),
            only_if(
                not(is(Class::Array, &channel.code())),
                [
                    assign(channel, OPEN.call([source.code(), key.code()])),
                    only_if(channel.equals(UNDEFINED), [RETURN]),
                    self.forget_recent(),
                    assign(parts, self.parts_of(&source.code())),
                ],
            ),
        ];
        let without_repeats = [
            run(self.unlink.call([watcher.code(), last.field("next")])),
            last.set_field("next", UNDEFINED),
            only_if(identical(youngest(channel), watcher), [RETURN]),
            only_if(HOLDS.call([channel.code(), watcher.code()]), [RETURN]),
        ];
        let mut fresh = vec![assign(link, last.field("next"))];
        let left = [leave(watcher, link), vec![assign(link, link.field("next"))]].concat();
        fresh.push(only_if(link.differs_from(UNDEFINED), left));
        let place = last.field("place").plus(1);
        let made = new_link([source, key, channel, parts, link].map(Code::code), place);
        let goes_last = Expression::Or(vec![
            channel.field("length").equals(0),
            not(youngest(channel).field("number").exceeds(watcher.field("number"))),
        ]);
        let mut steps = vec![
            assign(last, watcher.field("cursor")),
            only_if(is_needless, [RETURN]),
            either(key.equals(&ITSELF), [assign(channel, source)], of_object),
            only_if(last.field("place").exceeds(MOST_REPEATED_LINKS), without_repeats),
        ];
        steps.extend(fresh);
        steps.extend([
            assign(link, made),
            last.set_field("next", link),
            watcher.set_field("cursor", link),
            count_link(parts.code(), 1),
            either(
                goes_last,
                [run(channel.field("push").call([watcher.code()]))],
                [run(INSERT.call([channel.code(), watcher.code()]))],
            ),
        ]);
        steps
    }
}

fn function<const P: usize, const L: usize>(
    numbers: &mut impl Iterator<Item = u32>,
    body: impl FnOnce([Variable; P], [Variable; L]) -> Steps,
) -> Expression {
    let mut variable = |_| Variable(numbers.next().unwrap_or_default());
    let (parameters, locals) = (std::array::from_fn(&mut variable), std::array::from_fn(variable));
    Expression::Function(Box::new(Function {
        body: body(parameters, locals),
        parameters: parameters.into(),
        locals: locals.into(),
        site: NOWHERE,
        ..Function::default()
    }))
}

pub(super) fn new_link(fields: [Expression; 5], place: Expression) -> Expression {
    let [source, key, channel, parts, next] = fields;
    record([
        ("source", source),
        ("key", key),
        ("channel", channel),
        ("parts", parts),
        ("next", next),
        ("place", place),
    ])
}

/// A watcher that is running is only marked, and tests again when its body ends.
pub(super) fn check(watcher: Variable) -> Statement {
    let run_it = run(watcher.field("run").call([watcher.code()]));
    either(watcher.field("state").equals(IDLE), [run_it], [watcher.set_field("state", STALE)])
}

fn youngest(channel: Variable) -> Expression {
    channel.at(channel.field("length").plus(-2))
}

fn count_link(parts: Expression, amount: i32) -> Statement {
    let counted = (&parts).set_field("count", (&parts).field("count").plus(amount));
    only_if(parts.differs_from(UNDEFINED), [counted])
}

/// Which are to be checked is settled before the first of them runs.
fn wake([channel]: [Variable; 1], [watcher, second, at]: [Variable; 3]) -> Steps {
    let of_few = [
        assign(watcher, channel.at(-1)),
        assign(second, youngest(channel)),
        check(watcher),
        only_if(not(identical(second, watcher)), [check(second)]),
    ];
    let round = [assign(watcher, channel.at(at)), check(watcher), assign(at, at.plus(1))];
    let of_many = [
        assign(channel, GATHER.call([channel.code()])),
        assign(at, -1),
        repeat_while(channel.field("length").exceeds(at.plus(1)), round, NOWHERE),
    ];
    vec![either(channel.field("length").exceeds(2), of_many, of_few)]
}

/// Ends one link's subscription, if it has one.
fn leave(watcher: Variable, link: Variable) -> Steps {
    let channel = || link.field("channel");
    let is_youngest = identical(channel().at(channel().field("length").plus(-2)), watcher);
    let remove = REMOVE.call([channel(), watcher.code()]);
    let steps = [
        either(is_youngest, [run(channel().field("pop").call([]))], [run(remove)]),
        count_link(link.field("parts"), -1),
        link.set_field("channel", UNDEFINED),
    ];
    vec![only_if(channel().differs_from(UNDEFINED), steps)]
}

fn leave_all(watcher: Variable, link: Variable) -> Statement {
    let mut round = leave(watcher, link);
    round.push(assign(link, link.field("next")));
    repeat_while(link.differs_from(UNDEFINED), round, NOWHERE)
}

fn unlink([watcher, link]: [Variable; 2], []: [Variable; 0]) -> Steps {
    vec![leave_all(watcher, link)]
}

fn end([watcher, older]: [Variable; 2], [link]: [Variable; 1]) -> Steps {
    let round = [
        watcher.set_field("run", &ENDED),
        watcher.set_field("state", RUNNING),
        assign(link, watcher.field("first")),
        leave_all(watcher, link),
        assign(watcher, watcher.field("older")),
    ];
    vec![
        repeat_while(not(identical(watcher, older)), round, NOWHERE),
        Statement::Return(older.code()),
    ]
}
