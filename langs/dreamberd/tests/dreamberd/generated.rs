//! Random programs: `when` must do the same in whatever form it is compiled to, and no soup of
//! tokens may crash the compiler.

use esofs_host::{Script, Settings, Tier};
use fastrand::Rng;

use crate::{Runner, SETTINGS, seeds, source, transcript};

const NUMBERS: [&str; 9] = ["a", "b", "c", "box.x", "box.y", "same.x", "list[0]", "own", "own"];

/// Every `when` body spends fuel, and the program ends when that runs out.
const PRELUDE: &str = "var var a = 0!\nvar var b = 1!\nvar var c = 2!\nvar var own = 0!
const var box = { x: 0, y: 0 }!\nconst var same = box!\nconst var list = [0, 0]!\nconst var other = []!
fn below(it, limit) => it < limit!\nconst const signal = use(0)!\nvar var fuel = 60!
class Tally {\n   var var n = 0!\n   const var items = []!\n   fn inc() => n++!\n   fn add() => items.push(n)!
   fn isFull() => items.length > 2!\n}\nconst var tally = new Tally()!\nconst var spare = { x: 0, y: 0 }!
fn bump(it) => it.x++!
fn swap(it, a, b) => {\n   const const own = it[a]!\n   it[a] = it[b]!\n   it[b] = own + 1!\n}
fn spend(label) => {\n   print(label, a, b, c, box, list, other)!\n   fuel--!\n   if (fuel < 0) stop()!\n}
";

struct Writer {
    random: Rng,
    text: String,
    functions: usize,
    /// With only plain variables to watch, few `when`s need a watcher.
    is_plain: bool,
    /// Nor do they with members that only their own function edits.
    has_members: bool,
    /// Whether some of its functions take turns, and wait for one another.
    is_async: bool,
    /// Whether it throws and catches, and watches a `Set`.
    is_throwing: bool,
}

impl Writer {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    /// Gives a condition, and a statement that changes what it reads.
    fn condition(&mut self) -> (String, String) {
        let (number, limit) = (self.pick(&NUMBERS), self.random.u32(1..5));
        if self.is_throwing && self.random.u32(..4) == 0 {
            let read = self.pick(&["seen.size < @", ";seen.has(@)", "[...seen].length < @"]);
            let edit = self.pick(&["seen.add(abs(fuel) % 5)", "seen.add(1)", "seen.clear()"]);
            return (read.replace('@', &limit.to_string()), edit.to_owned());
        }
        if self.has_members && self.random.bool() {
            let [one, other] = [(); 2].map(|()| self.pick(&["a", "b", "c", "own"]));
            let read = self.pick(&[
                "list[@ % 2]",
                "list.length",
                "box.x",
                "same[\"y\"]",
                "spare.x",
                "list.indexOf(1)",
            ]);
            let edit = self.pick(&[
                "list[0]++",
                "list[1] = 0",
                "list.push(1)",
                "same.x++",
                "box.y = 0",
                "spare.x = 0",
                "box[\"x\"] = 0",
                "other[0] = 1",
                "Object.assign(box, spare)",
                "swap(list, 0, -1)",
                "swap(same, \"x\", \"y\")",
                "bump(spare)",
            ]);
            let read = read.replace('@', other);
            return match self.random.u32(..4) {
                0 => (format!("{one} < {read}"), format!("{one}++")),
                1 => (format!("{one} < {limit} && {read} < 2"), format!("{one}++")),
                _ => (format!("{read} < {limit}"), edit.to_owned()),
            };
        }
        if self.is_plain {
            let [one, other] = [(); 2].map(|()| self.pick(&["a", "b", "c", "own"]));
            return match self.random.u32(..4) {
                0 => (format!("{one} < {other}"), format!("{one}++")),
                1 => (format!("{one} % 2 = 0"), format!("print([{one}++, {other}, {one}])")),
                2 => (format!("{one} + list.length < {limit} + 2"), format!("{one}++")),
                _ => (format!("{one} < {limit}"), format!("{one}++")),
            };
        }
        let list = self.pick(&["list", "other"]);
        match self.random.u32(..19) {
            8 => (format!("tally.n < {limit}"), "tally.inc()".to_owned()),
            9 => (";tally.isFull()".to_owned(), "tally.add()".to_owned()),
            10 => (
                format!("box.x < {limit} * 3"),
                "bump([box, same, same, spare][abs(fuel) % 4 - 1])".to_owned(),
            ),
            11 => {
                (format!("[box, spare][abs(fuel) % 2 - 1].x < {limit} * 3"), "bump(box)".to_owned())
            }
            5 => (format!("below({number}, {limit})"), format!("{number}++")),
            6 => (format!("{number} < {list}.length"), format!("{number}++")),
            7 => (format!("{list}.length > 0"), format!("[1 + {list}.pop()]")),
            0 => (format!("{list}.length < {limit}"), format!("{list}.push(0)")),
            1 => (format!("signal() < {limit}"), "signal(signal() + 1)".to_owned()),
            2 => (format!("{number} + peek() < {limit}"), format!("{number}++")),
            3 => (format!("{number} < {}", self.pick(&NUMBERS)), format!("{number} += 1")),
            4 => (format!("{number} = {limit}"), format!("{number} = 0")),
            _ => (format!("{number} < {limit}"), format!("{number}++")),
        }
    }

