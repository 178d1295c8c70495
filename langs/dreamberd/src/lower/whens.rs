//! `when`, in whichever [`Form`] the plan has chosen, and `next`.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::Node;
use esofs_grammar::dreamberd::ast::{self, ExpressionKind};
use esofs_vm::tree::{Binary, Expression, Function, Site, Statement, Variable};

use super::blocks::{returns, reverses};
use super::build::*;
use super::copies::{Copied, can_be_copied};
use super::declarations::condition_words;
use super::repetition::{Repetition, is_lazy};
use super::scopes::ScopeKind;
use super::variables::Cell;
use super::{Context, Frame, Lowerer, OpenWhen};
use crate::plan::facts::{BodyId, Repeats, When};
use crate::plan::{Form, Outlook};
use crate::runtime::{library, watchers};

impl Lowerer<'_> {
    pub(super) fn when(&mut self, chain: &ast::Branches, statement: &ast::Statement) -> Steps {
        let (span, words) = (statement.span, condition_words(chain));
        let id = self.position(span.start);
        let form = self.plan.form(id);
        let (is_class, lives_until) =
            (matches!(self.scope().kind, ScopeKind::Class(_)), self.scope().end);
        let is_reversible = self.context.backwards.is_some();
        words.iter().for_each(|word| *self.pinned.entry((*word).to_owned()).or_default() += 1);

        self.open_whens.push(OpenWhen { id, function: self.context.function });
        let deferral = self.context.deferral + 1;
        let context = Context { deferral, repeats: true, ..self.context };
        let (repeats, steps) = self.within(context, |this| {
            let repeats = this.repeats(chain);
            let steps = match form {
                Form::Loop if repeats != Repeats::Perhaps => this.repeat(chain, id, span),
                // A plain loop gets here only in the first lowering, which has no plan.
                Form::Loop | Form::CountingLoop => this.repeat_on_change(chain, id, span),
                Form::Watcher | Form::LoopingWatcher => this.watcher(chain, statement, form),
            };
            (repeats, steps)
        });
        self.open_whens.pop();

        for word in words {
            self.pinned.entry(word.to_owned()).and_modify(|count| *count -= 1);
            if self.pinned.get(word) == Some(&0) {
                self.pinned.remove(word);
            }
        }
        self.facts.whens.push(When {
            id,
            function: self.context.function,
            end: self.position(span.end),
            lives_until,
            repeats,
            outlives_its_place: is_class || is_reversible,
            can_be_copied: can_be_copied(statement),
            has_one_condition: chain.branches.len() == 1,
        });
        if self.plan.is_copied(id) {
            let members = self.members_read.remove(&id).unwrap_or_default();
            let frame = self.frame();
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

    /// A condition, which notes what it reads if `is_tracked`.
    fn condition(
        &mut self,
        condition: &ast::Expression,
        id: BodyId,
        is_tracked: bool,
    ) -> Expression {
        let is_tracked = is_tracked || self.context.is_tracked;
        let context = Context { reader: id, is_tracked, ..self.context };
        self.within(context, |this| {
            if !this.keeps_members() {
                return this.expression(condition);
            }
            let skippable = this.within(Context { is_tracked: false, ..context }, |this| {
                this.skippable_reads(condition)
            });
            let value = after(skippable, this.expression(condition));
            let members = this.members_read.get(&id).into_iter().flatten();
            after(members.map(|it| run(set(it.object, Expression::Undefined))).collect(), value)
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

    fn repeat(&mut self, chain: &ast::Branches, id: BodyId, span: Span) -> Steps {
        let (guards, only) = (self.guards(chain), &chain.branches[0]);
        let condition = guarded(guards, self.condition(&only.condition, id, false));
        if self.plan.form(id) == Form::LoopingWatcher {
            self.offer_test(id, &condition);
        }
        let body = self.when_body(&only.body);
        vec![Statement::While { condition, body, site: self.site(span) }]
    }

    fn repeat_on_change(&mut self, chain: &ast::Branches, id: BodyId, span: Span) -> Steps {
        let read = self.plan.facts.bodies.get(&id).into_iter().flat_map(|it| it.variables.clone());
        let counts: Vec<Variable> =
            read.filter_map(|read| self.counts.get(&read).copied()).collect();
        let (again, seen, site) = (self.local(), self.local(), self.site(span));
        let add = |_: &mut Self, sum, count| binary(Binary::Add, sum, Expression::Get(count), site);
        let body = |this: &mut Self, body: &ast::Block| {
            let changes = this.fold(Expression::Number(0.0), counts.iter().copied(), add);
            let mut steps = vec![run(set(seen, changes.clone()))];
            steps.extend(this.when_body(body));
            steps.push(run(set(again, binary(Binary::Less, Expression::Get(seen), changes, site))));
            steps
        };
        let [start, stop] = [true, false].map(|truth| run(set(again, Expression::Boolean(truth))));
        let mut steps = vec![stop];
        steps.extend(self.check_once(chain, span, |this, it| this.condition(it, id, false), body));
        vec![start, Statement::While { condition: Expression::Get(again), body: steps, site }]
    }

    fn check_once(
        &mut self,
        chain: &ast::Branches,
        span: Span,
        condition: impl FnMut(&mut Self, &ast::Expression) -> Expression,
        body: impl FnMut(&mut Self, &ast::Block) -> Steps,
    ) -> Steps {
        let mut guards = self.guards(chain);
        let steps = self.branches(chain, span, condition, body);
        match guards.pop() {
            Some(last) => vec![only_if(guarded(guards, last), steps)],
            None => steps,
        }
    }

    /// A watcher's condition, with the runtime told what it reads.
    fn tested(&mut self, condition: &ast::Expression, id: BodyId) -> Expression {
        let is_reading = Cell::Global(self.signs.is_reading);
        let mut steps = vec![is_reading.put(Expression::Boolean(true))];
        let context = Context { is_tracked: true, ..self.context };
        steps.extend(self.within(context, |this| this.skippable_reads(condition)));
        let value = self.condition(condition, id, true);
        let value = self.hold(value, &mut steps);
        steps.extend(self.report_end_of_test());
        after(steps, value)
    }

    /// `a.length > 0 || b.length > 0` watches `b.length` even in a test that does not get to it.
    fn skippable_reads(&mut self, condition: &ast::Expression) -> Steps {
        let (mut steps, mut may_skip) = (Steps::new(), false);
        Node::Expression(condition).walk(&mut |node| {
            let Node::Expression(expression) = node else { return false };
            match &expression.kind {
                ExpressionKind::Function(_) | ExpressionKind::Call { .. } => return false,
                ExpressionKind::Chain { rest, .. } => may_skip |= is_lazy(rest),
                ExpressionKind::Member { target, name } if may_skip => {
                    if let Some(slot) = self.as_variable(target).and_then(|it| it.only()) {
                        let object = self.names.slots[slot].cell.get();
                        steps.extend(self.report_member(object, Some(text(&**name)), 0));
                    }
                }
                _ => {}
            }
            true
        });
        steps
    }

    fn watcher(&mut self, chain: &ast::Branches, statement: &ast::Statement, form: Form) -> Steps {
        let (span, id) = (statement.span, self.position(statement.span.start));
        let home = self.context.frame;
        if returns(statement) && self.frames[home].early_return.is_none() {
            self.frames[home].early_return = Some((self.local_in(home), self.local_in(home)));
        }
        let is_coroutine = self.frame().is_coroutine;
        let context = Context { repeats: true, ..self.context };
        let arguments = self.watching(id, span, context, |this| {
            this.frame().is_coroutine = is_coroutine;
            let has_returned = this.frames[home].early_return.map(|(has, _)| Expression::Get(has));
            let stop = |it| only_if(it, [Statement::Return(Expression::Undefined)]);
            let mut body = Steps::from_iter(has_returned.map(stop));
            if form == Form::LoopingWatcher {
                // A test that reads nothing, so that the loop's own edits are not announced to it.
                body.push(run(native(&watchers::TESTED, [], 0)));
                body.extend(this.repeat(chain, id, span));
                let guards = this.guards(chain);
                body.push(run(guarded(guards, this.tested(&chain.branches[0].condition, id))));
            } else {
                let tested = |this: &mut Self, it: &ast::Expression| {
                    this.with_temporaries(|this| this.tested(it, id))
                };
                body.extend(this.check_once(chain, span, tested, Self::when_body));
            }
            if is_coroutine || this.plan.outlook == Outlook::Watchful {
                body
            } else {
                this.while_stale(body, span)
            }
        });
        let place = self.scope().spare_watchers.next().unwrap_or_else(|| {
            self.frame().watchers += 1;
            self.frame().watchers - 1
        });
        let (site, list, watcher) = (self.site(span), self.watcher_list(), self.temporary());
        let made = set(watcher, native(&watchers::WATCH, arguments, site));
        let arguments = [Expression::Get(list), Expression::Number(place as f64), made];
        let mut steps = vec![run(set(list, native(&watchers::LIST, arguments, site)))];
        steps.extend(self.first_check(Expression::Get(watcher), site));
        steps
    }

    /// A watcher goes round by itself, which saves the runtime a call for each round.
    fn while_stale(&mut self, check: Steps, span: Span) -> Steps {
        let is_stale = Cell::Global(self.signs.is_stale);
        let mut body = vec![
            is_stale.put(Expression::Boolean(false)),
            Cell::Global(self.signs.read_count).put(Expression::Number(0.0)),
        ];
        body.extend(check);
        body.push(only_if(not(is_stale.get()), [Statement::Break]));
        vec![Statement::While { condition: Expression::Boolean(true), body, site: self.site(span) }]
    }

    pub(super) fn watcher_list(&mut self) -> Variable {
        let list = self.frame().watcher_list.unwrap_or_else(|| self.local());
        *self.frame().watcher_list.insert(list)
    }

    /// In an async function the watcher is a coroutine too, and its turns are the function's.
    fn first_check(&mut self, watcher: Expression, site: Site) -> Steps {
        if !self.frame().is_coroutine {
            return vec![run(native(&watchers::CHECK, [watcher], site))];
        }
        let passed = self.temporary();
        let request =
            set(passed, native(&watchers::STEP, [watcher, Expression::Get(passed)], site));
        let condition = not(binary(Binary::StrictEqual, request, Expression::Boolean(false), site));
        let body = vec![run(set(passed, Expression::Yield(Box::new(Expression::Get(passed)))))];
        vec![Statement::While { condition, body, site }]
    }

    /// The arguments that make a watcher: its function, and the variables that it reads.
    fn watching(
        &mut self,
        id: BodyId,
        span: Span,
        context: Context,
        body: impl FnOnce(&mut Self) -> Steps,
    ) -> Vec<Expression> {
        self.frames.push(Frame::default());
        let body = self.within(context, body);
        let Frame { locals, is_coroutine, .. } = self.frames.pop().unwrap_or_default();
        let function =
            Function { locals, body, is_coroutine, site: self.site(span), ..Function::default() };
        let mut arguments =
            vec![after(self.mark_begun(id), Expression::Function(Box::new(function)))];
        for (slot, is_whole) in self.condition_slots.remove(&id).unwrap_or_default() {
            if let Some(stand_in) = &self.names.slots[slot].stand_in {
                arguments.extend([stand_in.get(), Expression::Boolean(is_whole)]);
            }
        }
        arguments
    }

    /// A promise of the operand's value after the next change to what it reads.
    pub(super) fn next(&mut self, operand: &ast::Expression, span: Span) -> Expression {
        let id = self.position(span.start);
        let context = Context { deferral: self.context.deferral + 1, ..self.context };
        let arguments = self
            .watching(id, span, context, |this| vec![Statement::Return(this.tested(operand, id))]);
        let end = self.position(span.end);
        let function = self.context.function;
        let when = When {
            id,
            function,
            end,
            lives_until: end,
            repeats: Repeats::Perhaps,
            outlives_its_place: true,
            can_be_copied: false,
            has_one_condition: true,
        };
        self.facts.whens.push(when);
        native(&watchers::NEXT, arguments, self.site(span))
    }
}
