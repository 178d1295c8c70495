//! Strex: a decimal calculator language, in which each line works on the value of the one before.

mod evaluate;
mod number;
mod short;

use esofs_grammar::strex::{self, Program, Statement};
use esofs_grammar::{Diagnostic, Source};
use esofs_host::{Host, Verdict, on_deep_stack};

use evaluate::Evaluator;
use number::Number;

pub fn check(source: &Source) -> Vec<Diagnostic> {
    strex::parse(source, |_| Ok(())).err().unwrap_or_default()
}

pub fn ast_json(source: &Source) -> Verdict<String> {
    strex::json(&strex::parse(source, |_| Ok(()))?, source).map_err(|error| vec![error])
}

pub fn run(source: &Source, host: &Host) -> Verdict {
    Session::new(host.clone()).run(source)
}

/// Entries that follow one another as the lines of a file do. Each prints its value.
pub struct Session {
    host: Host,
    last: Number,
}

impl Session {
    pub fn new(host: Host) -> Self {
        Self { host, last: Number::ZERO }
    }

    /// An expression never goes past the end of its line.
    pub fn is_complete(_text: &str) -> bool {
        true
    }

    /// An entry that is only a comment prints nothing.
    pub fn enter(&mut self, source: Source) -> Verdict {
        let is_silent = |line: &str| line.is_empty() || line.trim_start().starts_with("//");
        if source.text().lines().all(is_silent) { Ok(()) } else { self.run(&source) }
    }

    fn run(&mut self, source: &Source) -> Verdict {
        let limits = self.host.limits();
        let program = strex::parse(source, |bytes| {
            let fits = (bytes + source.text().len()) as u64 <= limits.memory;
            if fits { self.host.poll() } else { Err(limits.out_of_memory()) }
        })?;
        on_deep_stack(|| self.execute(&program, source)).map_err(|error| vec![error])
    }

    fn execute(&mut self, program: &Program, source: &Source) -> Result<(), Diagnostic> {
        let mut evaluator = Evaluator::new(program, source, &self.host);
        // Empty lines print only what lies between expressions; the end always prints.
        let body = program.body.strip_prefix(&[Statement::PrintOut]).unwrap_or(&program.body);
        let body = body.strip_suffix(&[Statement::PrintOut]).unwrap_or(body);
        for statement in body {
            match *statement {
                Statement::Expression(root) => self.last = evaluator.value(root, &self.last)?,
                Statement::PrintOut => self.print_last()?,
            }
        }
        self.print_last()
    }

    fn print_last(&self) -> Result<(), Diagnostic> {
        self.last.write(|piece| self.host.poll().and_then(|()| self.host.print(piece)))?;
        self.host.print("\n")
    }
}
