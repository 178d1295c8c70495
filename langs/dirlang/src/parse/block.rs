//! A list of statements as it is put together, in which an `else` line joins the `if` before it.

use crate::syntax::Statement;

pub struct Block<'a> {
    statements: Vec<Statement<'a>>,
    ending: Ending,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// An `if` that can still take an `else`, after this many `else if`s.
    OpenIf(usize),
    /// An item with an error, which may have been meant as an `if`.
    Mistake,
    Other,
}

impl<'a> Block<'a> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { statements: Vec::with_capacity(capacity), ending: Ending::Other }
    }

    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// `None` stands for an item with an error.
    pub fn push(&mut self, statement: Option<Statement<'a>>) {
        self.ending = match &statement {
            Some(Statement::If { otherwise, .. }) if otherwise.is_empty() => Ending::OpenIf(0),
            Some(_) => Ending::Other,
            None => Ending::Mistake,
        };
        self.statements.extend(statement);
    }

    /// With no `if` to join there is an error already, and the body is kept only to be checked.
    pub fn push_else(&mut self, body: Vec<Statement<'a>>, is_else_if: bool) {
        let Ending::OpenIf(links) = self.ending else {
            self.ending = Ending::Mistake;
            return self.statements.extend(body);
        };
        let innermost =
            (0..=links).try_fold(&mut self.statements, |list, _| match list.last_mut() {
                Some(Statement::If { otherwise, .. }) => Some(otherwise),
                _ => None,
            });
        if let Some(otherwise) = innermost {
            *otherwise = body;
        }
        self.ending = if is_else_if { Ending::OpenIf(links + 1) } else { Ending::Other };
    }

    pub fn finish(self) -> Vec<Statement<'a>> {
        self.statements
    }
}
