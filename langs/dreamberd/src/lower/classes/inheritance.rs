//! `extends` and `super`, and what a class does so that it can be [a parent](inheritance).

use std::rc::Rc;

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{self, Body, ExpressionKind, Mutability, Name, StatementKind};
use esofs_vm::library::ADOPT;
use esofs_vm::tree::{Expression, Statement, Variable};
use foldhash::HashSet;

use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Entry, ScopeKind};
use crate::lower::variables::edits::{Inside, Place};
use crate::runtime::inheritance;
use crate::runtime::library::IS_BRANDED;
use crate::sources::Position;
use crate::syntax::is_named;
use crate::tree::*;

/// Each heir repeats its parent's fields, so a long line of classes needs a bound.
const MOST_INHERITED: Position = 200_000;

/// What a class has if the program extends any, or asks `instanceof`.
pub struct Family {
    pub class: Variable,
    pub parent: Option<Parent>,
}

pub struct Parent {
    class: Variable,
    span: Span,
    name: String,
    /// Empty unless it is named by its own declaration.
    fields: Rc<[(String, Mutability)]>,
}

/// The variables of one construction.
pub struct Lineage {
    this: Variable,
    /// `undefined` if the class has neither a parent nor an heir.
    array: Variable,
    parent_place: Variable,
    inherited_slots: std::ops::Range<usize>,
}

