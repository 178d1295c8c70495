//! How compiled code tells the watchers what it reads and changes.
//!
//! A watcher that loops makes the same reports on every round. So each place remembers its last
//! report and what came of it, and repeats that by itself for as long as the runtime's
//! [`epoch`](crate::runtime::Signs::epoch) lasts.

use esofs_vm::Native;
use esofs_vm::tree::{Binary, Class, Expression, Site, Statement};

use super::Lowerer;
use super::build::*;
use super::variables::Cell;
use crate::plan::Outlook;
use crate::runtime::watchers;

/// Each takes a few of the top level's variables. The places after these always call the runtime.
const MOST_MEMORIES: usize = 256;

impl Lowerer<'_> {
    /// Whether a read of a member must go through [`report_member`](Self::report_member).
    pub(super) fn reports_members(&self) -> bool {
        self.context.is_tracked || self.keeps_members()
    }

    /// A read of a member, or with no key of the whole. Both are held.
    pub(super) fn report_member(
        &mut self,
        object: Expression,
        key: Option<Expression>,
        site: Site,
    ) -> Steps {
        let mut steps = Steps::new();
        if self.keeps_members() {
            steps = self.keep_member(&object, key.as_ref());
        }
        let key = key.map(|key| part_key(&object, key));
        steps.extend(self.report_read(&watchers::READ, [object].into_iter().chain(key), site));
        steps
    }

    /// Calls the native if a watcher is noting what is read.
    pub(super) fn report_read(
        &mut self,
        read: &'static Native,
        arguments: impl IntoIterator<Item = Expression>,
        site: Site,
    ) -> Option<Statement> {
        if !self.context.is_tracked {
            return None;
        }
        let count = Cell::Global(self.signs.read_count);
        let arguments = arguments.into_iter().collect();
        let repeat = |outcome| vec![count.put(outcome)];
        let steps = self.remembering(read, arguments, Some(count.get()), site, repeat);
        Some(only_if(Expression::GetGlobal(self.signs.is_reading), steps))
    }

    pub(super) fn report_end_of_test(&mut self) -> Steps {
        let count = Expression::GetGlobal(self.signs.read_count);
        let cleared = [self.signs.is_reading, self.signs.is_stale];
        let repeat = |_| cleared.map(|it| Cell::Global(it).put(Expression::Boolean(false))).into();
        self.remembering(&watchers::TESTED, Vec::new(), Some(count), 0, repeat)
    }

    pub(super) fn report_change(
        &mut self,
        change: &'static Native,
        arguments: impl Into<Vec<Expression>>,
        site: Site,
    ) -> Steps {
        let mark = Cell::Global(self.signs.is_stale).put(Expression::Boolean(true));
        let repeat = |is_stale| vec![only_if(is_stale, [mark])];
        self.remembering(change, arguments.into(), None, site, repeat)
    }

    /// The native's work depends on its arguments, the epoch and `state`. It gives `null` if it
    /// must be called every time, and otherwise what `repeat` needs to do the same again.
    fn remembering(
        &mut self,
        report: &'static Native,
        arguments: Vec<Expression>,
        state: Option<Expression>,
        site: Site,
        repeat: impl FnOnce(Expression) -> Steps,
    ) -> Steps {
        if self.plan.outlook != Outlook::Closed || self.memories == MOST_MEMORIES {
            return vec![run(native(report, arguments, site))];
        }
        self.memories += 1;
        let equal = |left, right| binary(Binary::StrictEqual, left, right, 0);
        let (epoch, outcome) = (self.local_in(0), self.local_in(0));
        let now = Expression::GetGlobal(self.signs.epoch);
        let mut is_same = vec![equal(Expression::Get(epoch), now.clone())];
        let mut afresh = vec![run(set(epoch, now))];
        for input in state.iter().chain(&arguments).filter(|it| !is_literal(it)) {
            let last = self.local_in(0);
            is_same.push(equal(Expression::Get(last), input.clone()));
            afresh.push(run(set(last, input.clone())));
        }
        let is_unrepeatable =
            equal(set(outcome, native(report, arguments, site)), Expression::Null);
        afresh.push(only_if(is_unrepeatable, [run(set(epoch, Expression::Number(-1.0)))]));
        let then = repeat(Expression::Get(outcome));
        vec![Statement::If { condition: Expression::And(is_same), then, otherwise: afresh }]
    }
}

/// The key, but the same one for every element, since to a watcher they are one part.
pub fn part_key(object: &Expression, key: Expression) -> Expression {
    if is_literal(&key) {
        return key;
    }
    let is_list = Expression::Or(vec![is(Class::Array, object), is(Class::String, object)]);
    choose(Expression::And(vec![is(Class::Number, &key), is_list]), Expression::Number(0.0), key)
}

fn is_literal(value: &Expression) -> bool {
    use Expression::{Boolean, Number, String, Undefined};
    matches!(value, Boolean(_) | Number(_) | String(_) | Undefined)
}
