//! What to tell someone whose BEANS parses but cannot run.

use std::ops::RangeInclusive;

use esofs_grammar::{Diagnostic, Source, Span, closest, listed, quoted};

use crate::{Function, Vocabulary, spell};

/// Words each mistake that the compiler finds.
#[derive(Clone, Copy)]
pub struct Hints<'a> {
    pub source: &'a Source,
    pub vocabulary: &'a Vocabulary,
}

impl Hints<'_> {
    pub fn undeclared<'n>(self, name: Span, known: impl Iterator<Item = &'n str>) -> Diagnostic {
        let text = self.source.slice(name);
        let channel = self.channel_names().find(|channel| channel.eq_ignore_ascii_case(text));
        let help = match (channel, closest(text, known)) {
            (Some(channel), _) if channel == text => format!("add `EXTERN {text}` at the top"),
            (_, Some(known)) => format!("did you mean `{known}`?"),
            (Some(channel), _) => format!("for the machine's channel, use `EXTERN {channel}`"),
            _ => format!("add {} at the top", quoted(&format!("DEF {text}"))),
        };
        self.about(name, "is not declared").help(help)
    }

    /// `first` is absent for a name from an earlier entry of a REPL.
    pub fn redeclared(self, name: Span, first: Option<Span>) -> Diagnostic {
        let help = first.map_or("it is already there to use".to_owned(), |first| {
            format!("remove one; the first is on line {}", self.source.line_of(first.start))
        });
        self.about(name, "is declared twice").help(help)
    }

    pub fn unknown_channel(self, name: Span) -> Diagnostic {
        let help = self.choose(name, "channels", self.channel_names().collect());
        self.about(name, "is not a channel of the machine").help(help)
    }

    pub fn def_reads_sensor(self, name: Span) -> Diagnostic {
        let text = self.source.slice(name);
        Diagnostic::warning(format!("`{text}` is never assigned, so it reads the sensor"))
            .at(self.source.place(name))
            .help(format!("write `EXTERN {text}` to say so"))
    }

    pub fn def_hides_output(self, name: Span) -> Diagnostic {
        let text = self.source.slice(name);
        Diagnostic::warning(format!("this `{text}` is a plain variable, and drives nothing"))
            .at(self.source.place(name))
            .help(format!("write `EXTERN {text}` for the machine's channel"))
    }

    pub fn writes_sensor(self, name: Span) -> Diagnostic {
        let writable = self.vocabulary.channels.iter().filter(|channel| channel.accepts.is_some());
        let writable: Vec<String> = writable.map(|channel| channel.name.to_owned()).collect();
        self.about(name, "is a sensor, and cannot be assigned")
            .help(format!("the channels that can are {}", listed(&writable, "and")))
    }

    pub fn out_of_range(
        self,
        span: Span,
        value: f32,
        of: &str,
        range: &RangeInclusive<f32>,
    ) -> Diagnostic {
        let (least, most) = (spell(*range.start()), spell(*range.end()));
        let help = if *range.end() < f32::MAX {
            format!("use a value from {least} to {most}")
        } else {
            format!("use a value of at least {least}")
        };
        self.source.error(span, format!("{} is out of range for `{of}`", spell(value))).help(help)
    }

    pub fn too_large(self, number: Span) -> Diagnostic {
        self.about(number, "is too large for a 32-bit float").help("the largest has 39 digits")
    }

    pub fn unknown_label<'n>(self, name: Span, known: impl Iterator<Item = &'n str>) -> Diagnostic {
        let text = self.source.slice(name);
        let help = match closest(text, known) {
            Some(known) => format!("did you mean `{known}`?"),
            None => format!("put {} where it should go", quoted(&format!(": {text}"))),
        };
        self.source.error(name, format!("there is no label {}", quoted(text))).help(help)
    }

    pub fn repeated_label(self, name: Span, first: Span) -> Diagnostic {
        let line = self.source.line_of(first.start);
        self.about(name, "is already a label")
            .help(format!("rename one; the first is on line {line}, and letter case is ignored"))
    }

    pub fn unknown_function(self, name: Span) -> Diagnostic {
        let names = self.vocabulary.functions.iter().map(|function| function.name).collect();
        self.about(name, "is not a function of the machine").help(self.choose(
            name,
            "functions",
            names,
        ))
    }

    pub fn argument_count(self, name: Span, function: &Function, given: usize) -> Diagnostic {
        let takes = match (function.required_count(), function.parameters.len()) {
            (_, 0) => "no arguments".to_owned(),
            (1, 1) => "1 argument".to_owned(),
            (0, 1) => "at most 1 argument".to_owned(),
            (0, most) => format!("at most {most} arguments"),
            (least, most) if least == most => format!("{most} arguments"),
            (least, most) => format!("{least} to {most} arguments"),
        };
        let names: Vec<&str> = function.parameters.iter().map(|parameter| parameter.name).collect();
        let list =
            if names.is_empty() { String::new() } else { format!(" ( {} )", names.join(" , ")) };
        self.about(name, &format!("takes {takes}, but has {given}"))
            .help(format!("write `CALL {}{list}`", function.name))
    }

    pub fn does_not_loop(self, with: Span, function: &Function) -> Diagnostic {
        self.source
            .error(with, format!("`{}` does not loop, so it takes no `WITH`", function.name))
            .help("remove `WITH` and `END`; what stands between them then runs once")
    }

    pub fn loops_inside_with(self, name: Span) -> Diagnostic {
        self.about(name, "loops, so it cannot be called inside `WITH`")
            .help("leave the block with RETURN or GOTO, and call it after the `END`")
    }

    fn about(self, name: Span, predicate: &str) -> Diagnostic {
        self.source.error(name, format!("{} {predicate}", quoted(self.source.slice(name))))
    }

    fn channel_names(&self) -> impl Iterator<Item = &'static str> {
        self.vocabulary.channels.iter().map(|channel| channel.name)
    }

    fn choose(self, name: Span, kind: &str, names: Vec<&str>) -> String {
        match closest(self.source.slice(name), names.iter().copied()) {
            Some(known) => format!("did you mean `{known}`?"),
            None => format!("the {kind} are {}", names.join(", ")),
        }
    }
}
