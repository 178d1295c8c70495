//! The one path from sources to a finished run, for whole programs and for a REPL's entries.

use std::cell::RefCell;
use std::rc::Rc;

use esofs_grammar::dreamberd::{Program, Vocabulary, parse};
use esofs_grammar::{Diagnostic, Severity, Source};
use esofs_host::{Host, Verdict, on_deep_stack};
use esofs_vm::tree::Function;
use esofs_vm::{Outcome, Value, Vm};
use foldhash::HashSet;

use crate::facts::Outlook;
use crate::lower::{Lowered, Names, Unit, lower};
use crate::plan::Plan;
use crate::runtime::{Ending, Runtime, library, print};
use crate::sources::Sources;
use crate::store::Variables;

pub struct Engine {
    vm: Box<Vm>,
    runtime: Rc<Runtime>,
    outlook: Outlook,
    sources: Rc<RefCell<Sources>>,
    stored: Result<Rc<Variables>, Diagnostic>,
    // What a REPL's earlier entries have left.
    vocabulary: Vocabulary,
    names: Names,
    deleted_keywords: HashSet<String>,
    deletes_values: bool,
}

pub struct Compiled {
    pub program: Function,
    pub warnings: Vec<Diagnostic>,
    /// Errors that it will meet if it gets to them.
    pub foreseen: Vec<Diagnostic>,
}

pub fn vocabulary() -> Vocabulary {
    Vocabulary::new(library::function_names())
}

/// Parses every source, and gives the first error of each that has one.
pub fn parse_all(sources: &[Source], vocabulary: &mut Vocabulary) -> Verdict<Vec<Program>> {
    let (mut programs, mut errors) = (Vec::new(), Vec::new());
    for source in sources {
        match parse(source, vocabulary) {
            Ok(program) => programs.push(program),
            Err(error) => errors.push(error),
        }
    }
    if errors.is_empty() { Ok(programs) } else { Err(errors) }
}

impl Engine {
    pub fn new(host: &Host, outlook: Outlook) -> Verdict<Self> {
        let (mut vm, runtime) =
            Runtime::start(host.clone()).map_err(|it| vec![it.into_diagnostic()])?;
        let sources = Rc::new(RefCell::new(Sources::default()));
        let shared = sources.clone();
        vm.set_function_text(move |site| shared.borrow().text_at(site).to_owned());
        let stored = vm.enter(|vm| runtime.load_store(vm));
        if outlook == Outlook::Open {
            runtime.ignore_input();
        }
        let (vocabulary, names, deleted_keywords) =
            (vocabulary(), Names::default(), HashSet::default());
        Ok(Self {
            vm,
            runtime,
            outlook,
            sources,
            stored,
            vocabulary,
            names,
            deleted_keywords,
            deletes_values: false,
        })
    }

    /// Call it on a deep stack, and drop what it gives there.
    pub fn compile(&mut self, sources: &[Source]) -> Verdict<Compiled> {
        let mut vocabulary = self.vocabulary.clone();
        let programs = parse_all(sources, &mut vocabulary)?;
        let unit = |(source, program): (_, Program)| Unit {
            source,
            number: self.sources.borrow_mut().add(Source::clone(source)),
            program,
        };
        let units: Vec<Unit> = sources.iter().zip(programs).map(unit).collect();
        if units.is_empty() {
            return Ok(Compiled {
                program: Function::default(),
                warnings: Vec::new(),
                foreseen: Vec::new(),
            });
        }

        let site_count = self.sources.borrow().site_count();
        let mut facts = self.lower(&units, &Plan::empty(self.outlook))?.0.facts;
        self.sources.borrow_mut().keep_sites(site_count);
        facts.deleted_keywords.extend(self.deleted_keywords.iter().cloned());
        facts.deletes_values |= self.deletes_values;
        self.runtime.may_catch.update(|earlier| earlier || facts.catches);
        let plan = Plan::new(facts, self.outlook);
        let (Lowered { program, report, foreseen, .. }, names) = self.lower(&units, &plan)?;

        let mut warnings = report.finish()?;
        match &self.stored {
            Err(damage) if plan.facts.needs_store => return Err(vec![damage.clone()]),
            Err(damage) => {
                warnings.push(Diagnostic { severity: Severity::Warning, ..damage.clone() })
            }
            Ok(_) => {}
        }
        (self.vocabulary, self.names) = (vocabulary, names);
        (self.deleted_keywords, self.deletes_values) =
            (plan.facts.deleted_keywords, plan.facts.deletes_values);
        Ok(Compiled { program, warnings, foreseen })
    }

    fn lower(&mut self, units: &[Unit], plan: &Plan) -> Verdict<(Lowered, Names)> {
        self.vm.host().poll().map_err(|stopped| vec![stopped])?;
        let (mut names, nothing) = (self.names.clone(), Variables::new());
        let (globals, stored) = (self.runtime.globals, self.stored.as_deref().unwrap_or(&nothing));
        let sources = &mut self.sources.borrow_mut();
        let lowered =
            self.vm.enter(|vm| lower((vm, globals), sources, &mut names, (units, stored), plan));
        Ok((lowered, names))
    }

