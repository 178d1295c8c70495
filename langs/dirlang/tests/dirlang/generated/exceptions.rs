//! Scripts that throw and catch: across calls, inlined ones, natives, loops and `finally`.

use fastrand::Rng;

use super::{listed, pick};

const FUNCTIONS: usize = 4;

struct Writer {
    rng: Rng,
    /// The functions that may be called from here.
    callable: usize,
    is_in_function: bool,
    names: usize,
}

impl Writer {
    fn value(&mut self) -> String {
        let name = pick(&mut self.rng, &["a", "b", "c", "i", "total"]);
        let rarely = format!("((i % {}) === {})", self.rng.u32(3..40), self.rng.u32(..3));
        match self.rng.usize(..12) {
            0..4 if self.callable > 0 => {
                let callee = self.rng.usize(..self.callable);
                match self.rng.usize(..5) {
                    0 => format!("[{name}].map(f{callee})[0]"),
                    _ => format!("f{callee}({})", listed(self.rng.usize(1..4), || name.to_owned())),
                }
            }
            4 => format!("(holders[{rarely} * 1].x + {name})"),
            5 => format!("({name} + 0.5)"),
            _ => format!("(({name} + {}) % 1000)", self.rng.u32(..50)),
        }
    }

    fn block(&mut self, depth: usize, may_break: bool) -> String {
        (0..self.rng.usize(1..4)).map(|_| self.statement(depth, may_break) + "\n").collect()
    }

    fn statement(&mut self, depth: usize, may_break: bool) -> String {
        let rarely = format!("if ((i % {}) === {})", self.rng.u32(2..30), self.rng.u32(..2));
        self.names += 1;
        let name = format!("n{}", self.names);
        match self.rng.usize(..if depth == 0 { 8 } else { 13 }) {
            0 => format!("{rarely} {{ throw {}; }}", self.value()),
            1 if self.is_in_function => format!("{rarely} {{ return {}; }}", self.value()),
            2 if may_break => format!("{rarely} {{ break; }}"),
            3 => format!("total = ((total * 3) + {}) % 100000;", self.value()),
            kind if kind < 8 => {
                format!("{} = {};", pick(&mut self.rng, &["a", "b", "c"]), self.value())
            }
            8 => {
                let body = self.block(depth - 1, true);
                format!("var {name} = 0; while ({name} < 3) {{ {name} = {name} + 1; {body} }}")
            }
            kind => {
                let mut text = format!("try {{ {} }}", self.block(depth - 1, may_break));
                if kind < 12 {
                    let body = self.block(depth - 1, may_break);
                    text += &format!(" catch ({name}) {{ c = (a + weigh({name})) % 777; {body} }}");
                }
                if kind > 10 {
                    text += &format!(
                        " finally {{ total = total + b; {} }}",
                        self.block(depth - 1, may_break)
                    );
                }
                text
            }
        }
    }
}

pub fn script(rng: Rng, rounds: u32) -> String {
    let mut writer = Writer { rng, callable: 0, is_in_function: true, names: 0 };
    let mut text = "var i = 0; var total = 0; var holders = [{x: 1}, null];
        var weigh = function(e) { if (e instanceof Error) { return e.name.length; } return e; };\n"
        .to_owned();
    for number in 0..FUNCTIONS {
        let (parameters, start) =
            [("a", "1"), ("a, ...rest", "rest.length")][writer.rng.usize(..2)];
        let body = writer.block(number.min(2), false);
        text += &format!(
            "var f{number} = function({parameters}) {{ var b = {start}; var c = 2; {body} return (a + b) + c; }};\n"
        );
        writer.callable += 1;
    }
    writer.is_in_function = false;
    let body = writer.block(3, false);
    text + &format!(
        "var a = 1; var b = 2; var c = 3;
        while (i < {rounds}) {{ i = i + 1; try {{ {body} }} catch (e) {{ total = total + weigh(e); }} }}
        print(a, b, c, total);"
    )
}
