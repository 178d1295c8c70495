//! A whole program: the stored variables around it, its files in order, and what they export.

use std::collections::BTreeMap;

use esofs_grammar::dreamberd::ast::{
    self, ExpressionKind, Lifetime, Mutability, Name, StatementKind,
};
use esofs_grammar::dreamberd::{Node, Program};
use esofs_grammar::{Diagnostic, Report, Source, quoted};
use esofs_vm::Vm;
use esofs_vm::tree::{Expression, Function, Statement};
use foldhash::HashMap;

use super::lowerer::Lowerer;
use super::state::{Cell, Context, Entry, Frames, Names, Remarks, Scope, ScopeKind, Whens};
use crate::facts::{Facts, Outlook, TOP};
use crate::plan::Plan;
use crate::runtime::Globals;
use crate::sources::{Position, Sources};
use crate::store::Variables;
use crate::syntax::{names_a_brand, names_in};
use crate::tree::*;
use crate::when;

/// A parsed source, with its number among the [`Sources`].
pub struct Unit<'a> {
    pub source: &'a Source,
    pub number: usize,
    pub program: Program,
}

pub struct Lowered {
    /// In a REPL it returns the value of a last expression that has no mark.
    pub program: Function,
    pub facts: Facts,
    pub report: Report,
    pub foreseen: Vec<Diagnostic>,
}

/// `units` is not empty.
pub fn lower(
    (vm, globals): (&mut Vm, Globals),
    sources: &mut Sources,
    names: &mut Names,
    (units, stored): (&[Unit], &Variables),
    plan: &Plan,
) -> Lowered {
    let has_brands = plan.is_open() || statements_of(units).any(|(_, it)| names_a_brand(it));
    let helpers = when::helpers(statements_of(units).filter(|_| plan.outlook == Outlook::Closed));
    let mut lowerer = Lowerer {
        vm,
        globals,
        sources,
        source: units[0].source,
        source_number: units[0].number,
        plan,
        facts: Facts { has_brands, ..Facts::default() },
        names,
        frames: Frames::at_top_level(),
        remarks: Remarks::new(units[0].source),
        context: Context { takes_turns: plan.takes_turns(TOP), ..Context::TOP },
        whens: Whens::new(helpers),
        rewound: None,
        function_at: None,
        inherited: 0,
        prologue: Steps::new(),
        library_objects: HashMap::default(),
        choices: 0,
    };
    if lowerer.names.scopes.is_empty() {
        lowerer.open_store(units, stored);
    }
    let mut body = Steps::new();
    for (index, unit) in units.iter().enumerate() {
        (lowerer.source, lowerer.source_number) = (unit.source, unit.number);
        lowerer.remarks.turn_to(unit.source);
        for (section, file) in unit.program.files.iter().enumerate() {
            let is_last = index + 1 == units.len() && section + 1 == unit.program.files.len();
            body.extend(lowerer.file(file, section, is_last));
        }
    }
    lowerer.note_overriding();
    let Lowerer { mut prologue, mut frames, facts, remarks, .. } = lowerer;
    prologue.append(&mut body);
    let program = Function {
        locals: frames.open.swap_remove(0).locals,
        body: prologue,
        ..Function::default()
    };
    Lowered { program, facts, report: remarks.report, foreseen: remarks.foreseen }
}

fn statements_of<'u>(units: &'u [Unit]) -> impl Iterator<Item = (&'u Source, &'u ast::Statement)> {
    units.iter().flat_map(|unit| {
        let statements = unit.program.files.iter().flat_map(|file| &file.body.statements);
        statements.map(|statement| (unit.source, statement))
    })
}

/// The variables that the program will store, which its other files can then see.
fn stored_by(units: &[Unit]) -> BTreeMap<String, Mutability> {
    let mut found = BTreeMap::new();
    for (_, statement) in statements_of(units) {
        Node::Statement(statement).walk(&mut |node| {
            if let Node::Statement(ast::Statement { kind: StatementKind::Declaration(it), .. }) =
                node
                && (it.mutability.eternal || it.lifetime == Some(Lifetime::Forever))
            {
                let mut names = Vec::new();
                names_in(&it.target, &mut names);
                found.extend(names.into_iter().map(|name| (name.text.clone(), it.mutability)));
            }
            true
        });
    }
    found
}

/// `./add.db`, `add.db` and `add` all name one file.
fn file_key(name: &str) -> String {
    let base = name.rsplit('/').next().unwrap_or(name);
    let is_extension = |it: &str| ["db", "db3", "gom"].contains(&&*it.to_ascii_lowercase());
    base.rsplit_once('.')
        .filter(|(_, it)| is_extension(it))
        .map_or(base, |(stem, _)| stem)
        .to_owned()
}

