//! The code that stands in a program: at a `when`, at a read and at a change.
//!
//! A value that is used twice here is held already, and a spare variable is free to overwrite.

use esofs_vm::tree::{Class, Expression, Site, Statement, Variable};

use super::channels::{GATHER_ALL, IDLE, ITSELF, RUNNING, STALE, TOUCHES, UNCHAIN, WHOLE};
use super::routines::{Watchers, check, new_link};
use crate::tree::*;

const UNDEFINED: Expression = Expression::Undefined;

/// Whom code tells of what it reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tracking {
    Nobody,
    /// The watcher in this variable, whose own condition the code is.
    Watcher(Variable),
    /// Whichever watcher's condition has called the code, if any has.
    Reader,
}

pub enum Read {
    /// What this channel stands for: a variable or a signal.
    Channel(Expression),
    Whole(Expression),
    Member(Expression, Expression),
}

/// One place in a copied `when`'s condition that reads a member. A test that skips it leaves
/// `object` undefined.
pub struct MemberRead {
    pub object: Variable,
    /// `None` if it reads the whole.
    pub key: Option<Expression>,
}

pub struct Edit {
    pub object: Expression,
    /// `None` if it may be of any part.
    pub key: Option<Expression>,
    /// Whether the object is an array whose length has changed.
    pub is_resized: Expression,
}

/// How one watcher's function keeps track of itself.
#[derive(Debug, Clone, Copy)]
pub struct Check {
    /// The function's parameter.
    pub watcher: Variable,
    /// `Nobody` if its conditions read only variables, to which it subscribes once and for all.
    pub tracking: Tracking,
    /// Where it keeps the reader that it interrupts, if the program has readers.
    pub outer_reader: Option<Variable>,
}

impl Watchers {
    /// Leaves a watcher in `made`, subscribed for good to these variables' channels.
    pub fn new_watcher(
        &self,
        made: Variable,
        [function, older]: [Expression; 2],
        channels: Vec<Expression>,
        link: Variable,
    ) -> Steps {
        let link_to =
            |channel, next| new_link([UNDEFINED, UNDEFINED, channel, UNDEFINED, next], 0.code());
        let mut linked = channels.iter().cloned();
        let watcher = record([
            ("run", function),
            ("state", IDLE.code()),
            ("number", self.count.code()),
            ("older", older),
            ("first", link.code()),
            // The links after this one are those of its latest test.
            ("last_kept", link.code()),
            ("cursor", link.code()),
            ("reader", false.code()),
        ]);
        let mut steps = vec![
            assign_global(self.count, self.count.plus(1)),
            assign(link, link_to(linked.next().unwrap_or(UNDEFINED), UNDEFINED)),
            assign(made, watcher),
        ];
        steps.extend(linked.map(|it| made.set_field("first", link_to(it, made.field("first")))));
        steps.extend(channels.into_iter().map(|it| run(it.field("push").call([made.code()]))));
        steps
    }

    /// Ends the watchers from `newest` back to `older`, which is then the newest.
    pub fn end_since(&self, newest: Variable, older: Expression) -> Statement {
        assign(newest, self.end.call([newest.code(), older]))
    }

    pub fn end_one(&self, watcher: Variable) -> Statement {
        run(self.end.call([watcher.code(), watcher.field("older")]))
    }

    /// Takes a watcher out of the chain that starts at `newest`.
    pub fn unchain(&self, watcher: Variable, newest: Variable) -> Statement {
        assign(newest, UNCHAIN.call([newest.code(), watcher.code()]))
    }

    pub fn enter(&self, Check { watcher, tracking, outer_reader }: Check) -> Steps {
        let mut steps = vec![watcher.set_field("state", RUNNING)];
        if let Some(outer) = outer_reader {
            steps.push(assign(outer, self.reader));
            // A condition depends on all that is read by the `when`s which its calls declare.
            if tracking == Tracking::Reader {
                let is_older = watcher.field("number").exceeds(outer.field("number"));
                let reader = Expression::And(vec![outer.code(), is_older, outer.code()]);
                steps.push(watcher.set_field("reader", reader));
            }
            steps.push(assign_global(self.reader, watcher.field("reader")));
        }
        steps
    }

    pub fn exit(&self, check: Check) -> Steps {
        let mut steps = vec![check.watcher.set_field("state", IDLE)];
        steps.extend(self.restore_reader(check));
        steps
    }

    pub fn restore_reader(&self, check: Check) -> Option<Statement> {
        check.outer_reader.map(|outer| assign_global(self.reader, outer))
    }

