//! Expressions as JavaScript, with only the parentheses that precedence needs.

use esofs_vm::tree::{Binary, Expression, Statement, Unary};

use super::{Printer, prelude, spelling};
use crate::builtin::Builtin;
use crate::precedence::Level;
use crate::{name, natives};

/// An infix operator's sign, its level, and those of its operands.
fn infix(operator: Binary) -> Option<(&'static str, [Level; 3])> {
    use Level::{Digits, Equality, Power, Product, Relation, Sum};
    Some(match operator {
        Binary::Add => (" + ", [Sum, Sum, Product]),
        Binary::Subtract => (" - ", [Sum, Sum, Product]),
        Binary::Multiply => (" * ", [Product, Product, Power]),
        Binary::Divide => (" / ", [Product, Product, Power]),
        Binary::Remainder => (" % ", [Product, Product, Power]),
        Binary::Power => (" ** ", [Power, Digits, Power]),
        Binary::Less => (" < ", [Relation, Sum, Sum]),
        Binary::LessOrEqual => (" <= ", [Relation, Sum, Sum]),
        Binary::Greater => (" > ", [Relation, Sum, Sum]),
        Binary::GreaterOrEqual => (" >= ", [Relation, Sum, Sum]),
        Binary::Has => (" in ", [Relation, Sum, Sum]),
        Binary::StrictEqual => (" === ", [Equality, Relation, Relation]),
        Binary::LooseEqual => (" == ", [Equality, Relation, Relation]),
        _ => return None,
    })
}

fn level(expression: &Expression) -> Level {
    match expression {
        Expression::Block(..) => Level::Sequence,
        Expression::Set(..) | Expression::SetMember(..) | Expression::Function(_) => {
            Level::Assignment
        }
        Expression::Or(_) => Level::Or,
        Expression::And(_) => Level::And,
        Expression::Unary(Unary::ToString, ..) => Level::Primary,
        Expression::Unary(..) | Expression::Binary(Binary::Delete, ..) => Level::Prefix,
        Expression::Binary(operator, ..) => {
            infix(*operator).map_or(Level::Primary, |(_, levels)| levels[0])
        }
        Expression::Number(number) if number.is_sign_negative() => Level::Prefix,
        Expression::Number(_) => Level::Digits,
        _ => Level::Primary,
    }
}

