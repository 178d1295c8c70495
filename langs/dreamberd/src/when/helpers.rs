//! Small functions that touch nothing but their arguments, as `swap` does. A call of one is written
//! out where a `when` lives, so that its edits are lines of that block and can have
//! [copies](super::copies).

use esofs_grammar::dreamberd::ast::{
    Annotation, Body, Expression, ExpressionKind, Function, Statement, StatementKind, Target,
};
use esofs_grammar::dreamberd::{Node, Prefix};
use esofs_grammar::{Source, Span};
use foldhash::{HashMap, HashSet};

use crate::sources::BYTE;
use crate::syntax::names_in;

const MOST_BYTES: u32 = 400;
const _: () = assert!((MOST_BYTES as u64) < BYTE);

#[derive(Clone, Copy)]
pub struct Helper<'a> {
    pub function: &'a Function,
    pub span: Span,
    pub source: &'a Source,
}

/// By name. Nothing else in the program is given a value under that name, so a variable that has
/// it holds that function.
pub fn helpers<'a>(
    statements: impl Iterator<Item = (&'a Source, &'a Statement)>,
) -> HashMap<&'a str, Helper<'a>> {
    let (mut found, mut writes) = (HashMap::default(), HashMap::<&str, usize>::default());
    let mut has_async = false;
    for (source, statement) in statements {
        Node::Statement(statement).walk(&mut |node| {
            let (written, function) = written_by(node);
            if let (Some((function, span)), [name, ..], Node::Statement(_)) =
                (function, &written[..], node)
            {
                found.insert(*name, Helper { function, span, source });
            }
            let parameters = function.iter().flat_map(|(it, _)| &it.parameters);
            for name in written.into_iter().chain(parameters.map(|it| &*it.name.text)) {
                *writes.entry(name).or_default() += 1;
            }
            has_async |= function.is_some_and(|(it, _)| it.is_async);
            true
        });
    }
    // A helper's statements take no turns.
    found.retain(|name, helper| !has_async && writes[name] == 1 && helper.is_plain(&writes));
    found
}

/// The names that it gives values to, and the function that it is or declares.
fn written_by(node: Node<'_>) -> (Vec<&str>, Option<(&Function, Span)>) {
    fn as_function(value: &Expression) -> Option<(&Function, Span)> {
        if let ExpressionKind::Function(it) = &value.kind { Some((it, value.span)) } else { None }
    }
    let (mut names, mut function) = (Vec::new(), None);
    match node {
        Node::Statement(statement) => match &statement.kind {
            StatementKind::Function { name, function: it } => {
                (names, function) = (vec![name], Some((&**it, statement.span)));
            }
            StatementKind::Declaration(it) => {
                names_in(&it.target, &mut names);
                function = it
                    .value
                    .as_ref()
                    .and_then(as_function)
                    .filter(|_| matches!(it.target, Target::Name(_)));
            }
            StatementKind::Class { name, .. } => names.push(name),
            StatementKind::Try { catch: Some(catch), .. } => names.extend(&catch.name),
            _ => {}
        },
        Node::Expression(expression) => {
            if let ExpressionKind::Assign { target, .. } | ExpressionKind::Step { target, .. } =
                &expression.kind
            {
                let mut target = target;
                while let ExpressionKind::Prefix { operand, .. } = &target.kind {
                    target = operand;
                }
                // A member may be a class's function, which its other functions call by name.
                if let ExpressionKind::Name { name } | ExpressionKind::Member { name, .. } =
                    &target.kind
                {
                    return (vec![name], None);
                }
            }
            function = as_function(expression);
        }
    }
    (names.into_iter().map(|name| &*name.text).collect(), function)
}

impl Helper<'_> {
    /// `variables` has every name that the program declares, which may be a number's.
    fn is_plain(&self, variables: &HashMap<&str, usize>) -> bool {
        let Function { parameters, body, .. } = self.function;
        let mut own: HashSet<&str> = parameters.iter().map(|it| &*it.name.text).collect();
        let is_closed = |value: &Expression, own: &HashSet<&str>| {
            let mut is_closed = true;
            Node::Expression(value).walk(&mut |node| {
                let Node::Expression(Expression { kind, span, .. }) = node else { return false };
                is_closed &= match kind {
                    ExpressionKind::Name { name } => own.contains(&**name),
                    ExpressionKind::Number { .. }
                    | ExpressionKind::Prefix { operator: Prefix::Negate, .. } => {
                        !variables.contains_key(self.source.slice(*span))
                    }
                    ExpressionKind::Index { spaced, .. } => !spaced,
                    ExpressionKind::Member { .. }
                    | ExpressionKind::Chain { .. }
                    | ExpressionKind::Assign { .. }
                    | ExpressionKind::Step { .. } => true,
                    _ => false,
                };
                is_closed
            });
            is_closed
        };
        self.span.end - self.span.start <= MOST_BYTES
            && !own.contains("this")
            && parameters.iter().all(|it| {
                !it.is_rest
                    && it.default.is_none()
                    && !matches!(it.annotation, Some(Annotation::Pattern(_)))
            })
            && match body {
                Body::Expression(value) => is_closed(value, &own),
                Body::Block(block) => {
                    block.statements.iter().all(|statement| match &statement.kind {
                        StatementKind::Expression { expression } => is_closed(expression, &own),
                        StatementKind::Declaration(it) if let Target::Name(name) = &it.target => {
                            it.lifetime.is_none()
                                && !it.mutability.eternal
                                && it.value.as_ref().is_some_and(|value| is_closed(value, &own))
                                && own.insert(&name.text)
                        }
                        _ => false,
                    })
                }
            }
    }
}
