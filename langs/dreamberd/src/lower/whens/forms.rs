//! `when`, as the loop or the watcher that [its plan](crate::when) has chosen, and `next`.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::Node;
use esofs_grammar::dreamberd::ast::{self, ExpressionKind};
use esofs_vm::tree::{Expression, Function, Site, Statement, Variable};
use foldhash::HashSet;

use crate::facts::{BodyId, Repeats, SlotId, When};
use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Context, Copied, Frame, ScopeKind};
use crate::runtime::{library, promises, tasks};
use crate::syntax::{condition_words, is_lazy, returns, reverses};
use crate::tree::*;
use crate::when::{Check, Read, Repetition, Tracking, can_be_copied, is_pure};

impl Lowerer<'_> {
    pub fn when(&mut self, chain: &ast::Branches, statement: &ast::Statement) -> Steps {
        let (span, words) = (statement.span, condition_words(chain));
        let (id, function) = (self.position(span.start), self.context.function);
        let form = self.plan.whens.form(id);
        words.iter().for_each(|word| *self.whens.pinned.entry((*word).into()).or_default() += 1);
        self.whens.open.push((id, function));
        let context =
            Context { deferral: self.context.deferral + 1, repeats: true, ..self.context };
        let (repeats, steps) = self.within(context, |this| {
            let repeats = this.repeats(chain);
            let steps = match (form.is_watcher, form.always_repeats) {
                (true, _) => this.watcher(chain, statement),
                (false, true) => vec![this.repeat(chain, id, span)],
                (false, false) => this.repeat_on_change(chain, id, span),
            };
            (repeats, steps)
        });
        self.whens.open.pop();
        words.iter().for_each(|word| *self.whens.pinned.entry((*word).into()).or_default() -= 1);

        let is_in_class = matches!(self.names.scope().kind, ScopeKind::Class(_));
        let when = When {
            id,
            function,
            end: self.position(span.end),
            lives_until: self.names.scope().end,
            repeats,
            outlives_its_place: is_in_class || self.context.backwards.is_some(),
            is_pure: chain.branches.iter().all(|branch| is_pure(&branch.condition)),
            can_be_copied: can_be_copied(statement),
            has_one_condition: chain.branches.len() == 1,
        };
        self.facts.whens.push(when);
        self.names.scope().has_when = true;
        if self.plan.whens.copies.contains(id) {
            let members = self.whens.members_read.remove(&id).unwrap_or_default();
            let frame = self.frames.innermost();
            // A copy may stand in the middle of an expression, so it keeps its temporaries.
            frame.temporaries.truncate(frame.busy);
            frame.copied.push(Copied { id, steps: steps.clone(), members });
        }
        steps
    }

    fn repeats(&mut self, chain: &ast::Branches) -> Repeats {
        let ([only], None) = (&chain.branches[..], &chain.otherwise) else {
            return Repeats::Perhaps;
        };
        let source = self.source;
        Repetition::of(source, &only.condition, |name| !self.look_up_word(name).slots.is_empty())
            .of_body(&only.body)
    }

    /// Whether the code in hand is in the rounds of the one watcher that reads this variable.
    pub fn is_in_only_watcher_of(&self, slot: SlotId) -> bool {
        let (plan, function) = (&self.plan.whens, self.context.function);
        // Only for a function's own variable is its watcher sure to be from this call.
        plan.sole_watcher_of(slot).is_some_and(|when| {
            plan.form(when).always_repeats
                && self.plan.slot(slot).owner == function
                && self.whens.open.contains(&(when, function))
        })
    }

    fn condition(&mut self, condition: &ast::Expression, id: BodyId) -> Expression {
        self.within(Context { reader: id, ..self.context }, |this| {
            if !this.keeps_members() {
                return this.expression(condition);
            }
            let untracked = Context { tracking: Tracking::Nobody, ..this.context };
            let skippable = this.within(untracked, |this| this.report_skippable(condition, false));
            let value = after(skippable, this.expression(condition));
            let members = this.whens.members_read.get(&id).into_iter().flatten();
            after(members.map(|it| assign(it.object, Expression::Undefined)).collect(), value)
        })
    }

    /// A `when` is not checked while a variable in its conditions has no value.
    fn guards(&mut self, chain: &ast::Branches) -> Vec<Expression> {
        let mut words = condition_words(chain);
        words.sort_unstable();
        words.dedup();
        let mut guards = Vec::new();
        for word in words {
            let meaning = self.look_up_word(word);
            let has_value = |this: &mut Self, slot: usize| match &this.names.slots[slot] {
                slot if matches!(slot.cell, Cell::Field(..)) => Expression::Boolean(true),
                slot => slot.empty.as_ref().map_or(Expression::Boolean(true), |it| not(it.get())),
            };
            let is_something = meaning.slots.is_empty() || library::find(word).is_some();
            let guard = self.pick(&meaning, has_value, |_| Expression::Boolean(is_something));
            guards.extend((!matches!(guard, Expression::Boolean(true))).then_some(guard));
        }
        guards
    }

    /// A change can start it at any time, so it runs forwards unless it has a `reverse` of its own.
    fn when_body(&mut self, body: &ast::Block) -> Steps {
        let backwards = self.context.backwards.filter(|_| reverses(body));
        self.within(Context { backwards, ..self.context }, |this| {
            this.block(body, ScopeKind::Block)
        })
    }

    fn repeat(&mut self, chain: &ast::Branches, id: BodyId, span: Span) -> Statement {
        let (guards, only) = (self.guards(chain), &chain.branches[0]);
        let condition = guarded(guards, self.condition(&only.condition, id));
        repeat_while(condition, self.when_body(&only.body), self.site(span))
    }

    fn repeat_on_change(&mut self, chain: &ast::Branches, id: BodyId, span: Span) -> Steps {
        let read = self.plan.facts.bodies.get(&id).into_iter().flat_map(|it| it.variables.clone());
        let counts: Vec<Variable> =
            read.filter_map(|read| self.whens.counts.get(&read).copied()).collect();
        let (again, seen) = (self.frames.local(), self.frames.local());
        let body = |this: &mut Self, body: &ast::Block| {
            let changes = this.fold(0.code(), counts.iter(), |_, sum, count| sum.plus(*count));
            let mut steps = vec![assign(seen, &changes)];
            steps.extend(this.when_body(body));
            steps.push(assign(again, changes.exceeds(seen)));
            steps
        };
        let guards = self.guards(chain);
        let test = |this: &mut Self, condition: &ast::Expression| this.condition(condition, id);
        let branches = self.branches(chain, span, test, body, Steps::new());
        let round = [vec![assign(again, false)], only_if_all(guards, branches)];
        let round: Steps = round.into_iter().flatten().collect();
        vec![assign(again, true), repeat_while(again.code(), round, self.site(span))]
    }

    /// A watcher's condition, which reports what it reads.
    fn tested(&mut self, condition: &ast::Expression, id: BodyId, check: Check) -> Expression {
        self.within(Context { tracking: check.tracking, ..self.context }, |this| {
            let outer = std::mem::take(&mut this.whens.reported);
            let facts = &this.plan.facts;
            let makes_calls = facts.bodies.get(&id).is_some_and(|it| facts.makes_calls(it));
            let skippable = this.report_skippable(condition, is_pure(condition) && !makes_calls);
            let value = after(skippable, this.condition(condition, id));
            this.whens.reported = outer;
            value
        })
    }

    /// `a.length > 0 || b.length > 0` watches `b.length` even in a test that does not get to it.
    /// If the `variables_stay` as they are during the test, those reads need no second report.
    fn report_skippable(&mut self, condition: &ast::Expression, variables_stay: bool) -> Steps {
        let (mut steps, mut may_skip, mut seen) = (Steps::new(), false, HashSet::default());
        Node::Expression(condition).walk(&mut |node| {
            let Node::Expression(expression) = node else { return false };
            match &expression.kind {
                ExpressionKind::Function(_) | ExpressionKind::Call { .. } => return false,
                ExpressionKind::Chain { rest, .. } => may_skip |= is_lazy(rest),
                ExpressionKind::Member { target, name } if may_skip => {
                    if let Some(slot) = self.as_variable(target).and_then(|it| it.only()) {
                        let slot_itself = &self.names.slots[slot];
                        let is_exact = variables_stay && slot_itself.history.is_empty();
                        let object = slot_itself.cell.get();
                        if seen.insert((slot, name)) {
                            steps.extend(self.report(Read::Member(object, text(&**name))));
                        }
                        self.whens.reported.extend(is_exact.then_some(expression.span));
                    }
                }
                _ => {}
            }
            true
        });
        steps
    }

    /// Tests the conditions and runs a body, until that changes nothing which they read.
    fn rounds(&mut self, chain: &ast::Branches, span: Span, check: Check) -> Steps {
        let (id, watchers) = (self.position(span.start), self.globals.watchers);
        let mut steps = watchers.start_test(check);
        if self.plan.whens.form(id).always_repeats {
            let rounds = self.repeat(chain, id, span);
            if check.tracking == Tracking::Nobody {
                return vec![rounds];
            }
            // What the earlier tests read does not matter, so only one more reports its reads.
            steps.push(run(self.tested(&chain.branches[0].condition, id, check)));
            steps.extend(watchers.end_test(check));
            return [rounds].into_iter().chain(only_if_all(self.guards(chain), steps)).collect();
        }
        let guards = self.guards(chain);
        let test = |this: &mut Self, condition: &ast::Expression| this.tested(condition, id, check);
        let body = |this: &mut Self, body: &ast::Block| {
            watchers.end_test(check).into_iter().chain(this.when_body(body)).collect()
        };
        steps.extend(self.branches(chain, span, test, body, watchers.end_test(check)));
        vec![watchers.while_stale(check, only_if_all(guards, steps), self.site(span))]
    }

    fn watcher(&mut self, chain: &ast::Branches, statement: &ast::Statement) -> Steps {
        let (span, home) = (statement.span, self.context.frame);
        if returns(statement) && self.frames.open[home].early_return.is_none() {
            self.frames.open[home].early_return =
                Some((self.frames.local_in(home), self.frames.local_in(home)));
        }
        let has_returned = self.frames.open[home].early_return.map(|(has, _)| has.code());
        let (is_coroutine, site) = (self.frames.innermost().is_coroutine, self.site(span));
        let mut function = self.watcher_function(span, is_coroutine, |this, check| {
            let rounds = this.rounds(chain, span, check);
            only_if_all(Vec::from_iter(has_returned.map(not)), rounds)
        });
        if is_coroutine {
            function = self.in_turns_or_at_once(function, site);
        }
        let (mut steps, watcher) = self.declare_watcher(function, span);
        let first_check = |more: &[Expression]| {
            call(watcher.field("run"), [&[watcher.code()], more].concat(), site)
        };
        if !is_coroutine {
            steps.push(run(first_check(&[])));
            return steps;
        }
        // In an async function the watcher is a coroutine too, and its turns are the function's.
        let (coroutine, passed) = (self.frames.temporary(), self.frames.temporary());
        let request = set(passed, native(&tasks::STEP, [coroutine.code(), passed.code()], site));
        let turn = assign(passed, Expression::Yield(Box::new(passed.code())));
        steps.push(assign(coroutine, first_check(&[true.code()])));
        steps.push(repeat_while(request.differs_from(false), [turn], site));
        steps
    }

    /// A function that gives the coroutine if it is asked to, and otherwise runs it to its end.
    fn in_turns_or_at_once(&mut self, coroutine: Expression, site: Site) -> Expression {
        let [watcher, in_turns, made] = [(); 3].map(|()| Variable(self.frames.number()));
        let finished = native(&tasks::FINISH, [made.code()], site);
        let body = vec![
            assign(made, call(coroutine, [watcher.code()], site)),
            Statement::Return(choose(in_turns.code(), made.code(), finished)),
        ];
        let (parameters, locals) = (vec![watcher, in_turns], vec![made]);
        Expression::Function(Box::new(Function {
            parameters,
            locals,
            body,
            site,
            ..Function::default()
        }))
    }

    /// Makes the watcher, to end with the block in hand, and gives the variable that it is in.
    fn declare_watcher(&mut self, function: Expression, span: Span) -> (Steps, Variable) {
        let (watchers, mut steps) = (self.globals.watchers, Steps::new());
        // A file's watchers last for the run, and a class's for as long as its instance.
        let newest = match self.names.scope().kind {
            ScopeKind::Block | ScopeKind::Function => {
                self.frames.innermost().watchers += 1;
                Some(Cell::Local(self.newest_watcher()))
            }
            _ => self.plan.is_open().then_some(Cell::Global(watchers.lasting)),
        };
        let made = if self.context.backwards.is_some() {
            self.frames.local()
        } else {
            self.frames.temporary()
        };
        // Going back over a `when` declares it again, in the place of the one before.
        if self.context.backwards.is_some() {
            let mut replace = vec![watchers.end_one(made)];
            if let Some(Cell::Local(newest)) = newest {
                replace.push(watchers.unchain(made, newest));
            }
            steps.push(only_if(made.code(), replace));
        }
        let older = newest.as_ref().map_or(Expression::Undefined, Cell::get);
        steps.extend(self.new_watcher(made, [function, older], span));
        steps.extend(newest.map(|newest| newest.put(made.code())));
        (steps, made)
    }

    fn new_watcher(&mut self, made: Variable, fields: [Expression; 2], span: Span) -> Steps {
        let read = self.whens.variables.remove(&self.position(span.start)).unwrap_or_default();
        let channels = read.into_iter().flat_map(|(slot, is_whole)| {
            self.names.slots[slot].channels[..=usize::from(is_whole)].iter().flatten()
        });
        let (channels, [link, _]) = (channels.map(Cell::get).collect(), self.frames.spares());
        self.globals.watchers.new_watcher(made, fields, channels, link)
    }

    fn watcher_function(
        &mut self,
        span: Span,
        is_coroutine: bool,
        lower: impl FnOnce(&mut Self, Check) -> Steps,
    ) -> Expression {
        self.frames.open.push(Frame { is_coroutine, ..Frame::default() });
        let (facts, watchers, watcher) =
            (&self.plan.facts, self.globals.watchers, Variable(self.frames.number()));
        let reads = facts.bodies.get(&self.position(span.start));
        let reads_more = reads.is_some_and(|it| !it.parts.is_empty() || facts.makes_calls(it));
        let tracking = match self.tracking_in(self.context.function) {
            Tracking::Nobody if reads_more => Tracking::Watcher(watcher),
            tracking => tracking,
        };
        let outer_reader = self.plan.whens.has_readers().then(|| self.frames.local());
        let check = Check { watcher, tracking, outer_reader };
        self.frames.innermost().check = Some(check);
        let mut body = watchers.enter(check);
        body.extend(followed_by(lower(self, check), watchers.exit(check), self.plan.may_recover()));
        let locals = self.frames.open.pop().map(|frame| frame.locals).unwrap_or_default();
        let (parameters, site) = (vec![watcher], self.site(span));
        let function =
            Function { parameters, locals, body, is_coroutine, site, ..Function::default() };
        Expression::Function(Box::new(function))
    }

    fn newest_watcher(&mut self) -> Variable {
        let newest = self.frames.innermost().newest_watcher.unwrap_or_else(|| self.frames.local());
        *self.frames.innermost().newest_watcher.insert(newest)
    }

    /// A block's steps, after which its watchers end. Its function had `outer` before it began.
    pub fn ending_watchers(&mut self, steps: Steps, outer: usize) -> Steps {
        if std::mem::replace(&mut self.frames.innermost().watchers, outer) == outer {
            return steps;
        }
        let (newest, mark) = (self.newest_watcher(), (outer > 0).then(|| self.frames.local()));
        let end =
            self.globals.watchers.end_since(newest, mark.map_or(Expression::Undefined, Code::code));
        let start = mark.map(|mark| assign(mark, newest));
        start.into_iter().chain(followed_by(steps, vec![end], self.plan.may_recover())).collect()
    }

    pub fn before_return(&mut self) -> Steps {
        if self.plan.may_recover() {
            return Steps::new();
        }
        let watchers = self.globals.watchers;
        let mut steps = Steps::from_iter(
            self.frames.innermost().check.and_then(|it| watchers.restore_reader(it)),
        );
        if self.frames.innermost().watchers > 0 {
            steps.push(watchers.end_since(self.newest_watcher(), Expression::Undefined));
        }
        steps
    }

    /// A promise of the operand's value after the next change to what it reads.
    pub fn next(&mut self, operand: &ast::Expression, span: Span) -> Expression {
        let (id, end) = (self.position(span.start), self.position(span.end));
        let (watchers, site) = (self.globals.watchers, self.site(span));
        self.facts.has_callbacks = true;
        let context = Context { deferral: self.context.deferral + 1, ..self.context };
        let function = self.watcher_function(span, false, |this, check| {
            let (watcher, mut steps) = (check.watcher, watchers.start_test(check));
            let value = this.within(context, |this| this.tested(operand, id, check));
            let value = this.frames.hold(value, &mut steps);
            steps.extend(watchers.end_test(check));
            let settle = native(&promises::SETTLE, [watcher.field("promise"), value], site);
            steps.push(only_if(watcher.field("promise"), [watchers.end_one(watcher), run(settle)]));
            steps
        });
        self.facts.whens.push(When {
            id,
            function: self.context.function,
            end,
            lives_until: end,
            repeats: Repeats::Perhaps,
            outlives_its_place: true,
            is_pure: false,
            can_be_copied: false,
            has_one_condition: true,
        });
        let made = self.frames.temporary();
        let mut steps = self.new_watcher(made, [function, Expression::Undefined], span);
        steps.push(run(call(made.field("run"), [made.code()], site)));
        steps.push(made.set_field("promise", native(&promises::PENDING, [], site)));
        after(steps, made.field("promise"))
    }
}
