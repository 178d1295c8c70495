//! Blocks: what is hoisted, what ends with them, and running them backwards.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{self, StatementKind, Target};
use esofs_vm::tree::{Binary, Expression, Label, Statement};
use foldhash::HashMap;

use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Context, Scope, ScopeKind};
use crate::runtime::tasks;
use crate::sources::Position;
use crate::syntax::{hoisted_by, names_in, reverses};
use crate::tree::*;

impl Lowerer<'_> {
    /// Lowers a block that is the edge for any `reverse` inside it, and always starts forwards.
    pub fn as_region(
        &mut self,
        block: &ast::Block,
        lower: impl FnOnce(&mut Self) -> Steps,
    ) -> Steps {
        let backwards = reverses(block).then(|| self.frames.local());
        let mut steps =
            Steps::from_iter(backwards.map(|it| run(set(it, Expression::Boolean(false)))));
        steps.extend(self.within(Context { backwards, ..self.context }, lower));
        steps
    }

    pub fn block(&mut self, block: &ast::Block, kind: ScopeKind) -> Steps {
        self.open_scope(kind, self.position(block.span.end));
        let steps = self.contents(block);
        self.names.scopes.pop();
        steps
    }

    pub fn open_scope(&mut self, kind: ScopeKind, end: Position) {
        let in_order_at = self.context.backwards.is_none().then_some(self.context.deferral);
        self.names.scopes.push(Scope { kind, in_order_at, end, ..Scope::default() });
    }

    /// A block's statements, in the innermost scope.
    pub fn contents(&mut self, block: &ast::Block) -> Steps {
        let [mut entry, mut steps] = self.entry_and_statements(block);
        entry.append(&mut steps);
        entry
    }

    /// The same in two parts, of which the first declares the hoisted functions.
    pub fn entry_and_statements(&mut self, block: &ast::Block) -> [Steps; 2] {
        let outer_watchers = self.frames.innermost().watchers;
        let mut entry = self.enter(&block.statements);
        let statements = self.statements(&block.statements, &mut entry);
        let mut steps = self.in_either_direction(statements, block.span);
        // A file's watchers last for the run, and a class's for as long as its instance.
        if matches!(self.names.scope().kind, ScopeKind::Block | ScopeKind::Function) {
            steps = self.ending_watchers(steps, outer_watchers);
        }
        [entry, steps]
    }

    /// What a block does before its first statement.
    pub fn enter(&mut self, statements: &[ast::Statement]) -> Steps {
        let (first_slot, had_steps) = (self.names.slots.len(), self.names.scope().steps.is_some());
        self.collect(statements);
        let mut steps = Steps::new();
        if let ScopeKind::Class(this) = self.names.scope().kind {
            self.make_fields(this, first_slot);
        }
        if let Some(counter) = self.names.scope().steps.clone().filter(|_| !had_steps) {
            if let Cell::Local(variable) = counter {
                steps.push(Statement::Renew(variable));
            }
            steps.push(counter.put(Expression::Number(0.0)));
        }
        (first_slot..self.names.slots.len()).for_each(|slot| self.prepare(slot, &mut steps));
        if self.context.backwards.is_some() {
            // Going back, a `return` may come after a `when` that is written below it.
            let whens = statements.iter().filter(|it| matches!(it.kind, StatementKind::When(_)));
            self.frames.innermost().watchers += whens.count();
        }
        steps
    }

    /// Each statement's steps. Functions are added to `entry` if they can be hoisted.
    fn statements(&mut self, statements: &[ast::Statement], entry: &mut Steps) -> Vec<Steps> {
        let mut early: HashMap<usize, Vec<&ast::Statement>> = HashMap::default();
        for (index, statement) in statements.iter().enumerate() {
            if let Some((lines, _)) = hoisted_by(statement) {
                early.entry(index.saturating_sub(lines)).or_default().push(statement);
            }
        }
        let is_hoisted = self.hoist_functions(statements);
        let mut lowered = Vec::new();
        for (index, statement) in statements.iter().enumerate() {
            let mut steps = Steps::new();
            for declaration in early.remove(&index).unwrap_or_default() {
                let declared = self.with_temporaries(|this| this.statement(declaration));
                match self.context.backwards {
                    Some(backwards) => {
                        steps.push(only_if(not(Expression::Get(backwards)), declared))
                    }
                    None => steps.extend(declared),
                }
            }
            if let Some(counter) = &self.names.scope().steps {
                steps.push(counter.put(binary(
                    Binary::Add,
                    counter.get(),
                    Expression::Number(1.0),
                    0,
                )));
            }
            match &statement.kind {
                StatementKind::Function { name, function } if is_hoisted[index] => {
                    // It is declared before any of this block's `when`s, and changes no other's.
                    let copied = std::mem::take(&mut self.frames.innermost().copied);
                    entry.push(run(self.function_declaration(name, function, statement.span)));
                    self.frames.innermost().copied = copied;
                    steps.extend(self.hoisted_function(name, function, statement));
                }
                _ if let Some((_, declaration)) = hoisted_by(statement) => {
                    steps.extend(self.revive_going_back(&declaration.target));
                }
                _ => steps.extend(self.with_temporaries(|this| this.statement(statement))),
            }
            let ends_function =
                index + 1 == statements.len() && self.names.scope().kind == ScopeKind::Function;
            steps.extend(self.after_statement(statement, ends_function));
            self.names.scope().statement += 1;
            lowered.push(steps);
        }
        lowered
    }

    /// A function that is the only thing of its name in its block exists from the block's start.
    fn hoist_functions(&mut self, statements: &[ast::Statement]) -> Vec<bool> {
        let mut counts: HashMap<&str, usize> = HashMap::default();
        for statement in statements {
            let mut names = Vec::new();
            match &statement.kind {
                StatementKind::Declaration(declaration) => {
                    names_in(&declaration.target, &mut names)
                }
                StatementKind::Function { name, .. } | StatementKind::Class { name, .. } => {
                    names.push(name)
                }
                StatementKind::Import { names: imported } => names.extend(imported),
                _ => {}
            }
            names.into_iter().for_each(|name| *counts.entry(&name.text).or_default() += 1);
        }
        let hoist = |statement: &ast::Statement| match &statement.kind {
            StatementKind::Function { name, .. } if counts[name.text.as_str()] == 1 => {
                self.pass(name, ast::Mutability::VAR_VAR);
                true
            }
            _ => false,
        };
        statements.iter().map(hoist).collect()
    }

    /// Going backwards, the lines that a negative lifetime covers come after its declaration.
    fn revive_going_back(&mut self, target: &Target) -> Option<Statement> {
        let (backwards, mut names) = (self.context.backwards?, Vec::new());
        names_in(target, &mut names);
        let revive = |name| {
            let entry = self.entry_of(name)?;
            let (slot, lines) = (entry.slot, entry.lines.as_ref()?.len());
            self.start_lifetime(slot, lines as f64)
        };
        Some(only_if(
            Expression::Get(backwards),
            names.into_iter().filter_map(revive).collect::<Steps>(),
        ))
    }

    /// A watcher may have returned, and async calls get their turn.
    fn after_statement(&mut self, statement: &ast::Statement, ends_function: bool) -> Steps {
        let mut steps = Steps::new();
        if let Some((has_returned, value)) = self.frames.open[self.context.frame].early_return {
            let leave = self.with_temporaries(|this| this.leave(Expression::Get(value)));
            steps.push(only_if(Expression::Get(has_returned), leave));
        }
        use StatementKind::{Block, If, Return, Try, When};
        if ends_function
            || matches!(statement.kind, If(_) | When(_) | Block { .. } | Try { .. } | Return { .. })
        {
            return steps;
        }
        if self.frames.innermost().is_coroutine {
            steps.push(run(Expression::Yield(Box::new(Expression::Undefined))));
        } else if self.context.takes_turns {
            let pass = native(&tasks::PASS, [], self.site(statement.span));
            steps.push(only_if(Expression::GetGlobal(self.globals.has_turns), [run(pass)]));
        }
        steps
    }

    /// After each statement comes the next, or the one before if the code is running backwards.
    fn in_either_direction(&mut self, statements: Vec<Steps>, span: Span) -> Steps {
        let Some(backwards) = self.context.backwards else {
            return statements.into_iter().flatten().collect();
        };
        let (site, end) = (self.site(span), Label(self.frames.number()));
        let if_backwards =
            |label| only_if(Expression::Get(backwards), [Statement::Goto(label, site)]);
        let (mut steps, mut before) = (Steps::new(), end);
        for statement in statements {
            let label = Label(self.frames.number());
            steps.push(Statement::Label(label));
            steps.extend(statement);
            steps.push(if_backwards(std::mem::replace(&mut before, label)));
        }
        steps.insert(0, if_backwards(before));
        steps.push(Statement::Label(end));
        steps
    }

    /// Returns from the function in hand. Its watchers end first.
    pub fn leave(&mut self, value: Expression) -> Steps {
        let mut steps = Steps::new();
        let ending = self.before_return();
        let mut value = if ending.is_empty() { value } else { self.frames.hold(value, &mut steps) };
        let is_in_watcher = self.context.frame + 1 < self.frames.open.len();
        if let Some((has_returned, result)) = self.frames.open[self.context.frame].early_return
            && is_in_watcher
        {
            steps.push(run(set(result, std::mem::replace(&mut value, Expression::Undefined))));
            steps.push(run(set(has_returned, Expression::Boolean(true))));
        }
        steps.extend(ending);
        steps.push(Statement::Return(value));
        steps
    }
}
