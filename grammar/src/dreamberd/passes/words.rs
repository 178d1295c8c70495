//! Settles what each token of an expression is: a word may be a name, a keyword, a parameter or
//! part of a string with no quotes; `-` may be a sign; `{}` may be an object.

use super::emitter::{Emitter, Tokens, next_if};
use super::vocabulary::{header_length, method_length, name_of};
use crate::dreamberd::token::{Bracket, Kind, Token};
use crate::dreamberd::{Operator, Prefix};

impl Emitter<'_> {
    pub(super) fn classify(&self, tokens: Vec<Token>) -> Vec<Token> {
        let mut settled: Vec<Token> = Vec::with_capacity(tokens.len());
        let mut tokens = tokens.into_iter();
        let mut after_value = false;
        while let Some(mut token) = tokens.next() {
            skip_result_type(&token, &mut tokens);
            let before = settled.last().map(|before| &before.kind);
            let rest = tokens.as_slice();
            let value_follows = rest.first().is_some_and(starts_value);
            let is_key = rest.first().is_some_and(|next| next.kind == Kind::Colon);
            match token.kind {
                _ if before == Some(&Kind::Dot) || is_key && token.word().is_some() => {}
                _ if let Some((head, length)) = self.function_head(&token, rest) => {
                    let mut header = vec![token];
                    header.extend(tokens.by_ref().take(length));
                    token = parameters(head, header);
                    if tokens.as_slice().first().is_some_and(|next| next.kind == Kind::Block) {
                        let arrow = Token::new(Kind::Arrow, token.span);
                        settled.push(std::mem::replace(&mut token, arrow));
                    }
                }
                Kind::Word(_) if before == Some(&Kind::Arrow) && self.is_return(&token, rest) => {
                    continue;
                }
                Kind::Word(_)
                    if after_value
                        && let Some(operator) = self.word_operator(&settled, &token, rest) =>
                {
                    token.kind = Kind::Binary(operator);
                }
                // The last `(` of `show(1, 2(` is a space, as nothing could be called there.
                Kind::Group(Bracket::Round)
                    if token.span.end == token.span.start + 1
                        && settled.last().is_some_and(|it| self.is_literal(it)) =>
                {
                    continue;
                }
                Kind::Word(_) => match self.prefix_keyword(&token, rest) {
                    Some(prefix) => token.kind = Kind::Prefix(prefix),
                    None => self.join_bare_words(&mut token, &mut tokens),
                },
                Kind::Binary(_) if !after_value && !value_follows && self.is_renamed(&token) => {
                    token.kind = Kind::Word(self.source.slice(token.span).to_owned());
                }
                Kind::Binary(Operator::Subtract) if !after_value => {
                    token.kind = Kind::Prefix(Prefix::Negate);
                }
                Kind::Binary(Operator::Add) if !after_value => {
                    token.kind = Kind::Prefix(Prefix::Plus);
                }
                Kind::Block if before != Some(&Kind::Arrow) => object_of_names(&mut token),
                Kind::Element { .. } => join_siblings(&mut token, &mut tokens),
                _ => {}
            }
            after_value = token.is_atom() || after_value && matches!(token.kind, Kind::Step(_));
            settled.push(token);
        }
        settled
    }

    fn is_renamed(&self, token: &Token) -> bool {
        name_of(self.source, token).is_some_and(|name| self.vocabulary.is_declared(&name))
    }

    fn is_literal(&self, token: &Token) -> bool {
        matches!(token.kind, Kind::Number(_) | Kind::Text(_) | Kind::Template)
            && !self.is_renamed(token)
    }

    /// `in` is an operator in `key in order`, and part of a string in `log in now`.
    fn word_operator(&self, before: &[Token], word: &Token, rest: &[Token]) -> Option<Operator> {
        let word = word.word().filter(|word| !self.vocabulary.is_declared(word))?;
        let right = rest.first().filter(|token| starts_value(token))?;
        let follows_function = match before {
            [.., dot, _] if dot.kind == Kind::Dot => false,
            _ => before.last()?.word().is_some_and(|left| self.vocabulary.is_function(left)),
        };
        let is_bare = right.word().is_some_and(|right| {
            !self.vocabulary.is_known(right) && !matches!(right, "this" | "new" | "event" | "Math")
        });
        match word {
            "in" if !follows_function && !is_bare => Some(Operator::In),
            "instanceof" => Some(Operator::InstanceOf),
            _ => None,
        }
    }

    /// `x => return x` means `x => x`.
    fn is_return(&self, word: &Token, rest: &[Token]) -> bool {
        self.vocabulary.keyword(word) == Some("return") && rest.first().is_some_and(starts_value)
    }

    /// If a function with no name starts here: its head, and how many more tokens that takes.
    fn function_head(&self, first: &Token, rest: &[Token]) -> Option<(Kind, usize)> {
        let at = |index: usize| index.checked_sub(1).map_or(Some(first), |index| rest.get(index));
        let spells = |index: usize, keyword: &str| {
            let token = at(index).filter(|token| self.vocabulary.keyword(token) == Some(keyword));
            token.and_then(Token::word).filter(|word| !self.vocabulary.is_variable(word))
        };
        let is_arrow = |index: usize| at(index).is_some_and(|token| token.kind == Kind::Arrow);
        let is_async = spells(0, "async").is_some() && !is_arrow(1);
        let keyword = spells(is_async.into(), "function")
            .filter(|_| at(usize::from(is_async) + 1).is_some_and(Token::is_round));
        let length = usize::from(is_async) + usize::from(keyword.is_some());
        let has_block = keyword.is_some() && at(length + 1)?.kind == Kind::Block;
        let is_head = at(length)?.is_atom() && (is_arrow(length + 1) || has_block);
        is_head
            .then(|| (Kind::Parameters { keyword: keyword.map(str::to_owned), is_async }, length))
    }

    /// `next` is a keyword in `next score`, and a name in `next = 1` or `next(1)` if it is declared.
    fn prefix_keyword(&self, word: &Token, rest: &[Token]) -> Option<Prefix> {
        let keyword = self.vocabulary.keyword(word)?;
        let prefix = Prefix::WORDS.into_iter().find(|prefix| prefix.symbol() == keyword)?;
        let (word, next) = (word.word()?, rest.first()?);
        let is_name = match next.kind {
            Kind::Group(_) => self.vocabulary.is_variable(word),
            _ => self.vocabulary.is_function(word),
        };
        (starts_value(next) && !is_name).then_some(prefix)
    }

    /// Words in a row are one string, with any numbers among them, unless the first could be a
    /// function. So could a word before one last number, as in `brew 3`.
    fn join_bare_words(&self, first: &mut Token, tokens: &mut Tokens) {
        if first.word().is_some_and(|word| self.vocabulary.is_known(word)) {
            return;
        }
        let is_used = |next: &Token| {
            matches!(next.kind, Kind::Dot | Kind::Arrow | Kind::Group(_)) && !next.is_spaced()
        };
        let alone = first.span;
        let is_constant =
            matches!(first.word(), Some("true" | "false" | "null" | "undefined" | "NaN"));
        while let [word, rest @ ..] = tokens.as_slice()
            && match &word.kind {
                Kind::Word(word) => word != "instanceof" && !(word == "in" && is_constant),
                Kind::Number(_) => {
                    first.span != alone || rest.first().is_some_and(|it| it.word().is_some())
                }
                _ => false,
            }
            && !rest.first().is_some_and(is_used)
        {
            first.span = first.span.to(word.span);
            tokens.next();
        }
        if first.span != alone {
            first.kind = Kind::Word(self.source.slice(first.span).to_owned());
        }
    }
}

