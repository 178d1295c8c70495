//! What goes with an edit of an array or an object: histories, the store, and the `when`s that see it.

use esofs_grammar::Span;
use esofs_vm::tree::Expression;

use super::edits::{Inside, Place};
use crate::facts::{Change, SlotId};
use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Cell, Meaning, remember};
use crate::runtime::history;
use crate::tree::*;

impl Lowerer<'_> {
    /// Does `edit` to an array or an object, with all that must come before and after it.
    pub fn editing(&mut self, inside: &Inside, edit: Expression, span: Span) -> Expression {
        let Inside { owner, written, .. } = inside;
        let (mut before, mut afterwards) = (Steps::new(), Steps::new());
        let mut channel = None;
        let holder: Option<SlotId> = match owner {
            Place::Variable(meaning) => self.id_of(meaning),
            _ => None,
        };
        self.note(Change::Heap(written.clone(), holder), span);
        if let Some((root, levels)) = owner.root() {
            channel = self.edit_of_root(root, levels + 1, [&mut before, &mut afterwards], span);
        }
        afterwards.extend(self.announce_edit(inside, channel, &mut before, span));
        if afterwards.is_empty() {
            return after(before, edit);
        }
        let result = self.frames.hold(edit, &mut before);
        before.append(&mut afterwards);
        after(before, result)
    }

    /// Keeps the variable's history, stored value and loops in step with an edit inside it.
    /// Gives the channel of its edits, if it may have one.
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
                    &history::SNAPSHOT,
                    [slot.cell.get(), Expression::Number(levels as f64)],
                    site,
                ),
            )
        });
        for_each(self, afterwards, &|this, slot| {
            let id = this.names.slots[slot].id;
            this.note(Change::Edit(id), span);
            this.facts.slot_mut(id).is_edited = true;
            this.count_change(id, true).into_iter().chain(this.write_to_store(slot, span)).collect()
        });
        let channel = |this: &mut Self, slot: usize| {
            this.names.slots[slot].channels[1].as_ref().map_or(Expression::Undefined, Cell::get)
        };
        let is_watched =
            root.slots.iter().any(|slot| self.names.slots[*slot].channels[1].is_some());
        is_watched.then(|| self.pick(root, channel, |_| Expression::Undefined))
    }
}
