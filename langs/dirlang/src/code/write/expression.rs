//! Expressions as code, with only the parentheses that precedence needs.

use std::fmt::Write;

use esofs_grammar::dirlang::{is_reserved, is_word};

use super::Writer;
use crate::code::idiom::Idiom;
use crate::name;
use crate::precedence::Level;
use crate::syntax::{Entry, Expression};

impl Writer {
    /// Writes the expression where nothing looser than `least` may stand.
    pub(super) fn expression(&mut self, expression: &Expression, least: Level) {
        let idiom = Idiom::of(expression);
        let level = match (expression, &idiom) {
            (_, Some(idiom)) => idiom.level(),
            (Expression::Fn(_), _) => Level::Assignment,
            (Expression::Num { value }, _) if value.is_sign_negative() => Level::Prefix,
            (Expression::Num { .. }, _) => Level::Digits,
            _ => Level::Primary,
        };
        let is_object =
            matches!(expression, Expression::Obj { .. }) || matches!(idiom, Some(Idiom::Object(_)));
        // At the start of a statement or a body, a brace could open a block.
        let is_wrapped = level < least || is_object && self.out.len() == self.start;
        self.out.extend(is_wrapped.then_some('('));
        match idiom {
            Some(idiom) => self.idiom(idiom),
            None => self.bare(expression),
        }
        self.out.extend(is_wrapped.then_some(')'));
    }

    fn bare(&mut self, expression: &Expression) {
        match expression {
            Expression::Num { value } => self.out.push_str(&name::of_number(*value)),
            Expression::Str { value } => self.string(value),
            Expression::Bool { value } => self.out.push_str(if *value { "true" } else { "false" }),
            Expression::Arr { items, .. } => self.values(['[', ']'], items),
            Expression::Obj { entries, .. } => self.object(entries),
            Expression::Fn(function) => self.arrow(function),
            Expression::Call { callee, args, .. } => {
                self.expression(callee, Level::Primary);
                self.values(['(', ')'], args);
            }
            // As literals, `true`, `false` and `NaN` are what these built-ins are.
            Expression::Var { name } if expression.builtin().is_some() => {
                self.out.push_str(&name.text)
            }
            Expression::Var { name } => self.name(&name.text),
            Expression::Missing => unreachable!("a program with errors is not written"),
        }
    }

    fn idiom(&mut self, idiom: Idiom) {
        match idiom {
            Idiom::Infix(sign, [_, left_level, right_level], [left, right]) => {
                self.expression(left, left_level);
                self.out.extend([" ", sign, " "]);
                self.expression(right, right_level);
            }
            Idiom::Not(operand) => {
                self.out.push('!');
                self.expression(operand, Level::Prefix);
            }
            Idiom::Negative(operand) => {
                self.out.push('-');
                self.expression(operand, Level::Primary);
            }
            Idiom::Member(target, keys) => self.member(target, keys),
            Idiom::Template(parts) => self.template(parts),
            Idiom::EmptyText => self.string(""),
            Idiom::Object(entries) => self.object(entries),
        }
    }

    pub(super) fn listed<T>(
        &mut self,
        [open, close]: [char; 2],
        items: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Self, T),
    ) {
        self.out.push(open);
        for (index, item) in items.into_iter().enumerate() {
            self.out.push_str(if index == 0 { "" } else { ", " });
            write(self, item);
        }
        self.out.push(close);
    }

    fn values(&mut self, brackets: [char; 2], items: &[Expression]) {
        self.listed(brackets, items, |writer, item| writer.expression(item, Level::Assignment));
    }

    fn object<'e, 'a: 'e>(&mut self, entries: impl IntoIterator<Item = &'e Entry<'a>>) {
        self.listed(['{', '}'], entries, |writer, Entry { key, value }| {
            if is_word(key) {
                writer.out.push_str(key)
            } else {
                writer.string(key)
            }
            writer.out.push_str(": ");
            writer.expression(value, Level::Assignment);
        });
    }

    pub(super) fn member(&mut self, target: &Expression, keys: &[Expression]) {
        self.expression(target, Level::Primary);
        for key in keys {
            match key {
                Expression::Str { value } if is_word(value) => self.out.extend([".", value]),
                _ => self.values(['[', ']'], std::slice::from_ref(key)),
            }
        }
    }

    fn template(&mut self, parts: &[Expression]) {
        self.out.push('`');
        for part in parts {
            if let Expression::Str { value } = part {
                self.escaped(value, '`');
            } else {
                self.out.push_str("${");
                self.expression(part, Level::Assignment);
                self.out.push('}');
            }
        }
        self.out.push('`');
    }

    pub(super) fn name(&mut self, name: &str) {
        if is_word(name) && !is_reserved(name) {
            self.out.push_str(name);
        } else {
            self.out.push('@');
            self.string(name);
        }
    }

    fn string(&mut self, text: &str) {
        self.out.push('"');
        self.escaped(text, '"');
        self.out.push('"');
    }

    fn escaped(&mut self, text: &str, quote: char) {
        for character in text.chars() {
            let out = &mut self.out;
            let spells_slash = matches!(character, 'F' | 'f') && out.ends_with("%2");
            match character {
                '\n' => out.push_str("\\n"),
                '\t' => out.push_str("\\t"),
                '{' if quote == '`' && out.ends_with('$') => out.push_str("\\{"),
                _ if character == quote || character == '\\' => out.extend(['\\', character]),
                _ if spells_slash || name::is_fragile(character) => {
                    let _ = write!(out, "\\u{:04x}", u32::from(character));
                }
                _ => out.push(character),
            }
        }
    }
}