fn starts_value(token: &Token) -> bool {
    token.is_atom() || matches!(token.kind, Kind::Prefix(_) | Kind::Block)
}

/// The `: Int` of `(a): Int => a`.
fn skip_result_type(parameters: &Token, rest: &mut Tokens) {
    if parameters.is_round()
        && rest.as_slice().first().is_some_and(|next| next.kind == Kind::Colon)
        && let Some(length) = header_length(rest.as_slice())
    {
        rest.nth(length - 1);
    }
}

/// The last token of `header` is one parameter, or a bracket of them.
fn parameters(head: Kind, mut header: Vec<Token>) -> Token {
    let Token { span, gap, starts_line, .. } = header[0];
    let inner = match header.pop() {
        Some(group) if group.is_round() => group.inner,
        single => Vec::from_iter(single),
    };
    Token { kind: head, span, gap, starts_line, inner }
}

/// Where a value belongs, `{}`, `{ x, y }` and `{ twice(n) { } }` are objects.
fn object_of_names(block: &mut Token) {
    let fits = |it: &Token| it.word().is_some() || it.kind == Kind::Comma || it.is_inserted_end();
    let plain = block.inner.iter().take_while(|it| fits(it)).count();
    let has_method =
        (plain.saturating_sub(2)..=plain).any(|at| method_length(&block.inner[at..]).is_some());
    if plain == block.inner.len() || has_method {
        block.inner.retain(|token| !token.is_inserted_end());
        block.kind = Kind::Group(Bracket::Curly);
    }
}

/// Elements side by side become the children of one with no tag.
fn join_siblings(first: &mut Token, tokens: &mut Tokens) {
    let is_element = |token: &Token| matches!(token.kind, Kind::Element { .. });
    let mut siblings = Vec::from_iter(std::iter::from_fn(|| next_if(tokens, is_element)));
    if let Some(last) = siblings.last() {
        let kind = Kind::Element { tag: String::new(), closes_itself: false };
        let fragment = Token { kind, span: first.span.to(last.span), inner: Vec::new(), ..*first };
        siblings.insert(0, std::mem::replace(first, fragment));
        first.inner = siblings;
    }
}
