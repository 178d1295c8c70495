//! Random programs: valid ones against a model, and damaged ones against the promise of a message.

use std::fmt::Write;

use esofs_beans::spell;
use fastrand::Rng;

use crate::kettle::Kettle;
use crate::{compile, result};

const NAMES: [&str; 3] = ["a", "b", "c"];

/// Writes a program while working out what it will do.
struct Model {
    rng: Rng,
    values: [f32; 3],
    text: String,
}

impl Model {
    fn unary(&mut self, depth: u32) -> (String, f32) {
        if depth == 0 || self.rng.u8(..4) == 0 {
            let (index, number) = (self.rng.usize(..6), f32::from(self.rng.u8(..8)) / 2.0);
            return NAMES
                .get(index)
                .map_or((number.to_string(), number), |&name| (name.into(), self.values[index]));
        }
        let ((left, a), (right, b)) = (self.unary(depth - 1), self.unary(depth - 1));
        let (operator, value) = match self.rng.u8(..9) {
            0 => ("+", a + b),
            1 => ("-", a - b),
            2 => ("*", a * b),
            3 => ("/", a / b),
            4 => ("<", (a < b).into()),
            5 => (">", (a > b).into()),
            6 => ("<=", (a <= b).into()),
            7 => (">=", (a >= b).into()),
            _ => ("==", (a == b || (a - b).abs() < 0.00001).into()),
        };
        (format!("( {left} {operator} {right} )"), value)
    }

    fn block(&mut self, depth: u32, runs: bool) {
        for _ in 0..self.rng.u8(1..5) {
            let (unary, value) = self.unary(3);
            if depth > 0 && self.rng.bool() {
                writeln!(self.text, "IF {unary} THEN").unwrap();
                self.block(depth - 1, runs && value != 0.0);
                self.text += "FI\n";
            } else {
                let index = self.rng.usize(..NAMES.len());
                writeln!(self.text, "{} = {unary}", NAMES[index]).unwrap();
                if runs {
                    self.values[index] = value;
                }
            }
        }
    }
}

#[test]
fn compiled_code_computes_what_the_source_says() {
    for seed in 0..500 {
        let text = "DEF a DEF b DEF c\n".to_owned();
        let mut model = Model { rng: Rng::with_seed(seed), values: [0.0; 3], text };
        model.block(3, true);
        let [a, b, c] = model.values.map(spell);
        assert_eq!(result(&model.text), format!("a = {a}\nb = {b}\nc = {c}\n"), "{}", model.text);
    }
}

#[test]
fn a_damaged_program_runs_or_gets_located_errors_with_help() {
    let (text, _) = include_str!("programs/leaving.beans").split_once("/*").unwrap();
    let spare = ["DEF", "=", ",", "-", "(", "/*", "é", "9x", "\n", "LAMP"];
    let mut rng = Rng::with_seed(3);
    for _ in 0..2000 {
        let mut words: Vec<&str> = text.split(' ').collect();
        for _ in 0..rng.u8(1..4) {
            let (at, other) = (rng.usize(..words.len()), rng.usize(..words.len()));
            match rng.u8(..3) {
                0 => words[at] = "",
                1 => words[at] = words[other],
                _ => words.insert(at, rng.choice(spare).unwrap()),
            }
        }
        let damaged = words.join(" ");
        match compile(&damaged) {
            Ok(mut program) => {
                let mut kettle = Kettle::new(200);
                let _ = program.run(&mut kettle);
                let count = |wanted: fn(&&str) -> bool| kettle.log.lines().filter(wanted).count();
                let endings = count(|line| line.starts_with(char::is_uppercase));
                assert_eq!(count(|line| line.starts_with("fill")), endings, "{damaged}");
            }
            Err(errors) => {
                assert!(
                    errors.iter().all(|it| it.place.is_some() && it.help.is_some()),
                    "{damaged}"
                );
            }
        }
    }
}
