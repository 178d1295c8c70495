//! `try`, with its `catch` and its `finally`.

use esofs_grammar::dreamberd::ast::{Block, Catch, Mutability};
use esofs_vm::tree::{Statement, Variable};

use crate::lower::lowerer::Lowerer;
use crate::lower::state::{Context, ScopeKind};
use crate::tree::*;

impl Lowerer<'_> {
    pub fn attempt(
        &mut self,
        body: &Block,
        catch: Option<&Catch>,
        finally: Option<&Block>,
    ) -> Statement {
        self.facts.catches = true;
        Statement::Try {
            body: self.inner_block(body),
            catch: catch.map(|catch| self.handler(catch)),
            finally: finally.map_or(Steps::new(), |block| self.inner_block(block)),
        }
    }

    fn handler(&mut self, Catch { name, body }: &Catch) -> (Variable, Steps) {
        let (caught, mut steps) = (self.frames.local(), Steps::new());
        self.open_scope(ScopeKind::Block, self.position(body.span.end));
        if let Some(name) = name {
            let context = Context { repeats: true, ..self.context };
            let (slot, variable) =
                self.within(context, |it| it.parameter(name, Mutability::VAR_VAR, &mut steps));
            steps.push(assign(variable, caught));
            steps.extend(self.names.slots[slot].history.iter().map(|it| it.put(caught.code())));
        }
        steps.extend(self.inner_block(body));
        self.names.scopes.pop();
        (caught, steps)
    }

    /// Notes the members through which a promise's rejection can be handled.
    pub fn note_handler(&mut self, member: &str, has_second_argument: bool) {
        self.facts.catches |= matches!(member, "catch" | "finally" | "allSettled" | "any")
            || member == "then" && has_second_argument;
    }
}
