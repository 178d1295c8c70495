//! Tells each statement's kind from its first words, and gives every body its braces.

use super::emitter::{Emitter, Pass, Tokens, next_if, span_of, take_until};
use super::expressions::Position;
use super::vocabulary::header_length;
use crate::Span;
use crate::dreamberd::Mistake;
use crate::dreamberd::ast::Mark;
use crate::dreamberd::token::{Kind, Terminal, Token};

const LOOP_WORDS: [&str; 6] = ["while", "for", "do", "loop", "until", "foreach"];

impl Emitter<'_> {
    pub(super) fn statements(&mut self, tokens: Vec<Token>, in_class: bool) -> Pass {
        let mut tokens = tokens.into_iter();
        while let Some(first) = tokens.as_slice().first() {
            if first.starts_line {
                self.check_indent(first.span)?;
            }
            if in_class && self.starts_method(tokens.as_slice()) {
                self.function(&mut tokens, false)?;
            } else {
                self.statement(&mut tokens)?;
            }
        }
        Ok(())
    }

    /// `first` is the first token of its line.
    pub(super) fn check_indent(&self, first: Span) -> Pass {
        let before = &self.source.text()[..first.start as usize];
        let line = &before[before.rfind('\n').map_or(0, |at| at + 1)..];
        let indent = &line[..line.len() - line.trim_start().len()];
        let problem = match indent.len() {
            _ if indent.contains('\t') => "has a tab".to_owned(),
            spaces if spaces % 3 == 0 => return Ok(()),
            1 => "is 1 space".to_owned(),
            spaces => format!("is {spaces} spaces"),
        };
        let start = before.len() - line.len();
        Err(Mistake::new(
            Span::new(start, start + indent.len()),
            format!("this indent {problem}, but an indent must be a multiple of three spaces"),
            "indent each level by 3 spaces",
        ))
    }

    pub(super) fn block(&mut self, block: Token, in_class: bool) -> Pass {
        let before_end = &self.source.text()[..block.span.end as usize];
        self.bracketed(["{", "}"], block.span, |this| this.statements(block.inner, in_class))?;
        match before_end.strip_suffix('}') {
            Some(before) if before.trim_end_matches([' ', '\t']).ends_with('\n') => {
                self.check_indent(Span::new(before.len(), before_end.len()))
            }
            _ => Ok(()),
        }
    }

    /// The keyword that starts these tokens, unless it is being used as a variable there.
    pub(super) fn leading_keyword(&self, tokens: &[Token]) -> Option<&'static str> {
        let [first, rest @ ..] = tokens else { return None };
        let keyword = self.vocabulary.keyword(first)?;
        let stands_alone = rest.first().is_none_or(Token::is_end);
        let is_used = || match rest {
            [next, after, ..] if next.is_round() => !next.is_spaced() && after.is_end(),
            [next, ..] if next.is_square() => !next.is_spaced(),
            [next, ..] => !next.is_atom() && !matches!(next.kind, Kind::Block | Kind::Prefix(_)),
            [] => true,
        };
        let fits = match (keyword, rest) {
            ("reverse", _) => stands_alone,
            ("function", _) => self.vocabulary.declares_function(first, rest),
            ("async", [second, rest @ ..]) => {
                self.vocabulary.keyword(second) == Some("function")
                    && self.vocabulary.declares_function(second, rest)
            }
            ("class" | "className", [_, extends, ..]) if extends.word() == Some("extends") => true,
            ("class" | "className", _) => rest.iter().take(4).any(|it| it.kind == Kind::Block),
            ("if" | "when" | "else" | "return" | "delete" | "export" | "import", _)
            | ("const" | "var", _) => !(self.vocabulary.is_variable(first.word()?) && is_used()),
            _ => false,
        };
        fits.then_some(keyword)
    }

    pub(super) fn statement(&mut self, tokens: &mut Tokens) -> Pass {
        let Some(first) = tokens.as_slice().first() else { return Ok(()) };
        let span = first.span;
        if self.is_parenthesised_statement(first) {
            let mut inner = tokens.next().map(|group| group.inner).unwrap_or_default();
            inner.extend(next_if(tokens, Token::is_end));
            return self.nested(span, |this| this.statements(inner, false));
        }
        if let Some(block) = next_if(tokens, |token| token.kind == Kind::Block) {
            self.block(block, false)?;
            return self.end(tokens);
        }
        let words = tokens.as_slice();
        match self.leading_keyword(words).or_else(|| self.borrowed_keyword(words)) {
            Some("try") => self.attempt(tokens),
            Some("after") => self.after(tokens),
            Some(keyword @ ("catch" | "finally")) => {
                let message = format!("this `{keyword}` follows no `try`");
                Err(Mistake::new(span, message, "put it straight after the block of a `try`"))
            }
            Some("const" | "var") => self.declaration(tokens),
            Some("function" | "async") => self.function(tokens, true),
            Some(keyword @ ("class" | "className")) => self.class(keyword, tokens),
            Some(keyword @ ("if" | "when")) => self.branches(keyword, tokens),
            Some("else") => {
                let help = "put it straight after the body of an `if` or a `when`";
                Err(Mistake::new(span, "this `else` follows no `if` or `when`", help))
            }
            keyword => {
                let rest = self.rest_of_statement(tokens);
                let is_shown = matches!(tokens.as_slice(), [Token { kind: Kind::End(mark), .. }, ..] if mark.debug);
                self.simple(keyword, rest, is_shown)?;
                self.end(tokens)
            }
        }
    }

    /// `(const const x = 1)!`
    fn is_parenthesised_statement(&self, token: &Token) -> bool {
        match &token.inner[..] {
            _ if !token.is_round() => false,
            [only] if only.is_round() => self.is_parenthesised_statement(only),
            inner => self.leading_keyword(inner).is_some(),
        }
    }

    /// Up to the mark, or to an `else` that is no member's or variable's name.
    pub(super) fn rest_of_statement(&self, tokens: &mut Tokens) -> Vec<Token> {
        let rest = tokens.as_slice();
        let stops = |&at: &usize| {
            rest[at].is_end()
                || at > 0
                    && rest[at - 1].word().is_none()
                    && rest[at - 1].is_atom()
                    && self.leading_keyword(&rest[at..]) == Some("else")
        };
        let count = (0..rest.len()).find(stops).unwrap_or(rest.len());
        tokens.take(count).collect()
    }

    /// A statement that ends in a block needs no mark, even if another follows on its line.
    pub(super) fn end(&mut self, tokens: &mut Tokens) -> Pass {
        match next_if(tokens, Token::is_end) {
            Some(Token { kind: Kind::End(mark), span, .. }) => self.emit(Terminal::End(mark), span),
            _ => self.emit(Terminal::End(Mark::PLAIN), self.here()),
        }
        Ok(())
    }

    fn simple(
        &mut self,
        keyword: Option<&'static str>,
        mut tokens: Vec<Token>,
        is_shown: bool,
    ) -> Pass {
        let Some(keyword) = keyword else {
            // `(x = 1)!` would be of no use as a comparison.
            while let [only] = &mut tokens[..]
                && only.is_round()
                && only
                    .inner
                    .iter()
                    .any(|it| it.is_equals() || it.is_round() && only.inner.len() == 1)
                && !is_shown
            {
                tokens = std::mem::take(&mut only.inner);
            }
            self.refuse_other_languages(&tokens)?;
            return self.list(tokens, Position::Statement);
        };
        let span = tokens.remove(0).span;
        self.fixed(keyword, span);
        match (keyword, &tokens[..]) {
            ("import", _) => self.names(tokens),
            ("export", _) => self.export(tokens, span),
            ("delete", [only]) if let Some(deleted) = self.deletable(only) => {
                self.emit(Terminal::Deleted(deleted.to_owned()), only.span);
                Ok(())
            }
            _ => self.list(tokens, Position::Whole),
        }
    }

    /// The keyword or operator that `delete` is given, if it is not a value.
    fn deletable<'t>(&self, token: &'t Token) -> Option<&'t str> {
        match &token.kind {
            Kind::Binary(operator) => Some(operator.symbol()),
            Kind::Prefix(prefix) => Some(prefix.symbol()),
            Kind::Word(word) if !self.vocabulary.is_variable(word) => {
                self.vocabulary.keyword(token).map(|it| if it == "function" { word } else { it })
            }
            _ => None,
        }
    }

    /// What is valid elsewhere would be a string or a call here, and do nothing.
    fn refuse_other_languages(&self, tokens: &[Token]) -> Pass {
        let [first, second, ..] = tokens else { return Ok(()) };
        let Some(word) = first.word().filter(|word| !self.vocabulary.is_known(word)) else {
            return Ok(());
        };
        let is_code = || second.is_round() || tokens.iter().any(|it| it.kind == Kind::Block);
        if LOOP_WORDS.contains(&word) && is_code() {
            let message = format!("DreamBerd has no loops, so there is no `{word}`");
            let help = "use `when`, which runs again each time its body changes its condition: `when (i < 3) { i++! }`";
            return Err(Mistake::new(first.span, message, help));
        }
        if word == "let" && tokens.get(2).is_some_and(Token::is_equals) {
            return Err(super::declarations::needs_two_words(first.span));
        }
        Ok(())
    }

    fn export(&mut self, tokens: Vec<Token>, keyword: Span) -> Pass {
        let mut tokens = tokens.into_iter();
        let mut names = Vec::from_iter(tokens.next());
        names.extend(take_until(&mut tokens, |token| token.word() == Some("to")));
        self.names(names)?;
        let (Some(to), Some(span)) = (tokens.next(), span_of(tokens.as_slice())) else {
            let help = "name the file that will import it: `export add to \"main.db\"!`";
            return Err(Mistake::new(keyword, "this `export` does not say where to", help));
        };
        self.fixed("to", to.span);
        let file = match tokens.as_slice() {
            [Token { kind: Kind::Text(text), .. }] => text,
            _ => self.source.slice(span),
        };
        self.emit(Terminal::Name(file.to_owned()), span);
        Ok(())
    }

    /// `constructor(x) {`, with no keyword, as in JavaScript.
    fn starts_method(&self, tokens: &[Token]) -> bool {
        matches!(tokens, [name, parameters, ..] if name.word().is_some() && parameters.is_round())
            && self.leading_keyword(tokens).is_none()
            && !matches!(
                (tokens[0].word(), &tokens[1].inner[..]),
                (Some("after"), [Token { kind: Kind::Text(_), .. }])
            )
            && !tokens[0].word().is_some_and(|word| LOOP_WORDS.contains(&word))
            && header_length(&tokens[1..]).is_some()
    }

    fn class(&mut self, keyword: &'static str, tokens: &mut Tokens) -> Pass {
        let span = tokens.next().map_or_else(Span::default, |token| token.span);
        self.emit(Terminal::Class(keyword), span);
        let ends_header =
            |it: &Token| it.kind == Kind::Block || it.is_end() && !it.is_inserted_end();
        let mut header = take_until(tokens, ends_header);
        header.retain(|token| !token.is_inserted_end());
        let mut parent = header.split_off(header.len().min(1)).into_iter();
        self.names(header)?;
        if let Some(extends) = parent.next() {
            if extends.word() != Some("extends") {
                let help = "a class reads `class Mug {` or `class Mug extends Cup {`";
                return Err(Mistake::new(
                    extends.span,
                    "expected `{` after the class's name",
                    help,
                ));
            }
            self.fixed("extends", extends.span);
            self.bracketed(["(", ")"], extends.span, |this| {
                this.list(parent.collect(), Position::Value)
            })?;
        }
        next_if(tokens, |it| it.kind == Kind::Block)
            .map_or(Ok(()), |body| self.block(body, true))?;
        self.end(tokens)
    }

    /// An `if` or a `when`, with all its `else`s.
    fn branches(&mut self, keyword: &'static str, tokens: &mut Tokens) -> Pass {
        let mut is_first = true;
        while let Some(Token { span, .. }) = tokens.next() {
            if std::mem::take(&mut is_first) {
                self.fixed(keyword, span);
            }
            let condition = condition(tokens, span)?;
            self.bracketed(["(", ")"], span, |this| this.list(condition, Position::Value))?;
            self.body(tokens, span)?;
            let skipped = usize::from(tokens.as_slice().first().is_some_and(Token::is_end));
            if self.leading_keyword(&tokens.as_slice()[skipped..]) != Some("else") {
                break;
            }
            let Some(otherwise) = tokens.nth(skipped) else { break };
            if otherwise.starts_line {
                self.check_indent(otherwise.span)?;
            }
            let following = self.leading_keyword(tokens.as_slice());
            // `else if` after a `when` is one more condition for it to watch.
            if following != Some(keyword) && following != Some("if") {
                self.fixed("else", otherwise.span);
                self.body(tokens, otherwise.span)?;
                break;
            }
        }
        self.end(tokens)
    }

    /// A block, or one statement that is given braces.
    pub(super) fn body(&mut self, tokens: &mut Tokens, owner: Span) -> Pass {
        next_if(tokens, Token::is_inserted_end);
        if let Some(block) = next_if(tokens, |token| token.kind == Kind::Block) {
            return self.block(block, false);
        }
        let Some(first) = tokens.as_slice().first().filter(|token| !token.is_end()) else {
            let message = format!("this `{}` has nothing to run", self.source.slice(owner));
            return Err(Mistake::new(
                owner,
                message,
                "follow it with a statement or a `{ }` block",
            ));
        };
        let start = Span { end: first.span.start, ..first.span };
        self.bracketed(["{", "}"], start, |this| this.statement(tokens))
    }
}

/// A condition ends at `{`, or after its leading parentheses when no operator follows them.
fn condition(tokens: &mut Tokens, keyword: Span) -> Pass<Vec<Token>> {
    let goes_on = |next: &Token| match next.kind {
        Kind::Binary(_) | Kind::Dot => true,
        Kind::Group(_) => !next.is_spaced(),
        _ => false,
    };
    if let [first, rest @ ..] = tokens.as_slice()
        && first.is_round()
        && !rest.first().is_some_and(goes_on)
    {
        return Ok(tokens.take(1).collect());
    }
    let condition = take_until(tokens, |token| token.is_end() || token.kind == Kind::Block);
    next_if(tokens, Token::is_inserted_end);
    match tokens.as_slice().first() {
        Some(next) if next.kind == Kind::Block && !condition.is_empty() => Ok(condition),
        _ => Err(Mistake::new(
            keyword,
            "cannot tell where this condition ends and its body starts",
            "put the whole condition in parentheses, or the body in `{ }`",
        )),
    }
}