    fn line(&mut self, depth: usize, line: &str) {
        self.text += &format!("{}{line}\n", "   ".repeat(depth));
    }

    fn block(&mut self, depth: usize, is_in_function: bool) {
        for _ in 0..self.random.usize(if depth == 0 { 2..6 } else { 0..3 }) {
            self.statement(depth, is_in_function);
        }
    }

    fn statement(&mut self, depth: usize, is_in_function: bool) {
        let (condition, change) = self.condition();
        match self.random.u32(if depth < 3 { 0..14 } else { 6..14 }) {
            0..5 => {
                self.line(depth, &format!("when ({condition}) {{"));
                self.line(depth + 1, &format!("spend({})!", self.text.len()));
                self.block(depth + 1, is_in_function);
                match self.random.u32(..5) {
                    0 => {}
                    1 => self.line(depth + 1, &format!("if (fuel % 3 > 0) {change}!")),
                    _ => self.line(depth + 1, &format!("{change}!")),
                }
                let ending = self.pick(&["}", "}", "}", "} else spend(0)!"]);
                self.line(depth, ending);
            }
            5 => {
                self.line(depth, &format!("if ({condition}) {{"));
                self.block(depth + 1, is_in_function);
                self.line(depth, "}");
            }
            13 if self.is_throwing && depth < 3 => {
                self.line(depth, "try {");
                self.block(depth + 1, is_in_function);
                self.line(depth + 1, &format!("{change}!"));
                self.line(depth, "} catch (thrown) { if (fuel < 0) stop()! print(thrown)! }");
            }
            6 if self.is_throwing && depth > 0 => self.line(depth, "if (fuel % 3 = 0) throw fuel!"),
            6 => self.line(depth, "var var own = 0!"),
            7 | 8 if self.functions > 0 => {
                let function = self.random.usize(..self.functions);
                let wait = if self.is_async && self.random.bool() { "await " } else { "" };
                self.line(depth, &format!("print({wait}call{function}(list))!"));
            }
            9 if is_in_function => self.line(depth, &format!("if ({condition}) return fuel!")),
            12 if self.is_async => {
                let wait = self.pick(&[
                    "noop",
                    "await 0",
                    "await new Promise(done => setTimeout(done, 2))",
                    "Promise.resolve(0).then(poke)",
                    "(next box.x).then(x => print(\"next\", x))",
                    "(next a).then(a => print(\"next\", a))",
                ]);
                self.line(depth, &format!("{wait}!"));
            }
            11 => {
                let call =
                    self.pick(&["peek()", "poke()", "[0].map(poke)", "tool.poke()", "apply(poke)"]);
                self.line(depth, &format!("{call}!"));
            }
            10 => {
                let reset = self.pick(&NUMBERS);
                self.line(depth, &format!("{reset} = 0!"));
            }
            _ => self.line(depth, &format!("{change}!")),
        }
    }

