//! Declarations: giving a block's names their variables on entry, and their values in turn.

use esofs_grammar::dreamberd::ast::{
    self, Annotation, Declaration, ExpressionKind, Lifetime, Mutability, Name, StatementKind,
    Target,
};
use esofs_grammar::{MAX_NESTING, Span, quoted};
use esofs_vm::library::DATE_NOW;
use esofs_vm::tree::{Binary, Expression};

use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Entry, Expiry, ScopeKind};
use crate::runtime::{checks, spread};
use crate::syntax::{condition_words, names_in};
use crate::tree::*;

impl Lowerer<'_> {
    /// Gives the innermost scope an entry for each name that these statements declare.
    pub fn collect(&mut self, statements: &[ast::Statement]) {
        let first = self.names.scope().statement;
        for (index, statement) in (first..).zip(statements) {
            let priority = statement.mark.priority;
            match &statement.kind {
                StatementKind::Declaration(declaration) => {
                    let mut names = Vec::new();
                    names_in(&declaration.target, &mut names);
                    for name in names {
                        self.add_variable(name, declaration, priority, index);
                    }
                }
                StatementKind::Function { name, .. } | StatementKind::Class { name, .. } => {
                    self.add_entry(name, Mutability::VAR_VAR, priority, false);
                }
                StatementKind::Import { names } => {
                    names.iter().for_each(|name| self.add_import(name, priority));
                }
                // A `when` stays with its variables, so declaring one again makes a new one.
                StatementKind::When(chain) if self.context.backwards.is_none() => {
                    let scope = self.names.scope();
                    for word in condition_words(chain) {
                        let last = scope.entries.get_mut(word).and_then(|it| it.last_mut());
                        let may_close = !matches!(scope.kind, ScopeKind::Class(_));
                        last.into_iter().for_each(|entry| entry.is_closed |= may_close);
                    }
                }
                _ => {}
            }
        }
    }

    /// Gives the name's slot. If it `stands_alone`, no other declaration shares it.
    pub fn add_entry(
        &mut self,
        name: &Name,
        mutability: Mutability,
        priority: i32,
        stands_alone: bool,
    ) -> usize {
        let position = self.position(name.span.start);
        let entries = self.names.scope().entries.get(&name.text).map_or(&[][..], Vec::as_slice);
        let rival = entries.iter().rposition(|entry| entry.priority == priority);
        let shared = rival.filter(|&at| !stands_alone && !entries[at].is_closed);
        if let Some((at, slot)) = shared.map(|at| (at, entries[at].slot)) {
            self.names.scope().declarations.insert(position, at);
            return slot;
        }
        let is_lasting = self.names.scope().is_lasting;
        let slot = self.new_slot(&name.text, position, mutability, is_lasting);
        self.push_entry(name, slot, priority, stands_alone);
        slot
    }

    pub fn push_entry(&mut self, name: &Name, slot: usize, priority: i32, is_closed: bool) {
        let (position, scope) = (self.position(name.span.start), self.names.scope());
        let entries = scope.entries.entry(name.text.clone()).or_default();
        if entries.len() == MAX_NESTING {
            scope.declarations.insert(position, 0);
            let message =
                format!("{} passes the limit of {MAX_NESTING} overloads", quoted(&name.text));
            return self.remarks.error(name.span, message, "use more names, or more blocks");
        }
        scope.declarations.insert(position, entries.len());
        entries.push(Entry { slot, priority, lines: None, is_passed: false, is_closed });
    }

    fn add_variable(
        &mut self,
        name: &Name,
        declaration: &Declaration,
        priority: i32,
        index: usize,
    ) {
        let expires =
            matches!(declaration.lifetime, Some(Lifetime::Lines(_) | Lifetime::Seconds(_)));
        let slot = self.add_entry(name, declaration.mutability, priority, expires);
        let is_lasting = self.names.scope().is_lasting;
        let minds_emptiness =
            !declaration.mutability.reassign || self.facts_of(slot).is_in_condition;
        if declaration.value.is_none() && minds_emptiness && self.names.slots[slot].empty.is_none()
        {
            self.names.slots[slot].empty = Some(self.new_cell(is_lasting));
        }
        self.names.slots[slot].expiry = match declaration.lifetime {
            Some(Lifetime::Seconds(_)) => {
                Some(Expiry::Time { deadline: self.new_cell(is_lasting) })
            }
            Some(Lifetime::Lines(lines)) => {
                let other_end = index.saturating_add_signed(lines as isize);
                // A declaration's own line is not one of those that it lasts for.
                let covered = if lines < 0 { other_end..index } else { index + 1..other_end + 1 };
                self.entry_of(name).into_iter().for_each(|it| it.lines = Some(covered.clone()));
                let steps =
                    self.names.scope().steps.clone().unwrap_or_else(|| self.new_cell(is_lasting));
                self.names.scope().steps = Some(steps.clone());
                Some(Expiry::Lines { last: self.new_cell(is_lasting), steps })
            }
            Some(Lifetime::Forever) | None => None,
        };
    }

    pub fn entry_of(&mut self, name: &Name) -> Option<&mut Entry> {
        let (position, scope) = (self.position(name.span.start), self.names.scope());
        scope.entries.get_mut(&name.text)?.get_mut(*scope.declarations.get(&position)?)
    }

    /// From here on the name means this declaration. Gives its slot.
    pub fn pass(&mut self, name: &Name, mutability: Mutability) -> usize {
        let Some(entry) = self.entry_of(name) else { return 0 };
        entry.is_passed = true;
        let index = entry.slot;
        let slot = &mut self.names.slots[index];
        (slot.mutability, slot.pattern, slot.is_stored) = (mutability, None, false);
        index
    }

    pub fn annotate(&mut self, slot: usize, annotation: Option<&Annotation>) {
        let Some(Annotation::Pattern(pattern)) = annotation else { return };
        match checks::flags_for(&pattern.text) {
            Ok(flags) => self.names.slots[slot].pattern = Some((pattern.text.clone(), flags)),
            Err(reason) => {
                let message = format!("this is not a regular expression: {reason}");
                self.remarks.error(
                    pattern.span,
                    message,
                    "write it as JavaScript would, between `<` and `>`",
                );
            }
        }
    }

    /// Gives the declared value, once the steps have run.
    pub fn declaration(&mut self, declaration: &Declaration, span: Span) -> Expression {
        let Declaration { mutability, target, value, .. } = declaration;
        let mut steps = Steps::new();
        for word in ["const", "var"].into_iter().filter(|word| mutability.words().contains(word)) {
            steps.extend(self.use_keyword(word, span));
        }
        let lowered = match (target, value) {
            // A function can call itself.
            (
                Target::Name(name),
                Some(ast::Expression { kind: ExpressionKind::Function(it), span, .. }),
            ) => {
                self.pass(name, *mutability);
                self.function(it, &name.text, *span)
            }
            (_, Some(value)) => self.expression(value),
            (_, None) => Expression::Undefined,
        };
        let result = self.bind(declaration, target, lowered, &mut steps);
        after(steps, result)
    }

    fn bind(
        &mut self,
        declaration: &Declaration,
        target: &Target,
        value: Expression,
        steps: &mut Steps,
    ) -> Expression {
        let name = match target {
            Target::Name(name) => name,
            Target::Split(parts) => {
                let whole = self.frames.hold(value, steps);
                let site =
                    self.site(declaration.value.as_ref().map_or(Span::default(), |it| it.span));
                let count = Expression::Number(parts.len() as f64);
                let items =
                    self.frames.hold(native(&spread::SPLIT, [whole.clone(), count], site), steps);
                for (index, part) in (-1..).zip(parts) {
                    let bound = self.bind(declaration, part, (&items).at(index), steps);
                    steps.push(run(bound));
                }
                return whole;
            }
            Target::Fields(fields) => {
                let whole = self.frames.hold(value, steps);
                for ast::TakenField { field, target } in fields {
                    self.note_part_read(Some(&field.text), None);
                    let part = self.read_member(whole.clone(), |_| text(&*field.text), field.span);
                    let bound = self.bind(declaration, target, part, steps);
                    steps.push(run(bound));
                }
                return whole;
            }
        };
        let Declaration { mutability, lifetime, annotation, value: written, .. } = declaration;
        let slot = self.pass(name, *mutability);
        self.annotate(slot, annotation.as_ref());
        let is_stored = mutability.eternal || *lifetime == Some(Lifetime::Forever);
        self.names.slots[slot].is_stored = is_stored;
        self.facts.needs_store |= is_stored;
        if written.is_some() {
            let is_whole = matches!(declaration.target, Target::Name(_));
            let may_be_split =
                |it: &&ast::Expression| matches!(it.kind, ExpressionKind::Call { .. });
            self.note_value(slot, written.as_ref().filter(|it| is_whole || may_be_split(it)));
        }
        let value = self.matched(slot, value, written.as_ref().map_or(name.span, |it| it.span));
        let lines = self.entry_of(name).and_then(|it| it.lines.as_ref()).map_or(0, |it| it.len());
        let lifespan = match lifetime {
            Some(Lifetime::Seconds(seconds)) => seconds * 1000.0,
            _ => lines as f64,
        };
        let mut lifetime = Steps::from_iter(self.start_lifetime(slot, lifespan));
        lifetime.extend(
            self.names.slots[slot]
                .empty
                .iter()
                .map(|it| it.put(Expression::Boolean(written.is_none()))),
        );
        if written.is_some() {
            lifetime.extend(self.write_to_store(slot, name.span));
        }
        self.initialise(slot, value, lifetime, name.span)
    }

    /// Makes the variable live for this many steps or milliseconds from now.
    pub fn start_lifetime(&self, slot: usize, length: f64) -> Option<esofs_vm::tree::Statement> {
        let (end, now) = match self.names.slots[slot].expiry.as_ref()? {
            Expiry::Lines { last, steps } => (last, steps.get()),
            Expiry::Time { deadline } => (deadline, native(DATE_NOW, [], 0)),
        };
        Some(end.put(binary(Binary::Add, now, Expression::Number(length), 0)))
    }

    /// Gives a variable its first value, then runs `extras`. Its history starts afresh.
    pub fn initialise(
        &mut self,
        slot: usize,
        value: Expression,
        mut extras: Steps,
        span: Span,
    ) -> Expression {
        let slot_itself = &self.names.slots[slot];
        let (cell, facts) = (slot_itself.cell.clone(), self.facts.slot_mut(slot_itself.id));
        facts.is_reassigned |= facts.is_initialised || self.context.backwards.is_some();
        facts.is_initialised = true;
        extras.extend(slot_itself.history.iter().map(|earlier| earlier.put(cell.get())));
        extras.extend(slot_itself.declared.iter().map(|it| it.put(Expression::Boolean(true))));
        extras.extend(self.announce_assignment(slot, span));
        let set = cell.set(value, self.site(span));
        if extras.is_empty() {
            return set;
        }
        extras.insert(0, run(set));
        after(extras, Cell::get(&cell))
    }
}
