//! Functions. A plain one comes out as its parameters and its body, and nothing more.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{self, Body, Mutability, Name};
use esofs_vm::tree::{Binary, Expression, Function, Statement, Variable};

use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Context, Frame, ScopeKind};
use crate::runtime::tasks;
use crate::tree::*;

impl Lowerer<'_> {
    pub fn function_declaration(
        &mut self,
        name: &Name,
        function: &ast::Function,
        span: Span,
    ) -> Expression {
        let (slot, id) = (self.pass(name, Mutability::VAR_VAR), self.position(span.start));
        self.facts.slot_mut(self.names.slots[slot].id).functions.push(id);
        if let Cell::Field(..) = self.names.slots[slot].cell {
            self.facts.members.entry(name.text.clone()).or_default().push(Some(id));
        }
        let value = self.function(function, &name.text, span);
        self.initialise(slot, value, Steps::new(), name.span)
    }

    /// What is left where a hoisted function was written.
    pub fn hoisted_function(
        &mut self,
        name: &Name,
        function: &ast::Function,
        statement: &ast::Statement,
    ) -> Steps {
        let mut steps = self.function_keywords(function, statement.span);
        if statement.mark.debug {
            let slot = self.pass(name, Mutability::VAR_VAR);
            let value = self.names.slots[slot].cell.get();
            steps.push(run(self.debugged(value, statement)));
        }
        steps
    }

    /// `delete function` deletes every spelling of it, and `delete fn` only that one.
    pub fn function_keywords(&mut self, function: &ast::Function, span: Span) -> Steps {
        let spelling = function.keyword.as_deref();
        let keywords =
            [spelling.and(Some("function")), spelling, function.is_async.then_some("async")];
        keywords.into_iter().flatten().flat_map(|keyword| self.use_keyword(keyword, span)).collect()
    }

    pub fn function(&mut self, function: &ast::Function, name: &str, span: Span) -> Expression {
        let id = self.position(span.start);
        self.facts.async_functions.extend(function.is_async.then_some(id));
        let has_rest = function.parameters.last().is_some_and(|last| last.is_rest);
        let lowered = self.new_function(name, span, function.is_async, |this| {
            let (parameters, mut body) = this.parameters(&function.parameters);
            match &function.body {
                Body::Block(block) => body
                    .extend(this.as_region(block, |this| this.block(block, ScopeKind::Function))),
                Body::Expression(value) => body.push(Statement::Return(this.expression(value))),
            }
            (parameters, body)
        });
        if !function.is_async {
            return Expression::Function(Box::new(Function { has_rest, ..lowered }));
        }
        // Calling a coroutine runs nothing, so a plain function around it starts it.
        let parameters: Vec<Variable> =
            lowered.parameters.iter().map(|_| Variable(self.frames.number())).collect();
        let arguments: Vec<Expression> = parameters.iter().copied().map(Expression::Get).collect();
        let (name, site) = (lowered.name.clone(), lowered.site);
        let coroutine = call(Expression::Function(Box::new(lowered)), arguments, site);
        let body = vec![Statement::Return(native(&tasks::START, [coroutine], site))];
        Expression::Function(Box::new(Function {
            name,
            parameters,
            has_rest,
            body,
            site,
            ..Function::default()
        }))
    }

    /// `lower` gives its parameters and its body, and has a scope of its own for the parameters.
    pub fn new_function(
        &mut self,
        name: &str,
        span: Span,
        is_coroutine: bool,
        lower: impl FnOnce(&mut Self) -> (Vec<Variable>, Steps),
    ) -> Function {
        let id = self.position(span.start);
        self.reads().inner.push(id);
        let context = Context {
            function: id,
            frame: self.frames.open.len(),
            reader: id,
            deferral: self.context.deferral + 1,
            tracking: self.tracking_in(id),
            takes_turns: self.plan.takes_turns(id),
            ..Context::TOP
        };
        self.frames.open.push(Frame { is_coroutine, ..Frame::default() });
        let (parameters, body) = self.within(context, |this| {
            this.open_scope(ScopeKind::Function, this.position(span.end));
            let lowered = lower(this);
            this.names.scopes.pop();
            lowered
        });
        let mut locals = self.frames.open.pop().map(|frame| frame.locals).unwrap_or_default();
        // Variables are numbered as they are made, so the parameters are in order.
        locals.retain(|local| parameters.binary_search_by_key(&local.0, |it| it.0).is_err());
        Function {
            name: name.to_owned(),
            parameters,
            locals,
            body,
            has_rest: false,
            is_coroutine,
            site: self.site(span),
        }
    }

    pub fn parameters(&mut self, parameters: &[ast::Parameter]) -> (Vec<Variable>, Steps) {
        let (mut variables, mut steps) = (Vec::new(), Steps::new());
        for parameter in parameters {
            let default = parameter.default.as_ref().map(|default| self.expression(default));
            let (slot, variable) = self.parameter(&parameter.name, Mutability::VAR_VAR, &mut steps);
            let given = || Expression::Get(variable);
            if let Some(default) = default {
                let is_missing = binary(Binary::StrictEqual, given(), Expression::Undefined, 0);
                steps.push(only_if(is_missing, [run(set(variable, default))]));
            }
            self.annotate(slot, parameter.annotation.as_ref());
            if self.names.slots[slot].pattern.is_some() {
                steps.push(run(self.matched(slot, given(), parameter.name.span)));
            }
            steps.extend(self.names.slots[slot].history.iter().map(|earlier| earlier.put(given())));
            variables.push(variable);
        }
        (variables, steps)
    }

    /// Declares a name that has its value from the start of the function.
    pub fn parameter(
        &mut self,
        name: &Name,
        mutability: Mutability,
        steps: &mut Steps,
    ) -> (usize, Variable) {
        self.add_entry(name, mutability, 1, true);
        let slot = self.pass(name, mutability);
        self.note_value(slot, None);
        self.prepare(slot, steps);
        match self.names.slots[slot].cell {
            Cell::Local(variable) => (slot, variable),
            _ => (slot, self.frames.local()),
        }
    }
}
