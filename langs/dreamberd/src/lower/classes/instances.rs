//! A class is a function that works once. Its body runs as a block whose variables are the
//! instance's fields, and whose functions close over that one instance.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{
    self, ExpressionKind, Mutability, Name, StatementKind, Target,
};
use esofs_vm::tree::{Expression, Statement, Variable};

use super::inheritance::Family;
use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Context, Names, ScopeKind};
use crate::runtime::checks;
use crate::tree::*;

type Fields = Vec<(String, Mutability)>;

#[derive(Clone, Copy)]
struct Class<'a> {
    name: &'a Name,
    members: &'a ast::Block,
    constructor: Option<(&'a ast::Function, Span)>,
    family: Option<&'a Family>,
}

fn without_constructor<'a>(
    class: &Name,
    body: &'a ast::Block,
) -> (Option<(&'a ast::Function, Span)>, ast::Block) {
    let (mut constructor, mut statements) = (None, Vec::new());
    for statement in &body.statements {
        match &statement.kind {
            StatementKind::Function { name, function }
                if name.text == class.text || name.text == "constructor" =>
            {
                constructor = Some((&**function, statement.span));
            }
            _ => statements.push(statement.clone()),
        }
    }
    (constructor, ast::Block { span: body.span, statements })
}

impl Lowerer<'_> {
    pub fn class(
        &mut self,
        name: &Name,
        parent: Option<&ast::Expression>,
        body: &ast::Block,
        span: Span,
    ) -> Expression {
        let has_instance = self.frames.local();
        let mut before = vec![Statement::Renew(has_instance)];
        let family = self.family(parent, &mut before);
        let (slot, id) = (self.pass(name, Mutability::VAR_VAR), self.position(span.start));
        self.facts.slot_mut(self.names.slots[slot].id).functions.push(id);
        let (constructor, members) = without_constructor(name, body);
        let mut fields = Vec::new();
        let mut function = self.new_function(&name.text, span, false, |this| {
            let second =
                native(&checks::SECOND_INSTANCE, [text(&*name.text)], this.site(name.span));
            let once = vec![
                only_if(has_instance.code(), [run(second)]),
                assign(has_instance, true),
                assign_global(this.globals.latest_new, Expression::Undefined),
            ];
            let class = Class { name, members: &members, constructor, family: family.as_ref() };
            let mut parameters = Vec::new();
            let steps = this.as_region(&members, |this| {
                this.construct(&class, once, &mut fields, &mut parameters)
            });
            (parameters, steps)
        });
        function.has_rest = match constructor {
            Some((it, _)) => it.parameters.last().is_some_and(|last| last.is_rest),
            None => parent.is_some(),
        };
        self.note_frozen_fields(name, body);
        self.names.slots[slot].fields = fields.into();
        let mut value = Expression::Function(Box::new(function));
        if let Some(family) = family {
            value = set(family.class, value);
        }
        self.initialise(slot, after(before, value), Steps::new(), name.span)
    }

    /// Makes the instance, and runs the body and the constructor.
    fn construct(
        &mut self,
        class: &Class,
        once: Steps,
        fields: &mut Fields,
        parameters: &mut Vec<Variable>,
    ) -> Steps {
        let (Class { name, members, constructor, family }, mut steps) = (*class, Steps::new());
        let this = self.declare_this(members.span, &mut steps);
        let lineage =
            family.map(|family| self.open_lineage(family, this, members.span, &mut steps));
        self.open_scope(ScopeKind::Class(this), self.position(members.span.end));
        let first_slot = self.names.slots.len();
        let [entry, statements] = self.entry_and_statements(members);
        let own = self.names.slots[first_slot..].iter().filter_map(|slot| match &slot.cell {
            Cell::Field(owner, name) if *owner == this => Some((name.clone(), slot.mutability)),
            _ => None,
        });
        fields.extend(own);

        let parent = family.and_then(|family| family.parent.as_ref());
        let (mut constructor, site) =
            (constructor.map(|(it, span)| (it.clone(), span)), self.site(name.span));
        // A parent's fields come first, so an heir starts with none.
        let blank = fields
            .iter()
            .filter(|_| parent.is_none())
            .map(|it| (it.0.as_str().into(), Expression::Undefined));
        let instance = Expression::Instance(name.text.as_str().into(), blank.collect(), site);
        let fresh: Steps = once.into_iter().chain([assign(this, instance)]).collect();
        match family.zip(lineage) {
            None => steps.extend(fresh.into_iter().chain(entry)),
            Some((family, lineage)) => {
                steps.extend(self.claim_instance(family, &lineage, fresh));
                steps.extend(entry);
                steps.extend(self.inherit(
                    family,
                    &lineage,
                    members,
                    constructor.as_mut().map(|it| &mut it.0),
                    parameters,
                ));
            }
        }
        steps.extend(statements);
        if let Some((mut function, span)) = constructor {
            // The class has gathered the rest already.
            function.parameters.iter_mut().for_each(|parameter| parameter.is_rest = false);
            parameters.resize_with(function.parameters.len(), || self.frames.local());
            let arguments: Vec<Expression> = parameters.iter().copied().map(Code::code).collect();
            steps.push(run(call(
                self.function(&function, &name.text, span),
                arguments,
                self.site(span),
            )));
        }
        self.names.scopes.truncate(self.names.scopes.len() - 1 - usize::from(family.is_some()));
        if let Some(parent) = parent {
            self.add_inherited(parent, name, fields);
        }
        steps.push(Statement::Return(this.code()));
        steps
    }

    /// In a function that is an object's field and has a keyword, `this` is that object.
    pub fn object(&mut self, fields: &[ast::Field], span: Span) -> Expression {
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
    pub fn make_fields(&mut self, this: Variable, first_slot: usize) {
        let Names { scopes, slots, .. } = &mut *self.names;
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