impl Printer<'_> {
    /// Writes the expression where nothing looser than `least` may stand.
    pub(super) fn expression(&mut self, expression: &Expression, least: Level) {
        // At the start of a statement or a body, a brace would open a block.
        let is_misread =
            matches!(expression, Expression::Object(..)) && self.out.len() == self.start;
        if level(expression) < least || is_misread {
            self.out.push('(');
            self.bare(expression);
            self.out.push(')');
        } else {
            self.bare(expression);
        }
    }

    fn bare(&mut self, expression: &Expression) {
        match expression {
            Expression::Undefined => self.out.push_str("undefined"),
            Expression::Null => self.out.push_str("null"),
            Expression::Boolean(truth) => self.out.push_str(if *truth { "true" } else { "false" }),
            Expression::Number(number) => self.out.push_str(&name::of_number(*number)),
            Expression::String(text) => spelling::write_string(&mut self.out, text),
            Expression::Native(native) if std::ptr::eq(*native, &natives::UNKNOWN_VARIABLE) => {
                self.has_unknown_variable = true;
                self.out.push_str(native.name);
            }
            Expression::Native(native) => match natives::builtin(native) {
                Some(builtin) => self.builtin(builtin),
                None => self.out.extend(["Math.", native.name]),
            },
            Expression::Call { callee, .. }
                if let Expression::Native(native) = **callee
                    && std::ptr::eq(native, &natives::NEW_MATH) =>
            {
                self.builtin(Builtin::Math);
            }
            Expression::Get(variable) => self.variable(*variable),
            Expression::Set(variable, value) => self.assignment(*variable, value),
            Expression::Unary(Unary::ToString, ..)
            | Expression::Binary(Binary::Concatenate, ..) => {
                self.out.push('`');
                self.template_part(expression);
                self.out.push('`');
            }
            Expression::Unary(operator, operand, _) => {
                self.out.push_str(if *operator == Unary::Not { "!" } else { "typeof " });
                self.expression(operand, Level::Prefix);
            }
            Expression::Binary(operator, operands, _) => self.binary(*operator, operands),
            Expression::And(operands) => self.list(operands, " && ", Level::And),
            Expression::Or(operands) => self.list(operands, " || ", Level::Or),
            Expression::Block(steps, last) => {
                for step in steps {
                    let Statement::Evaluate(step) = step else {
                        unreachable!("only steps are lowered")
                    };
                    self.expression(step, Level::Assignment);
                    self.out.push_str(", ");
                }
                self.expression(last, Level::Assignment);
            }
            Expression::Array(items, _) => self.bracketed('[', items, ']'),
            Expression::Object(entries, _) => self.object(entries),
            Expression::Function(function) => self.function(function),
            Expression::Member(operands, _) => self.member(&operands[0], &operands[1]),
            Expression::SetMember(operands, _) => {
                self.member(&operands[0], &operands[1]);
                self.out.push_str(" = ");
                self.expression(&operands[2], Level::Assignment);
            }
            Expression::Call { callee, arguments, .. } => {
                self.expression(callee, Level::Primary);
                self.bracketed('(', arguments, ')');
            }
            _ => unreachable!("Dirlang does not lower to this"),
        }
    }

    fn builtin(&mut self, builtin: Builtin) {
        self.builtins.insert(builtin);
        self.out.push_str(prelude::reference(builtin));
    }

    fn binary(&mut self, operator: Binary, [left, right]: &[Expression; 2]) {
        if let Some((sign, [_, left_level, right_level])) = infix(operator) {
            self.expression(left, left_level);
            self.out.push_str(sign);
            self.expression(right, right_level);
        } else {
            self.out.push_str("delete ");
            self.member(left, right);
        }
    }

    fn template_part(&mut self, part: &Expression) {
        match part {
            Expression::String(text) => spelling::write_escaped(&mut self.out, text, '`'),
            Expression::Unary(Unary::ToString, operand, _) => self.template_part(operand),
            Expression::Binary(Binary::Concatenate, operands, _) => {
                operands.iter().for_each(|operand| self.template_part(operand));
            }
            _ => {
                self.out.push_str("${");
                self.expression(part, Level::Assignment);
                self.out.push('}');
            }
        }
    }

    fn list(&mut self, items: &[Expression], separator: &str, least: Level) {
        for (index, item) in items.iter().enumerate() {
            self.out.push_str(if index == 0 { "" } else { separator });
            self.expression(item, least);
        }
    }

    fn bracketed(&mut self, open: char, items: &[Expression], close: char) {
        self.out.push(open);
        self.list(items, ", ", Level::Assignment);
        self.out.push(close);
    }

    /// An object with a function in it takes a line for each key.
    fn object(&mut self, entries: &[(Box<str>, Expression)]) {
        let is_tall = entries.iter().any(|(_, value)| matches!(value, Expression::Function(_)));
        let gap =
            |printer: &mut Self| if is_tall { printer.new_line() } else { printer.out.push(' ') };
        self.out.push('{');
        self.indent += usize::from(is_tall);
        for (index, (key, value)) in entries.iter().enumerate() {
            self.out.push_str(if index == 0 { "" } else { "," });
            gap(self);
            spelling::write_key(&mut self.out, key);
            self.out.push_str(": ");
            self.expression(value, Level::Assignment);
        }
        self.indent -= usize::from(is_tall);
        if !entries.is_empty() {
            gap(self);
        }
        self.out.push('}');
    }

    fn member(&mut self, target: &Expression, key: &Expression) {
        self.expression(target, Level::Primary);
        match key {
            Expression::String(key) => spelling::write_member(&mut self.out, key),
            _ => self.bracketed('[', std::slice::from_ref(key), ']'),
        }
    }
}
