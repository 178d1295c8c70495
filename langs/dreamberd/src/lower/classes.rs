//! A class is a function that works once. Its body runs as a block whose variables are the
//! instance's fields, and whose functions close over that one instance.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{
    self, ExpressionKind, Mutability, Name, StatementKind, Target,
};
use esofs_vm::tree::{Expression, Statement, Variable};

use super::scopes::ScopeKind;
use super::variables::Cell;
use super::{Context, Lowerer};
use crate::runtime::checks;
use crate::tree::*;

impl Lowerer<'_> {
    pub(super) fn class(&mut self, name: &Name, body: &ast::Block, span: Span) -> Expression {
        let slot = self.pass(name, Mutability::VAR_VAR);
        let id = self.position(span.start);
        self.facts.slot_mut(self.names.slots[slot].id).functions.push(id);
        self.note_frozen_fields(name, body);
        let has_instance = self.local();
        let function = self.new_function(&name.text, span, false, |this| {
            let second =
                native(&checks::SECOND_INSTANCE, [text(&*name.text)], this.site(name.span));
            let mut steps = vec![
                only_if(Expression::Get(has_instance), [run(second)]),
                run(set(has_instance, Expression::Boolean(true))),
                Cell::Global(this.signs.latest_new).put(Expression::Undefined),
            ];
            let parameters = this.construct(name, body, &mut steps);
            (parameters, steps)
        });
        let value =
            after(vec![Statement::Renew(has_instance)], Expression::Function(Box::new(function)));
        self.initialise(slot, value, Steps::new(), name.span)
    }

    /// Makes the instance, runs the body and the constructor, and gives the class's parameters.
    fn construct(&mut self, name: &Name, body: &ast::Block, steps: &mut Steps) -> Vec<Variable> {
        let constructor_of = |statement: &'_ ast::Statement| {
            matches!(&statement.kind, StatementKind::Function { name: method, .. }
                if method.text == name.text || method.text == "constructor")
        };
        let constructor = body.statements.iter().rfind(|it| constructor_of(it));
        let mut members = body.clone();
        members.statements.retain(|it| !constructor_of(it));

        let this = self.declare_this(body.span, steps);
        let mut parameters = Vec::new();
        let inner = self.as_region(&members, |lowerer| {
            lowerer.open_scope(ScopeKind::Class(this), lowerer.position(body.span.end));
            let first_slot = lowerer.names.slots.len();
            let mut inner = lowerer.contents(&members);
            if let Some(ast::Statement {
                kind: StatementKind::Function { function, .. },
                span,
                ..
            }) = constructor
            {
                parameters = function.parameters.iter().map(|_| lowerer.local()).collect();
                let arguments: Vec<Expression> =
                    parameters.iter().copied().map(Expression::Get).collect();
                inner.push(run(call(
                    lowerer.function(function, &name.text, *span),
                    arguments,
                    lowerer.site(*span),
                )));
            }
            lowerer.names.scopes.pop();
            let fields =
                lowerer.names.slots[first_slot..].iter().filter_map(|slot| match &slot.cell {
                    Cell::Field(owner, name) if *owner == this => {
                        Some((name.as_str().into(), Expression::Undefined))
                    }
                    _ => None,
                });
            let instance = Expression::Instance(
                name.text.as_str().into(),
                fields.collect(),
                lowerer.site(name.span),
            );
            inner.insert(0, run(set(this, instance)));
            inner
        });
        steps.extend(inner);
        steps.push(Statement::Return(Expression::Get(this)));
        parameters
    }

    /// In a function that is an object's field and has a keyword, `this` is that object.
    pub(super) fn object(&mut self, fields: &[ast::Field], span: Span) -> Expression {
        let is_method = |field: &ast::Field| {
            matches!(&field.value.kind, ExpressionKind::Function(it) if it.keyword.is_some())
                && self.source.slice(field.value.span).contains("this")
        };
        if !fields.iter().any(is_method) {
            return self.object_of(fields, span);
        }
        self.open_scope(ScopeKind::Block, self.position(span.end));
        let mut steps = Steps::new();
        let this = self.within(Context { repeats: true, ..self.context }, |it| {
            it.declare_this(span, &mut steps)
        });
        let object = self.object_of(fields, span);
        self.names.scopes.pop();
        after(steps, set(this, object))
    }

    fn declare_this(&mut self, span: Span, steps: &mut Steps) -> Variable {
        let name = Name { text: "this".to_owned(), span };
        self.parameter(&name, Mutability { reassign: false, ..Mutability::VAR_VAR }, steps).1
    }

    /// Of each name's declarations, the best that never expires is the field.
    pub(super) fn make_fields(&mut self, this: Variable, first_slot: usize) {
        let super::Names { scopes, slots, .. } = &mut *self.names;
        for (name, entries) in scopes.last().into_iter().flat_map(|scope| &scope.entries) {
            let lasting = entries
                .iter()
                .filter(|it| it.slot >= first_slot && slots[it.slot].expiry.is_none());
            if let Some(best) = lasting.max_by_key(|entry| entry.priority) {
                slots[best.slot].cell = Cell::Field(this, name.clone());
            }
        }
    }

    fn note_frozen_fields(&mut self, class: &Name, body: &ast::Block) {
        for statement in &body.statements {
            if let StatementKind::Declaration(declaration) = &statement.kind
                && let (Target::Name(field), Some(_)) = (&declaration.target, &declaration.value)
                && !(declaration.mutability.reassign || declaration.mutability.edit)
            {
                let classes = self.facts.frozen_fields.entry(field.text.clone()).or_default();
                classes.insert(class.text.clone());
            }
        }
    }
}
