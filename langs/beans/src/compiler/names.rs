//! Variables, channels and labels.

use std::collections::hash_map::Entry;

use esofs_grammar::Span;
use esofs_grammar::beans::{Declaration, Statement};

use super::{Binding, Compiler, Label, may_go_on, note_first_use};
use crate::Program;
use crate::program::{Home, Variable};

/// Suggesting a spelling compares a name with others, which must stay quick among millions.
const MOST_CANDIDATES: usize = 1000;

impl<'a> Compiler<'a> {
    pub(super) fn inherit(&mut self, earlier: &'a Program) {
        for (index, variable) in earlier.variables.iter().enumerate() {
            let slot = earlier.stored(index).map(|value| self.program.new_slot(value));
            self.bind(&variable.name, slot.map_or(variable.home, Home::Slot), None);
        }
    }

    pub(super) fn declare(&mut self, declaration: &Declaration, body: &[Statement]) {
        let (span, hints) = (declaration.name, self.hints);
        let name = self.source.slice(span);
        if let Some(first) = self.names.get(name) {
            return self.report.add(|| hints.redeclared(span, first.declared_at));
        }
        let channels = &self.vocabulary.channels;
        let channel = match channels.iter().position(|channel| channel.name == name) {
            None if declaration.is_extern => {
                self.report.add(|| hints.unknown_channel(span));
                None
            }
            Some(index) if declaration.is_extern => Some(index),
            Some(index) if channels[index].accepts.is_some() => {
                self.report.add(|| hints.def_hides_output(span));
                None
            }
            Some(index) if !self.assigns(body, name) => {
                self.report.add(|| hints.def_reads_sensor(span));
                Some(index)
            }
            _ => None,
        };
        let home = match channel {
            Some(index) => {
                note_first_use(&mut self.program.channels, index, span);
                Home::Channel(index)
            }
            None => Home::Slot(self.program.new_slot(0.0)),
        };
        self.bind(name, home, Some(span));
    }

    fn bind(&mut self, name: &'a str, home: Home, declared_at: Option<Span>) {
        self.program.variables.push(Variable { name: name.to_owned(), home });
        self.names.insert(name, Binding { home, declared_at });
    }

    fn assigns(&self, body: &[Statement], wanted: &str) -> bool {
        body.iter().any(|statement| match statement {
            Statement::Assign { name, .. } => self.source.slice(*name) == wanted,
            Statement::If { body, .. } | Statement::Broken(body) => self.assigns(body, wanted),
            Statement::Call(call) => call.with.iter().any(|with| self.assigns(&with.body, wanted)),
            Statement::Label(_) | Statement::Goto(_) | Statement::Return(_) => false,
        })
    }

    /// A name that was never declared is reported once, where it is first used.
    pub(super) fn home_of(&mut self, span: Span) -> Home {
        let name = self.source.slice(span);
        if let Some(binding) = self.names.get(name) {
            return binding.home;
        }
        let known = self.program.variables.iter().take(MOST_CANDIDATES);
        self.report.add(|| self.hints.undeclared(span, known.map(|variable| &*variable.name)));
        let home = Home::Slot(self.program.new_slot(0.0));
        self.names.insert(name, Binding { home, declared_at: None });
        home
    }

    pub(super) fn label(&mut self, name: Span) {
        let address = self.here();
        self.fresh_labels.push(name);
        match self.labels.entry(self.source.slice(name).to_ascii_lowercase()) {
            Entry::Vacant(entry) => drop(entry.insert(Label { name, address, is_used: false })),
            Entry::Occupied(first) => {
                self.report.add(|| self.hints.repeated_label(name, first.get().name));
            }
        }
    }

    pub(super) fn resolve_gotos(&mut self) {
        let (source, host) = (self.source, self.host);
        let gotos = std::mem::take(&mut self.gotos);
        for (jump, name) in gotos.into_iter().take_while(|_| may_go_on(host)) {
            match self.labels.get_mut(&source.slice(name).to_ascii_lowercase()) {
                Some(Label { address, is_used, .. }) => {
                    *is_used = true;
                    let address = *address;
                    self.aim(jump, address);
                }
                None => self.report.add(|| {
                    let mut known: Vec<Span> =
                        self.labels.values().take(MOST_CANDIDATES).map(|it| it.name).collect();
                    known.sort_by_key(|name| name.start);
                    self.hints.unknown_label(name, known.into_iter().map(|it| source.slice(it)))
                }),
            }
        }
        let is_used = |name| {
            self.labels.get(&source.slice(name).to_ascii_lowercase()).is_some_and(|it| it.is_used)
        };
        self.program.stage_labels.retain(|&(_, name)| may_go_on(host) && !is_used(name));
    }
}