impl Lowerer<'_> {
    pub fn family(
        &mut self,
        parent: Option<&ast::Expression>,
        steps: &mut Steps,
    ) -> Option<Family> {
        self.facts.has_heirs |= parent.is_some();
        let facts = &self.plan.facts;
        if !(parent.is_some() || facts.has_heirs || facts.has_instanceof || self.plan.is_open()) {
            return None;
        }
        let class = self.frames.local();
        steps.push(Statement::Renew(class));
        let parent = parent.map(|parent| {
            let slot = self.as_variable(parent).and_then(|it| it.slots.first().copied());
            let slot = slot.map(|slot| &self.names.slots[slot]);
            let (name, fields) =
                slot.map(|it| (it.name.clone(), it.fields.clone())).unwrap_or_default();
            let class = self.frames.local();
            steps.extend([Statement::Renew(class), assign(class, self.as_function(parent))]);
            Parent { class, span: parent.span, name, fields }
        });
        Some(Family { class, parent })
    }

    /// Opens a scope around the class's body, in which its parent's fields have their names.
    pub fn open_lineage(
        &mut self,
        family: &Family,
        this: Variable,
        body: Span,
        steps: &mut Steps,
    ) -> Lineage {
        let (array, parent_place, first_slot) =
            (self.frames.local(), self.frames.local(), self.names.slots.len());
        self.open_scope(ScopeKind::Block, self.position(body.end));
        self.names.scope().lineage = family.parent.as_ref().map(|_| [array, parent_place]);
        for (name, mutability) in family.parent.iter().flat_map(|parent| parent.fields.iter()) {
            self.inherited += 1;
            if self.inherited > MOST_INHERITED {
                let message =
                    format!("classes pass the limit of {MOST_INHERITED} inherited fields in all");
                self.remarks.error(body, message, "use fewer classes");
                break;
            }
            let slot = self.new_slot(name, Position::MAX / 2 + self.inherited, *mutability, false);
            self.names.slots[slot].cell = Cell::Field(this, name.clone());
            self.prepare(slot, steps);
            let entry = Entry { slot, priority: 1, lines: None, is_passed: true, is_closed: true };
            self.names.scope().entries.insert(name.clone(), vec![entry]);
        }
        Lineage { this, array, parent_place, inherited_slots: first_slot..self.names.slots.len() }
    }

    /// Takes an heir's instance, or else makes one with the steps that are given.
    pub fn claim_instance(
        &mut self,
        family: &Family,
        lineage: &Lineage,
        mut fresh: Steps,
    ) -> Steps {
        let Lineage { this, array, .. } = *lineage;
        if family.parent.is_some() {
            fresh.push(assign(
                array,
                Expression::Array(vec![this.code(), Expression::Undefined], NOWHERE),
            ));
        }
        let claim = assign(array, inheritance::CLAIM.call([family.class.code()]));
        vec![claim, either(array.code(), [assign(this, array.at(-1))], fresh)]
    }

    /// What comes between a class's methods and its fields. The call of `super` is taken out of the
    /// constructor, whose parameters are then the class's own.
    pub fn inherit(
        &mut self,
        family: &Family,
        lineage: &Lineage,
        members: &ast::Block,
        constructor: Option<&mut ast::Function>,
        parameters: &mut Vec<Variable>,
    ) -> Steps {
        let Lineage { this, array, parent_place, .. } = *lineage;
        let methods = members.statements.iter().filter_map(|statement| match &statement.kind {
            StatementKind::Function { name, .. } => {
                Some((name.text.as_str().into(), this.field(&name.text)))
            }
            _ => None,
        });
        let methods = Expression::Object(methods.collect(), NOWHERE);
        let overridden = assign(parent_place, inheritance::OVERRIDE.call([array.code(), methods]));
        let (mut steps, mut site) = (vec![only_if(array.code(), [overridden])], NOWHERE);
        if let Some(parent) = &family.parent {
            site = self.site(parent.span);
            self.note_unknown_call(members.span);
            let arguments = match constructor {
                Some(constructor) => {
                    self.super_arguments(constructor, parent.span, parameters, &mut steps)
                }
                None => {
                    parameters.push(self.frames.local());
                    parameters[0].code()
                }
            };
            steps.push(assign(
                this,
                native(&inheritance::EXTEND, [array.code(), parent.class.code(), arguments], site),
            ));
            for slot in &self.names.slots[lineage.inherited_slots.clone()] {
                steps.extend(slot.history.iter().map(|earlier| earlier.put(slot.cell.get())));
            }
        }
        steps.push(run(native(&ADOPT, [this.code(), family.class.code()], site)));
        steps
    }

    /// An array of them, which is empty if the constructor does not start with `super(...)`.
    fn super_arguments(
        &mut self,
        constructor: &mut ast::Function,
        span: Span,
        parameters: &mut Vec<Variable>,
        steps: &mut Steps,
    ) -> Expression {
        let Some(arguments) = take_super_call(&mut constructor.body) else {
            return Expression::Array(Vec::new(), NOWHERE);
        };
        self.open_scope(ScopeKind::Block, self.position(span.end));
        let (variables, defaults) = self.parameters(&constructor.parameters);
        *parameters = variables;
        steps.extend(defaults);
        let arguments = self.with_temporaries(|this| this.array(&arguments, false, span));
        self.names.scopes.pop();
        arguments
    }

    /// Adds the parent's fields to those that an heir passes on. Its constants stay constant.
    pub fn add_inherited(
        &mut self,
        parent: &Parent,
        heir: &Name,
        fields: &mut Vec<(String, Mutability)>,
    ) {
        let own: HashSet<String> = fields.iter().map(|(name, _)| name.clone()).collect();
        for field in parent.fields.iter().filter(|(name, _)| !own.contains(name)) {
            let frozen =
                self.facts.frozen_fields.get_mut(&field.0).filter(|it| it.contains(&parent.name));
            frozen.into_iter().for_each(|classes| _ = classes.insert(heir.text.clone()));
            fields.push(field.clone());
        }
    }

    /// With heirs about, a field may hold what its own class never gave it.
    pub fn note_overriding(&mut self) {
        let has_heirs = self.facts.has_heirs;
        for slot in
            self.names.slots.iter().filter(|it| has_heirs && matches!(it.cell, Cell::Field(..)))
        {
            let facts = self.facts.slot_mut(slot.id);
            (facts.is_opaque, facts.may_alias) = (true, true);
        }
    }

    fn lineage_for(&mut self, word: &ast::Expression) -> Option<[Variable; 2]> {
        if !is_named(word, "super") || !self.look_up("super").slots.is_empty() {
            return None;
        }
        let class =
            self.names.scopes.iter().rposition(|it| matches!(it.kind, ScopeKind::Class(_)))?;
        self.names.scopes[class - 1].lineage
    }

    /// `super.name`, if that is what this is.
    pub fn super_member(
        &mut self,
        target: &ast::Expression,
        name: &str,
        span: Span,
    ) -> Option<Expression> {
        let [array, place] = self.lineage_for(target)?;
        Some(native(&inheritance::SUPER, [array.code(), place.code(), text(name)], self.site(span)))
    }

    /// `super.set(...)` is an edit of the instance, if that is a `Map`, a `Set` or a `Date`.
    pub fn editing_through_super(
        &mut self,
        target: &ast::Expression,
        name: &str,
        call: Expression,
        span: Span,
    ) -> Expression {
        let Some([lineage, _]) = self.lineage_for(target).filter(|_| self.facts.edits_brand(name))
        else {
            return call;
        };
        let mut steps = Steps::new();
        let result = self.frames.hold(call, &mut steps);
        let inside = Inside::of_brand(Place::Nowhere, self.frames.hold(lineage.at(-1), &mut steps));
        let announced = run(self.editing(&inside, Expression::Undefined, span));
        steps.push(only_if(IS_BRANDED.call([inside.object]), [announced]));
        after(steps, result)
    }

    pub fn refuse_late_super(&mut self, callee: &ast::Expression) {
        if self.lineage_for(callee).is_some() {
            let help = "move it up, and work out what it needs in its arguments";
            self.remarks.error(
                callee.span,
                "`super(...)` must be the first statement of the constructor",
                help,
            );
        }
    }
}

/// Removes a leading `super(...)`, and gives its arguments.
fn take_super_call(body: &mut Body) -> Option<Vec<ast::Expression>> {
    let (first, span) = match &*body {
        Body::Expression(only) => (only, only.span),
        Body::Block(block) => match &block.statements.first()?.kind {
            StatementKind::Expression { expression } => (expression, block.span),
            _ => return None,
        },
    };
    let arguments = match &first.kind {
        ExpressionKind::Call { callee, arguments, .. } if is_named(callee, "super") => {
            arguments.clone()
        }
        _ => return None,
    };
    match body {
        Body::Block(block) => drop(block.statements.remove(0)),
        Body::Expression(_) => *body = Body::Block(ast::Block { span, statements: Vec::new() }),
    }
    Some(arguments)
}
