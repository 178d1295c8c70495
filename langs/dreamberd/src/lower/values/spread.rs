//! Arrays, calls and objects whose shape is known only as they run: `...` and computed keys.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast;
use esofs_vm::library::OBJECT;
use esofs_vm::tree::{Expression, Site};

use crate::lower::lowerer::Lowerer;
use crate::runtime::spread;
use crate::syntax::{has_spread, spread_in};
use crate::tree::*;

/// A call. If it `is_spread`, it is given one array of all its arguments.
pub fn invoke(
    callee: Expression,
    arguments: Vec<Expression>,
    is_spread: bool,
    site: Site,
) -> Expression {
    let (caller, mut leading) = match callee {
        _ if !is_spread => return call(callee, arguments, site),
        Expression::Member(pair, _) => (&spread::CALL_METHOD, Vec::from(*pair)),
        function => (&spread::CALL, vec![function]),
    };
    leading.extend(arguments);
    native(caller, leading, site)
}

/// The arguments for [`invoke`], with some more before them.
pub fn preceded(
    first: Vec<Expression>,
    arguments: Vec<Expression>,
    is_spread: bool,
    site: Site,
) -> Vec<Expression> {
    if !is_spread {
        return [first, arguments].concat();
    }
    vec![native(&spread::APPEND, [vec![Expression::Array(first, site)], arguments].concat(), site)]
}

impl Lowerer<'_> {
    /// An array of the items. Whoever gets it reads them whole if it `looks_inside`.
    pub fn array(
        &mut self,
        items: &[ast::Expression],
        looks_inside: bool,
        span: Span,
    ) -> Expression {
        let site = self.site(span);
        let plain = items.iter().take_while(|item| spread_in(item).is_none()).count();
        let first = Expression::Array(self.read_whole(&items[..plain], looks_inside), site);
        self.fold(first, items[plain..].iter(), |this, so_far, item| {
            let more = match spread_in(item) {
                Some(items) => this.whole(items),
                None => Expression::Array(
                    this.read_whole(std::slice::from_ref(item), looks_inside),
                    site,
                ),
            };
            native(&spread::APPEND, [so_far, more], this.site(item.span))
        })
    }

    /// The arguments for [`invoke`].
    pub fn arguments(
        &mut self,
        items: &[ast::Expression],
        looks_inside: bool,
        span: Span,
    ) -> Vec<Expression> {
        if has_spread(items) {
            return vec![self.array(items, looks_inside, span)];
        }
        self.read_whole(items, looks_inside)
    }

    /// It starts as its leading plain fields, and is given the others one by one.
    pub fn object_of(&mut self, fields: &[ast::Field], span: Span) -> Expression {
        let is_plain = |it: &&ast::Field| it.key.is_none() && spread_in(&it.value).is_none();
        let (plain, rest) = fields.split_at(fields.iter().take_while(is_plain).count());
        let first = Expression::Object(self.fields(plain), self.site(span));
        if rest.is_empty() {
            return first;
        }
        let mut steps = Steps::new();
        let object = self.frames.hold(first, &mut steps);
        for ast::Field { name, key, value } in rest {
            let site = self.site(value.span);
            steps.push(run(if let Some(source) = spread_in(value).filter(|_| name == "...") {
                self.lint().warn_if_this(source);
                let assign = member(Expression::Native(&OBJECT), text("assign"), site);
                call(assign, [object.clone(), self.whole(source)], site)
            } else {
                let key = match key {
                    Some(key) => self.expression(key),
                    None => {
                        self.note_member(name, Some(value));
                        text(&**name)
                    }
                };
                set_member(object.clone(), key, self.expression(value), site)
            }));
        }
        after(steps, object)
    }
}