    pub fn start_test(&self, Check { watcher, tracking, outer_reader }: Check) -> Steps {
        if tracking == Tracking::Nobody {
            return Steps::new();
        }
        let mut steps = vec![watcher.set_field("cursor", watcher.field("last_kept"))];
        steps.extend(outer_reader.map(|_| assign_global(self.reader, watcher)));
        steps
    }

    /// The watcher has seen every change so far, and what it did not read no longer counts.
    pub fn end_test(&self, Check { watcher, tracking, outer_reader }: Check) -> Steps {
        let mut steps = vec![watcher.set_field("state", RUNNING)];
        if tracking != Tracking::Nobody {
            let unread = || watcher.field("cursor").field("next");
            let drop_them = [
                run(self.unlink.call([watcher.code(), unread()])),
                watcher.field("cursor").set_field("next", UNDEFINED),
            ];
            steps.push(only_if(unread().differs_from(UNDEFINED), drop_them));
            steps.extend(outer_reader.map(|_| assign_global(self.reader, watcher.field("reader"))));
        }
        steps
    }

    /// Repeats a test and a body for as long as that changes something which the test read.
    pub fn while_stale(
        &self,
        Check { watcher, .. }: Check,
        mut round: Steps,
        site: Site,
    ) -> Statement {
        round.push(only_if(watcher.field("state").differs_from(STALE), [Statement::Break]));
        round.push(watcher.set_field("state", RUNNING));
        repeat_while(true.code(), round, site)
    }

    pub fn read(&self, tracking: Tracking, read: Read, [key, link]: [Variable; 2]) -> Steps {
        let mut steps = Steps::new();
        let read = match read {
            Read::Channel(channel) => [channel, ITSELF.code()],
            Read::Whole(object) => [object, WHOLE.code()],
            Read::Member(object, name @ Expression::String(_)) => [object, name],
            Read::Member(object, index) => {
                steps.push(assign(key, choose(is_element(&object, &index), WHOLE.code(), index)));
                [object, key.code()]
            }
        };
        match tracking {
            Tracking::Nobody => Steps::new(),
            Tracking::Watcher(watcher) => [steps, self.confirm(watcher, link, read)].concat(),
            Tracking::Reader => {
                steps.push(run(self.note.call(read)));
                vec![only_if(self.reader.code(), steps)]
            }
        }
    }

    /// Checks a channel's watchers. The first case is inline, so that its call has one callee.
    pub fn wake(&self, channel: Expression, watcher: Variable) -> Statement {
        let length = || (&channel).field("length");
        let of_one = [assign(watcher, (&channel).at(-1)), check(watcher)];
        let of_more = [run(self.wake.call([channel.clone()]))];
        only_if(length().exceeds(0), [either(length().equals(1), of_one, of_more)])
    }

    /// After an edit of a watched object, wakes the watchers of that part and of `variable`, which
    /// is a channel or `undefined`.
    pub fn wake_after_edit(
        &self,
        edit: &Edit,
        variable: Expression,
        [due, spare]: [Variable; 2],
    ) -> Steps {
        let Edit { object, key, is_resized } = edit;
        let found = match key {
            None => GATHER_ALL.call([object.clone(), variable]),
            Some(key) => {
                let named = || spare.field("named");
                let by_key = match key {
                    Expression::String(_) => named().at(key),
                    _ => choose(is_element(object, key), UNDEFINED, named().at(key)),
                };
                let channel = match is_resized {
                    Expression::Boolean(false) => by_key,
                    _ => choose(is_resized.clone(), named().field("length"), by_key),
                };
                let parts = set(spare, self.parts_of(object));
                self.due.call([object.clone(), parts, channel, variable])
            }
        };
        vec![assign(due, found), self.wake(due.code(), spare)]
    }
}

impl Edit {
    /// Whether it is an edit of what was read.
    pub fn touches(&self, read: &MemberRead) -> Expression {
        let Self { object, key, is_resized } = self;
        let is_same = object.equals(read.object);
        let (Some(key), Some(read_key)) = (key, &read.key) else { return is_same };
        let in_general = TOUCHES.call([object, key, is_resized, read_key].map(Code::code));
        let is_array = is(Class::Array, object);
        let is_touched = match (read_key, key) {
            (Expression::String(name), _) if &**name == "length" => {
                let by_name = Expression::And(vec![not(is_element(object, key)), in_general]);
                Expression::Or(vec![is_resized.clone(), by_name])
            }
            (Expression::String(read), Expression::String(written)) => {
                Expression::Or(vec![(read == written).code(), is_array])
            }
            _ => Expression::Or(vec![is_element(object, read_key), in_general]),
        };
        Expression::And(vec![is_same, is_touched])
    }
}

fn is_element(object: &Expression, key: &Expression) -> Expression {
    Expression::And(vec![is(Class::Number, key), is(Class::Array, object)])
}
