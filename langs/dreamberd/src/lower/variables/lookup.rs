//! What a name means at each place, given overloading, priorities and lifetimes.
//!
//! Nearly always that is one variable, known here and now. Where it depends on what has run or on
//! the time, a name has several candidates, and the program picks the first that is alive.

use esofs_grammar::dreamberd::Prefix;
use esofs_grammar::dreamberd::ast::{self, ExpressionKind, Mutability, Name};
use esofs_grammar::{Span, quoted};
use esofs_vm::tree::Expression;

use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Entry, Meaning};
use crate::runtime::library;
use crate::sources::Position;
use crate::tree::*;

/// Each use of a name costs code for each of its candidates, so their product needs a bound.
const MOST_CHOICES: usize = 1_000_000;

impl Lowerer<'_> {
    pub fn look_up(&mut self, name: &str) -> Meaning {
        // A `when` keeps to the variables that its condition found, if they are declared again.
        let pinned = self
            .whens
            .pins(name)
            .then(|| self.names.candidates(name, self.context.deferral, false));
        let pinned = pinned.filter(|meaning| meaning.is_certain);
        let meaning =
            pinned.unwrap_or_else(|| self.names.candidates(name, self.context.deferral, true));
        for &slot in &meaning.slots[..meaning.slots.len() - usize::from(meaning.is_certain)] {
            self.facts.slot_mut(self.names.slots[slot].id).is_doubted = true;
        }
        meaning
    }

    /// As [`look_up`](Self::look_up), but a REPL's function may name what a later entry declares.
    pub fn look_up_word(&mut self, name: &str) -> Meaning {
        let meaning = self.look_up(name);
        let may_come = self.plan.is_open() && self.context.deferral > 0 && name != "super";
        if !may_come || !meaning.slots.is_empty() || library::find(name).is_some() {
            return meaning;
        }
        let slot = self.new_slot(name, Position::MAX, Mutability::VAR_VAR, true);
        let mut steps = Vec::new();
        self.prepare(slot, &mut steps);
        self.prologue.append(&mut steps);
        let entry = Entry { slot, priority: 1, lines: None, is_passed: false, is_closed: false };
        self.names.scopes[1].entries.entry(name.to_owned()).or_default().push(entry);
        self.look_up(name)
    }

    /// What this expression means as a variable, if it can be one: a word, `this.field`, or a
    /// number, string or piece of rich text that has been declared.
    pub fn as_variable(&mut self, expression: &ast::Expression) -> Option<Meaning> {
        let name = match &expression.kind {
            ExpressionKind::Name { name } => {
                let meaning = self.look_up_word(name);
                // An unknown word is a string, and that string may be a name.
                let as_string =
                    meaning.slots.is_empty().then(|| self.look_up(&Name::of_string(name)));
                return Some(as_string.filter(|it| it.is_certain).unwrap_or(meaning));
            }
            ExpressionKind::Member { target, name } => return self.names.own_field(target, name),
            ExpressionKind::String { value } => Name::of_string(value),
            ExpressionKind::Number { .. } | ExpressionKind::Element(_) => {
                self.source.slice(expression.span).to_owned()
            }
            ExpressionKind::Prefix { operator: Prefix::Negate, operand }
                if matches!(operand.kind, ExpressionKind::Number { .. }) =>
            {
                self.source.slice(expression.span).to_owned()
            }
            _ => return None,
        };
        Some(self.look_up(&name)).filter(|meaning| !meaning.slots.is_empty())
    }

    /// Code that does `each` with the best candidate that is alive, or else `otherwise`.
    pub fn pick(
        &mut self,
        meaning: &Meaning,
        mut each: impl FnMut(&mut Self, usize) -> Expression,
        otherwise: impl FnOnce(&mut Self) -> Expression,
    ) -> Expression {
        self.choices += meaning.slots.len().saturating_sub(1);
        if self.choices > MOST_CHOICES {
            let message =
                format!("names pass the limit of {MOST_CHOICES} possible meanings in all");
            let help = format!("declare {} fewer times in one block", quoted(&meaning.name));
            self.remarks.error(Span::default(), message, help);
            return Expression::Undefined;
        }
        let mut slots = meaning.slots.iter().rev();
        let mut picked = match meaning.is_certain.then(|| slots.next()).flatten() {
            Some(&last) => each(self, last),
            None => otherwise(self),
        };
        for &slot in slots {
            picked = choose(self.is_alive(slot), each(self, slot), picked);
        }
        picked
    }
}