    /// Runs the sources, then their async calls, timers and events.
    pub fn run(&mut self, sources: &[Source]) -> Verdict {
        on_deep_stack(|| {
            let Compiled { program, warnings, .. } = self.compile(sources)?;
            let (host, runtime) = (self.vm.host().clone(), &self.runtime);
            warnings.into_iter().for_each(|warning| host.warn(warning));
            let outcome = self.vm.enter(|vm| -> Outcome<()> {
                let echoed = vm.run(&program)?;
                if echoed != Value::UNDEFINED {
                    let print = vm.native(&print::PRINT)?;
                    vm.call(print, &[echoed])?;
                }
                runtime.finish(vm)
            });
            let Err(failure) = outcome else { return Ok(()) };
            let diagnostic = self.sources.borrow().explain(failure);
            match runtime.recover(&mut self.vm) {
                Ending::Failed => return Err(vec![diagnostic]),
                Ending::Stranded => {
                    host.warn(Diagnostic { severity: Severity::Warning, ..diagnostic })
                }
                Ending::Exited => {}
            }
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use esofs_host::{Limits, Script, Settings};

    use super::*;

    fn tree(text: &str) -> String {
        let host = Script::new("").host(Settings::new(Limits::RUN));
        let source = Source::decode("main.db", text.as_bytes()).unwrap();
        let compiled = Engine::new(&host, Outlook::Closed).unwrap().compile(&[source]).unwrap();
        format!("{:?}", compiled.program)
    }

    #[test]
    fn a_plain_function_pays_for_no_feature_that_is_used_beside_it() {
        let fib =
            "fn fib(n) => {\n   if (n < 2) return n!\n   return fib(n - 1) + fib(n - 2)!\n}\n";
        let features =
            "var var x<9s> = 1!\nwhen (x > previous x) print(maybe)!\nx++!\ndelete class!
const const 2 = 3!\nasync fn later() => await next x!\nreverse!";
        for program in [fib.to_owned(), format!("{fib}=====\n{features}")] {
            let tree = tree(&program);
            let function = &tree[tree.find("name: \"fib\"").unwrap()..];
            let function = &function[..function.find("is_coroutine").unwrap()];
            assert!(function.contains("locals: []"), "{function}");
            for extra in ["Native", "Block", "Global", "Choose", "Set(", "Renew"] {
                assert!(!function.contains(extra), "{extra} in {function}");
            }
        }
    }

    #[test]
    fn a_when_that_only_its_body_disturbs_has_no_watcher() {
        let has_watcher = |text: &str| tree(text).contains("last_kept");
        for plain in [
            "var var i = 0!\nwhen (i < 9) i++!\nvar var i = 0!\nwhen (i < 9) i += 2!\nprint(i)!",
            "var var i = 0!\nwhen (i < 9) { var var j = 0! when (j < 9) j++! i++! }",
            "var var i = 0!\nwhen (i < 9) { if (i < 5) i++! }",
            "const var a = []!\nconst var b = []!\nwhen (a.length < 9) a.push(1)!\nb.push(2)!",
            "fn add(a) => a.push(1)!\nfn id(x) => x!\nfn f(a) => { when (a.length < 9) a.push(1)! id(a)! }",
            "var var i = 0!\nfn step() => i++!\nwhen (i < 9) step()!\nprint(i)!",
            "fn f(p) => { when (p.x < 9) p.x++! p.y = 1! return p! }",
            "fn f(a) => { var var i = -1! when (i < a.length) { a[i] = f(a)! i++! } }",
            "fn fits(x) => x < 9!\nvar var i = 0!\nwhen (fits(i)) i++!\nvar var z = fits(i)!",
            "fn f(a) => { var var i = 0! when (i < a.length) { if (a[i]) i++! } }",
            "fn f(a) => { var var sum = 0! when (a.length > 0) sum += a.pop()! }",
            "var var i = 0!\nwhen (i < 9) i++!\ni = 0!\nwhen (i < 5) i++!",
            "var var i = 0!\nwhen (i % 3 = 0) print(i)!\nelse print(0)!\nwhen (i < 9) i++!",
            "fn f(a) => { var var i = 0! when (i < a.length) { var var j = 0!
when (j < a.length - i) { a[j] = 0! j++! } i++! } }",
            "fn f(a, j, key) => { when (j >= -1 && a[j] > key) { a[j + 1] = a[j]! j--! } a[j + 1] = key! }",
            "fn f(a, i, j) => { when (a[i] < 5) i++! when (a[j] > 5) j--! a[i] = a[j]! a[j] = 0! }",
            "fn swap(a, i, j) => { const const t = a[i]! a[i] = a[j]! a[j] = t! }
fn f(a, i, j) => { when (a[i] < 5) i++! when (a[j] > 5) j--! swap(a, i, j)! }",
            "const const put = (a, i) => a[i] = 0!\nfn f(a, i) => { when (a[i] < 5) i++! put(a, i)! }",
        ] {
            assert!(!has_watcher(plain), "{plain}");
        }
        assert!(has_watcher("var var i = 0!\nwhen (i < 9) i++!\n[0].map(x => i = x)!"));
    }
}
