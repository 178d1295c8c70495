//! What goes with an edit of an array or an object: histories, the store, and the `when`s that see it.

use esofs_grammar::Span;
use esofs_vm::tree::{Binary, Class, Expression};

use super::Lowerer;
use super::build::*;
use super::copies::Edit;
use super::edits::{Inside, Place};
use super::reports::part_key;
use super::scopes::Meaning;
use super::variables::{Cell, remember};
use crate::plan::facts::{Change, SlotId, Written};
use crate::runtime::{checks, watchers};

impl Lowerer<'_> {
    /// Does `edit` to an array or an object, with all that must come before and after it.
    pub(super) fn editing(&mut self, inside: &Inside, edit: Expression, span: Span) -> Expression {
        let Inside { owner, written, .. } = inside;
        let (mut before, mut afterwards) = (Steps::new(), Steps::new());
        let mut stand_in = None;
        let holder: Option<SlotId> = match owner {
            Place::Variable(meaning) => self.id_of(meaning),
            _ => None,
        };
        self.note(Change::Heap(written.clone(), holder), span);
        if let Some((root, levels)) = owner.root() {
            stand_in = self.edit_of_root(root, levels + 1, [&mut before, &mut afterwards], span);
        }
        afterwards.extend(self.copies_after_edit(inside, &mut before, span));
        afterwards.extend(self.announce_edit(inside, stand_in, &mut before, span));
        if afterwards.is_empty() {
            return after(before, edit);
        }
        let result = self.hold(edit, &mut before);
        before.append(&mut afterwards);
        after(before, result)
    }

    /// Keeps the variable's history, stored value and loops in step with an edit inside it.
    /// Gives its stand-in, if it has watchers.
    fn edit_of_root(
        &mut self,
        root: &Meaning,
        levels: usize,
        [before, afterwards]: [&mut Steps; 2],
        span: Span,
    ) -> Option<Expression> {
        let site = self.site(span);
        let for_each =
            |this: &mut Self, steps: &mut Steps, each: &dyn Fn(&mut Self, usize) -> Steps| {
                let mut is_needed = false;
                let each = |this: &mut Self, slot| {
                    let steps = each(this, slot);
                    is_needed |= !steps.is_empty();
                    after(steps, Expression::Undefined)
                };
                let picked = this.pick(root, each, |_| Expression::Undefined);
                steps.extend(is_needed.then(|| run(picked)));
            };
        for_each(self, before, &|this, slot| {
            let slot = &this.names.slots[slot];
            remember(
                slot,
                native(
                    &checks::SNAPSHOT,
                    [slot.cell.get(), Expression::Number(levels as f64)],
                    site,
                ),
            )
        });
        for_each(self, afterwards, &|this, slot| {
            let id = this.names.slots[slot].id;
            this.note(Change::Edit(id), span);
            this.count_change(id, true).into_iter().chain(this.keep_forever(slot, span)).collect()
        });
        let stand_in = |this: &mut Self, slot: usize| {
            this.names.slots[slot].stand_in.as_ref().map_or(Expression::Undefined, Cell::get)
        };
        let is_watched = root.slots.iter().any(|slot| self.is_watched_whole(*slot));
        is_watched.then(|| self.pick(root, stand_in, |_| Expression::Undefined))
    }

    fn is_watched_whole(&self, slot: usize) -> bool {
        let slot = &self.names.slots[slot];
        slot.is_lasting || self.plan.is_watched_whole(slot.id)
    }

    fn copies_after_edit(&mut self, inside: &Inside, before: &mut Steps, span: Span) -> Steps {
        if !self.has_copies_at(span) {
            return Steps::new();
        }
        let Inside { object, key, written, .. } = inside;
        let mut is_resized = Expression::Boolean(*written == Written::Items);
        if *written == Written::Anywhere {
            is_resized = self.is_resized(Class::Array, object, before, span);
        }
        let edit = Edit { object: object.clone(), key: key.clone(), is_resized };
        let copies = self.copies_after(None, Some(&edit), span);
        if_really_edited(inside, copies)
    }

    /// Whether the object is of this class, and has another length than it had in `before`.
    fn is_resized(
        &mut self,
        class: Class,
        object: &Expression,
        before: &mut Steps,
        span: Span,
    ) -> Expression {
        let site = self.site(span);
        let length =
            Expression::And(vec![is(class, object), member(object.clone(), text("length"), site)]);
        let old_length = self.hold(length.clone(), before);
        not(binary(Binary::StrictEqual, length, old_length, site))
    }

    /// Tells the watchers of the object, and of the variable that it was reached from.
    fn announce_edit(
        &mut self,
        inside: &Inside,
        stand_in: Option<Expression>,
        before: &mut Steps,
        span: Span,
    ) -> Steps {
        let (Inside { object, key, written, .. }, site) = (inside, self.site(span));
        let mut reasons = Vec::from_iter(stand_in.as_ref().map(|it| is(Class::Watched, it)));
        let mut is_resized = Expression::Boolean(*written == Written::Items);
        if self.plan.watches(written) {
            let mut is_of_interest = vec![is(Class::Watched, object)];
            if *written == Written::Anywhere {
                is_resized = self.is_resized(Class::Watched, object, before, span);
                if !self.plan.watches_elements() {
                    is_of_interest.push(Expression::Or(vec![
                        not(is(Class::Array, object)),
                        is_resized.clone(),
                    ]));
                }
            }
            reasons.push(Expression::And(is_of_interest));
        }
        if reasons.is_empty() {
            return Steps::new();
        }
        let (key, stand_in) =
            (part_key(object, key.clone()), stand_in.unwrap_or(Expression::Undefined));
        let report = self.report_change(
            &watchers::EDITED,
            [object.clone(), key, is_resized, stand_in],
            site,
        );
        if_really_edited(inside, vec![only_if(Expression::Or(reasons), report)])
    }
}

/// An object's own `push` is a function like any other, and tells of its own edits.
fn if_really_edited(inside: &Inside, steps: Steps) -> Steps {
    match inside.written {
        Written::Items => vec![only_if(is(Class::Array, &inside.object), steps)],
        _ => steps,
    }
}