    fn program(seed: u64) -> String {
        let mut writer = Self {
            random: Rng::with_seed(seed),
            text: PRELUDE.to_owned(),
            functions: 0,
            is_plain: seed.is_multiple_of(2),
            has_members: seed.is_multiple_of(4),
            is_async: seed.is_multiple_of(3),
            is_throwing: seed.is_multiple_of(5),
        };
        if writer.is_throwing {
            writer.line(0, "const var seen = new Set()!");
        }
        let peeked = writer.pick(&NUMBERS);
        let peek = writer.pick(&[
            "fn peek() => @!",
            "fn peek() => {\n   var var k = 0!\n   when (k < @ && k < 3) k++!\n   return k!\n}",
            "fn peek() => {\n   var var k = -1!\n   when (k < 0) k = abs(@)!\n   return k!\n}",
        ]);
        writer.line(0, &peek.replace('@', peeked));
        let change =
            if writer.is_plain { "other.push(0)".to_owned() } else { writer.condition().1 };
        writer.line(0, &format!("fn poke() => {change}!\nfn apply(it) => it()!"));
        writer.line(0, "const const tool = { poke: () => poke() }!");
        for function in 0..writer.random.usize(..3) {
            let parameter = writer.pick(&["list", "other", "unused"]);
            let keyword = if writer.is_async && writer.random.bool() { "async fn" } else { "fn" };
            writer.line(0, &format!("{keyword} call{function}({parameter}) => {{"));
            writer.line(1, "var var own = 0!");
            writer.block(1, true);
            writer.line(0, "}");
            writer.functions += 1;
        }
        writer.block(0, false);
        if writer.random.u32(..4) == 0 {
            let (_, change) = writer.condition();
            writer.line(0, &format!("setTimeout(() => {change}, 1)!"));
        }
        writer.text
    }
}

/// Each program must do under these settings what it does when it is interpreted with a watcher
/// for every `when`.
fn compare_with_the_general_form(settings: Settings, count: u64) {
    let mut lines = 0;
    for seed in seeds(count) {
        let text = Writer::program(seed);
        let said = |runner: Runner, settings| {
            transcript(runner, &[source(&text)], &Script::new(""), settings)
        };
        let general =
            said(esofs_dreamberd::run_watchfully, Settings { tier: Tier::Off, ..SETTINGS });
        let planned = said(esofs_dreamberd::run, settings);
        assert!(
            planned == general,
            "seed {seed}:\n{text}\nplanned:\n{planned}\ngeneral:\n{general}"
        );
        assert!(
            !planned.contains("error")
                || planned.contains("`stop`")
                || planned.contains("uncaught"),
            "seed {seed}:\n{text}\n{planned}"
        );
        lines += planned.lines().count() as u64;
    }
    assert!(lines > 5 * count, "the programs hardly ran");
}

#[test]
fn every_form_of_when_agrees_with_the_general_one() {
    compare_with_the_general_form(SETTINGS, 400);
}

#[test]
fn whens_agree_when_compiled_at_once() {
    compare_with_the_general_form(Settings { tier: Tier::Eager, ..SETTINGS }, 36);
}

#[test]
fn whens_agree_when_collecting_at_every_allocation() {
    compare_with_the_general_form(Settings { collect_always: true, ..SETTINGS }, 60);
}

#[test]
fn no_soup_of_tokens_crashes() {
    let tokens: Vec<&str> = "const|var|const const |var var x = 1!|x|x|y|é|1|.5|fn|async|await|if|else|when|class|new|\
        try|catch|finally|throw|after|in|instanceof|extends|super|/a/|return|delete|reverse|previous|next|current|import|export|to|this|print|use|maybe|push|length|(|(|)|)|[|]|{|}|!|!|?|¡|=|\
        ====|=>|+|-|^|++|+=|&&|;|,|.|...|:|<2>|<-1>|<1s>|<Infinity>|<b>|</b>|\"|'|${|}€|\\|RegExp<|>|/|\n|\n   |\n=====\n"
        .split('|')
        .collect();
    let mut accepted = 0;
    for seed in seeds(1500) {
        let mut random = Rng::with_seed(seed);
        let piece =
            |random: &mut Rng| [tokens[random.usize(..tokens.len())], ["", " "][random.usize(..2)]];
        let text: String = (0..random.usize(1..12)).flat_map(|_| piece(&mut random)).collect();
        let checked = std::panic::catch_unwind(|| esofs_dreamberd::check(&[source(&text)]));
        let said = checked.unwrap_or_else(|_| panic!("seed {seed}: {text}"));
        assert!(said.iter().all(|it| it.place.is_some() && it.help.is_some()), "{text}: {said:?}");
        accepted += usize::from(said.is_empty());
    }
    assert!(accepted > 100);
}
