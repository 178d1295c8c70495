//! Any word can be a name, so what a word is depends on what the program declares.

use std::collections::{HashMap, HashSet};

use crate::Source;
use crate::dreamberd::ast::{Mutability, Name};
use crate::dreamberd::token::{Kind, Token};

const KEYWORDS: [&str; 19] = [
    "async",
    "await",
    "class",
    "className",
    "const",
    "current",
    "delete",
    "else",
    "export",
    "if",
    "import",
    "new",
    "next",
    "previous",
    "return",
    "reverse",
    "typeof",
    "var",
    "when",
];

/// The names that are declared anywhere so far, whatever their scope.
#[derive(Debug, Clone, Default)]
pub struct Vocabulary {
    declared: HashSet<String>,
    /// Those declared with a function keyword.
    functions: HashSet<String>,
    library: HashSet<String>,
    aliases: HashMap<String, &'static str>,
}

impl Vocabulary {
    /// A word before other words is a call if it is one of `library`, and otherwise a string.
    pub fn new(library: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { library: library.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    pub(super) fn is_declared(&self, word: &str) -> bool {
        self.declared.contains(word)
    }

    pub(super) fn is_known(&self, word: &str) -> bool {
        self.is_declared(word) || self.library.contains(word)
    }

    pub(super) fn is_function(&self, word: &str) -> bool {
        self.functions.contains(word) || self.library.contains(word) && !self.is_declared(word)
    }

    /// Whether the word is also in use as an ordinary name.
    pub(super) fn is_variable(&self, word: &str) -> bool {
        self.is_declared(word) && !self.aliases.contains_key(word)
    }

    /// The keyword that the token spells, or is an alias of.
    pub(super) fn keyword(&self, token: &Token) -> Option<&'static str> {
        let word = token.word()?;
        let alias = self.aliases.get(word).copied();
        alias
            .or_else(|| KEYWORDS.into_iter().find(|keyword| *keyword == word))
            .or_else(|| spells_function(word).then_some("function"))
    }

    /// Notes `const const name = value`, which makes an alias if the value is a keyword.
    pub(super) fn note_value(&mut self, name: &str, value: &[Token]) {
        let keyword = match value {
            [only] if only.word().is_some_and(|word| !self.is_variable(word)) => self.keyword(only),
            _ => None,
        };
        match keyword {
            Some(keyword) => self.aliases.insert(name.to_owned(), keyword),
            None => self.aliases.remove(name),
        };
    }

    /// Collects the names that these tokens declare, so that a use may come first.
    pub(super) fn learn(&mut self, source: &Source, tokens: &[Token]) {
        let earlier_aliases = self.aliases.clone();
        self.scan(source, tokens);
        self.aliases = earlier_aliases;
    }

    fn scan(&mut self, source: &Source, tokens: &[Token]) {
        for (index, token) in tokens.iter().enumerate() {
            let rest = &tokens[index + 1..];
            match (self.keyword(token), rest) {
                (Some("const" | "var"), _) => {
                    let is_among_words =
                        tokens[..index].last().is_some_and(|it| it.word().is_some());
                    self.scan_declaration(source, &tokens[index..], is_among_words);
                }
                (Some("class" | "className"), [name, extends, ..])
                    if extends.word() == Some("extends") =>
                {
                    self.declare(source, name);
                }
                (_, [name, Token { kind: Kind::Block, .. }, ..])
                    if token.word() == Some("catch") =>
                {
                    self.declare(source, name);
                }
                (Some("class" | "className"), [name, Token { kind: Kind::Block, .. }, ..]) => {
                    self.declare(source, name);
                }
                (Some("import"), [name, ..]) => self.declare(source, name),
                (Some("function"), [name, after @ ..]) if self.declares_function(token, rest) => {
                    self.functions.extend(name_of(source, name));
                    self.declare(source, name);
                    let parameters = after.iter().take(header_length(after).unwrap_or(0));
                    parameters.for_each(|parameter| self.declare(source, parameter));
                }
                (_, [Token { kind: Kind::Arrow, .. }, ..]) => self.declare(source, token),
                (_, [parameters, Token { kind: Kind::Block, .. }, ..])
                    if token.word().is_some() && !parameters.is_spaced() =>
                {
                    parameters.inner.iter().for_each(|name| self.declare_word(name));
                }
                _ => {}
            }
            self.scan(source, &token.inner);
        }
    }

    fn scan_declaration(&mut self, source: &Source, tokens: &[Token], is_among_words: bool) {
        let words = self.declaration_words(tokens);
        let Some((_, length)) = words.filter(|(_, length)| *length > 1 || !is_among_words) else {
            return;
        };
        let Some(name) = tokens.get(length) else { return };
        if name.is_curly() {
            self.declare_word(name);
        } else if tokens.get(length + 1).and_then(Token::word).is_none() {
            self.declare(source, name);
        }
        if let [_, equals, value, end, ..] = &tokens[length..]
            && let Some(name) = name.word().filter(|_| equals.is_equals() && end.is_end())
        {
            self.note_value(name, std::slice::from_ref(value));
        }
    }

    /// Declares a name, or each of those in a bracket.
    fn declare(&mut self, source: &Source, token: &Token) {
        match token.kind {
            Kind::Group(_) => token.inner.iter().for_each(|inner| self.declare_word(inner)),
            Kind::Comma | Kind::Colon => {}
            _ => self.declared.extend(name_of(source, token)),
        }
    }

    fn declare_word(&mut self, token: &Token) {
        self.declared.extend(token.word().map(str::to_owned));
        if token.is_square() || token.is_curly() {
            token.inner.iter().for_each(|inner| self.declare_word(inner));
        }
    }

    /// What the `const`s and `var`s at the start allow, and how many of them there are.
    /// One alone means what it does in JavaScript.
    pub(super) fn declaration_words(&self, tokens: &[Token]) -> Option<(Mutability, usize)> {
        let is_var = |index: usize| match self.keyword(tokens.get(index)?)? {
            "var" => Some(true),
            "const" => Some(false),
            _ => None,
        };
        let reassign = is_var(0)?;
        let Some(edit) = is_var(1) else {
            let has_name = tokens.get(1).is_some_and(|it| it.is_atom() || it.is_curly());
            return has_name.then_some((Mutability { reassign, ..Mutability::VAR_VAR }, 1));
        };
        let name_follows = tokens.get(3).is_some_and(Token::is_atom);
        let eternal = !reassign && !edit && is_var(2) == Some(false) && name_follows;
        Some((Mutability { reassign, edit, eternal }, 2 + usize::from(eternal)))
    }

    /// Whether a name, parameters and a body come after these letters of `function`.
    pub(super) fn declares_function(&self, keyword: &Token, after: &[Token]) -> bool {
        let [name, header @ ..] = after else { return false };
        let is_variable = keyword.word().is_some_and(|word| self.is_variable(word));
        // `f x => x + 1` passes an arrow to a function that is called `f`.
        let is_call = is_variable && header.first().is_some_and(|next| next.kind == Kind::Arrow);
        let has_name = name.is_atom() && !matches!(name.kind, Kind::Group(_) | Kind::Template);
        has_name && !is_call && header_length(header).is_some()
    }
}

fn spells_function(word: &str) -> bool {
    let mut letters = "function".chars();
    word.chars().all(|wanted| letters.any(|letter| letter == wanted))
}

/// The name that a token has when it is declared: a number's, a string's and an element's too.
pub fn name_of(source: &Source, token: &Token) -> Option<String> {
    match &token.kind {
        Kind::Word(word) => Some(word.clone()),
        Kind::Text(text) => Some(Name::of_string(text)),
        Kind::Group(_) | Kind::Block | Kind::Template | Kind::End(_) => None,
        Kind::Comma | Kind::Colon | Kind::Dot | Kind::Arrow => None,
        _ => Some(source.slice(token.span).to_owned()),
    }
}

/// How many tokens a function's parameters and result type take, if its body follows them.
pub fn header_length(tokens: &[Token]) -> Option<usize> {
    /// Far more than a header has. It keeps a long run of words from being read again and again.
    const LONGEST: usize = 128;
    let is_bracketed = tokens.first()?.is_round();
    let mut in_type = false;
    for (index, token) in tokens.iter().enumerate().take(LONGEST).skip(is_bracketed.into()) {
        match token.kind {
            Kind::Arrow => return Some(index),
            Kind::Block => return is_bracketed.then_some(index),
            Kind::End(_) => {
                let body_follows = tokens.get(index + 1).is_some_and(|it| it.kind == Kind::Block);
                return (is_bracketed && token.is_inserted_end() && body_follows).then_some(index);
            }
            Kind::Colon => in_type = true,
            _ if in_type => {}
            Kind::Word(_) if !is_bracketed && index % 2 == 0 => {}
            Kind::Comma if !is_bracketed => {}
            _ => return None,
        }
    }
    None
}

/// How many tokens an object's method takes, if one starts here: `twice(n) { }`, perhaps `async`.
pub fn method_length(tokens: &[Token]) -> Option<usize> {
    let starts_at = |start: usize| {
        matches!(tokens.get(start..)?, [name, parameters, body, ..]
            if name.is_atom() && !name.is_round() && parameters.is_round() && body.kind == Kind::Block)
        .then_some(start + 3)
    };
    starts_at(0).or_else(|| starts_at(1).filter(|_| tokens[0].word() == Some("async")))
}