impl Lowerer<'_> {
    /// Opens the outermost scope, which holds the stored variables.
    fn open_store(&mut self, units: &[Unit], stored: &Variables) {
        let mut kinds = stored_by(units);
        kinds.extend(stored.iter().map(|(name, variable)| (name.clone(), variable.declared)));
        self.facts.has_maybe |= !stored.is_empty();
        let (mut scope, mut steps) = (Scope::default(), Steps::new());
        for (id, (name, mutability)) in (0..Position::MAX).rev().zip(kinds) {
            let slot = self.new_slot(&name, id, mutability, self.plan.is_open());
            self.note_value(slot, None);
            self.prepare(slot, &mut steps);
            let made = &mut self.names.slots[slot];
            (made.cell, made.is_stored) = (Cell::Stored(name.clone(), mutability), true);
            steps.extend(made.history.iter().map(|earlier| earlier.put(made.cell.get())));
            let is_passed = stored.contains_key(&name);
            scope.entries.insert(
                name,
                vec![Entry { slot, priority: 1, lines: None, is_passed, is_closed: true }],
            );
        }
        self.prologue = steps;
        self.names.scopes.push(scope);
    }

    fn file(&mut self, file: &ast::File, section: usize, is_last: bool) -> Steps {
        let is_lasting = self.plan.is_open();
        let goes_on =
            is_lasting && section == 0 && file.name.is_none() && self.names.scopes.len() > 1;
        let mut steps = self.as_region(&file.body, |this| {
            if !goes_on {
                this.names.scopes.truncate(1);
                this.open_scope(ScopeKind::File, Position::MAX);
                this.names.scope().is_lasting = is_lasting;
                let own_name = file.name.as_deref().unwrap_or(this.source.path());
                let is_main = file.name.is_none() && is_last;
                this.names.file_names = [file_key(own_name)]
                    .into_iter()
                    .chain(is_main.then(|| "main".into()))
                    .collect();
            }
            this.names.scope().in_order_at = this.context.backwards.is_none().then_some(0);
            this.contents(&file.body)
        });
        let is_echoed = file.body.statements.last().is_some_and(|last| {
            matches!(&last.kind, StatementKind::Expression { expression }
                if expression.span.end == last.span.end && !matches!(expression.kind, ExpressionKind::Assign { .. }))
        });
        if is_lasting && is_last && is_echoed {
            let value = Cell::Local(self.frames.local());
            if let Some(Statement::Evaluate(last)) =
                steps.iter_mut().rfind(|it| matches!(it, Statement::Evaluate(_)))
            {
                *last = value.set(std::mem::replace(last, Expression::Undefined), 0);
            }
            steps.push(Statement::Return(value.get()));
        }
        steps
    }

    pub fn export(&mut self, name: &Name, to: &Name) {
        let deferred = Context { deferral: self.context.deferral + 1, ..self.context };
        let meaning = Some(self.look_up(&name.text)).filter(|meaning| meaning.is_certain);
        let meaning =
            meaning.unwrap_or_else(|| self.within(deferred, |this| this.look_up(&name.text)));
        let at_top = self.names.scopes[1].entries.get(&name.text);
        match meaning
            .slots
            .first()
            .filter(|slot| at_top.is_some_and(|it| it.iter().any(|it| it.slot == **slot)))
        {
            Some(&slot) => {
                self.names
                    .exports
                    .entry(name.text.clone())
                    .or_default()
                    .push((file_key(&to.text), slot));
            }
            None => {
                let message =
                    format!("{} is not declared at the top of this file", quoted(&name.text));
                self.remarks.error(
                    name.span,
                    message,
                    "declare it outside every block, then export it",
                );
            }
        }
    }

    /// An import is another name for the exporter's own variable.
    pub fn add_import(&mut self, name: &Name, priority: i32) {
        let exports = self.names.exports.get(&name.text).map_or(&[][..], Vec::as_slice);
        if let Some(&(_, slot)) = exports.iter().rfind(|(to, _)| self.names.file_names.contains(to))
        {
            return self.push_entry(name, slot, priority, true);
        }
        let (wanted, here) =
            (&name.text, self.names.file_names.last().map_or("main", String::as_str));
        let help = match exports.last() {
            Some((other, _)) => {
                format!("it is exported to \"{other}.db\", and this file is \"{here}.db\"")
            }
            None => {
                format!("in a file that runs earlier, write `export {wanted} to \"{here}.db\"!`")
            }
        };
        self.remarks.error(
            name.span,
            format!("{} has not been exported to this file", quoted(wanted)),
            help,
        );
    }

    pub fn import(&mut self, name: &Name) {
        self.entry_of(name).into_iter().for_each(|entry| entry.is_passed = true);
    }
}
