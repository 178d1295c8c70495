//! DBX: an element's HTML is joined from its text and its escaped values.

use esofs_grammar::Span;
use esofs_grammar::dreamberd::ast::{self, Child, Element};
use esofs_vm::tree::Expression;

use crate::lower::lowerer::Lowerer;
use crate::lower::state::Meaning;
use crate::runtime::markup;
use crate::tree::*;

enum Piece<'e> {
    Text(String),
    Attribute(&'e ast::Field),
    Child(&'e ast::Expression),
}

impl Lowerer<'_> {
    pub fn element(&mut self, element: &Element, span: Span) -> Expression {
        let Element { tag, attributes, children } = element;
        let component = tag.starts_with(char::is_uppercase).then(|| self.look_up(tag));
        if let Some(component) = component.filter(|meaning| !meaning.slots.is_empty()) {
            return self.component(&component, element, span);
        }
        let tagged = |text: String| (!tag.is_empty()).then_some(Piece::Text(text));
        let mut pieces = Vec::from_iter(tagged(format!("<{tag}")));
        pieces.extend(attributes.iter().map(Piece::Attribute));
        pieces.extend(tagged(if children.is_some() { ">" } else { " />" }.to_owned()));
        if let Some(children) = children {
            pieces.extend(children.iter().map(child_piece));
            pieces.extend(tagged(format!("</{tag}>")));
        }
        self.joined(tag, pieces, span)
    }

    fn joined(&mut self, tag: &str, pieces: Vec<Piece>, span: Span) -> Expression {
        let site = self.site(span);
        let html = self.concatenation(pieces.into_iter(), span, |this, piece| match piece {
            Piece::Text(markup) => text(markup),
            Piece::Attribute(ast::Field { name, value, .. }) => {
                let name = if name == "htmlClassName" { "class" } else { name };
                native(&markup::ATTRIBUTE, [text(name), this.expression(value)], site)
            }
            Piece::Child(value) => native(&markup::CHILD, [this.expression(value)], site),
        });
        native(&markup::ELEMENT, [text(tag), html], site)
    }

    /// As in JSX, `<Card title="a">b</Card>` calls `Card` with its attributes and children.
    fn component(&mut self, meaning: &Meaning, element: &Element, span: Span) -> Expression {
        self.note_unknown_call(span);
        let function =
            self.pick(meaning, |this, slot| this.read(slot, 0, true), |_| text(&*meaning.name));
        let mut properties = self.fields(&element.attributes);
        if let Some(children) = &element.children {
            let children = self.joined("", children.iter().map(child_piece).collect(), span);
            properties.push(("children".into(), children));
        }
        let site = self.site(span);
        call(function, [Expression::Object(properties, site)], site)
    }
}

fn child_piece(child: &Child) -> Piece<'_> {
    match child {
        Child::Markup(markup) => Piece::Text(markup.clone()),
        Child::Value(value) => Piece::Child(value),
    }
}
