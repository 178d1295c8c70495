//! Generated calls, run here and under Node. Each is written once, in what the two languages share:
//! `;;` ends a statement, `#2` is an index from 0, and `at(n)` counts an index that is given from 0.

#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "Node is the reference")]

use std::io::Write;
use std::process::{Command, Stdio};

use esofs_host::Script;
use fastrand::Rng;

use crate::{SETTINGS, seeds, source, transcript};

/// What each `<kind>` in a template may become.
const KINDS: &[(&str, &[&str])] = &[
    ("key", &["1", "2", "\"a\"", "\"1\"", "NaN", "true", "null"]),
    ("n", &["0", "1", "2", "3", "7"]),
    ("index", &["#0", "#1", "#2", "#5"]),
    ("list", &["[]", "[<key>]", "[<key>, <key>, <key>]", "[<n>, <n>, <n>, <n>]", "[...<set>]"]),
    (
        "text",
        &["\"tea for 2\"", "\"a,b, c\"", "\"Mocha 12 mocha 345\"", "\"é1\"", "\"x\".repeat(<n>)"],
    ),
    ("pattern", &["/[0-9]+/g", "/(m)o(c)/i", "/, */", "/\\s|$/g", "/(?<first>\\w)\\w*/g", "/x*/y"]),
    ("set", &["new Set(<list>)", "new Set(<text>)", "new Set().add(<key>).add(<key>)"]),
    (
        "map",
        &[
            "new Map([[<key>, <n>], [<key>, <n>]])",
            "new Map(Object.entries(<object>))",
            "<map>.set(<key>, <n>)",
        ],
    ),
    (
        "object",
        &["{ a: <n>, b: <key> }", "{ size: <n>, ...{ a: <key> } }", "Object.fromEntries(<map>)"],
    ),
    (
        "date",
        &[
            "new Date(<n> * 1e11)",
            "new Date(2020, <n>, <n>, <n>)",
            "new Date(\"2021-03-04T05:06\")",
        ],
    ),
    (
        "class",
        &["Error", "TypeError", "RangeError", "Map", "Set", "Array", "Object", "Promise", "Date"],
    ),
    (
        "error",
        &["new Error(<text>)", "new RangeError(<text>)", "new TypeError(<text>, { cause: <n> })"],
    ),
    (
        "any",
        &[
            "<key>",
            "<list>",
            "<set>",
            "<map>",
            "<error>",
            "<date>",
            "<pattern>",
            "Promise.resolve(<n>)",
        ],
    ),
    (
        "later",
        &[
            "soon(<n>, <delay>)",
            "failing(<n>, <delay>)",
            "soon(<n>, <delay>).then(<handler>)",
            "failing(<n>, <delay>).catch(<handler>)",
        ],
    ),
    (
        "handler",
        &[
            "(x => x + <n>)",
            "(x => { throw x * <n>;; })",
            "(x => Promise.reject(x))",
            "(async x => x + <n>)",
        ],
    ),
    (
        "step",
        &[
            "log.push(<n>);;",
            "log.push(<n>);;",
            "throw <n>;;",
            "return [log, <n>];;",
            "log.push(await <later>);;",
            "null.x;;",
            "try { <step> <step> } catch (e) { log.push(e instanceof TypeError || e);; <step> }",
            "try { <step> } finally { <step> }",
            "[<n>].forEach(x => { throw x;; });;",
        ],
    ),
];

const CALLS: &[&str] = &[
    "[...<map>]",
    "[...<set>.entries()]",
    "[<map>.get(<key>), <map>.has(<key>), <map>.size, <set>.delete(<key>)]",
    "[...<list>.keys()].map(at)",
    "[...<list>.entries()].map(pair => [at(pair[#0]), pair[#1]])",
    "Array.from(<map>.values(), (x, i) => [x, at(i)])",
    "[<list>.slice(<index>, <index>), <list>[<index>], at(<list>.indexOf(<key>))]",
    "[<text>.slice(<index>), <text>.charAt(<index>), at(<text>.search(<pattern>))]",
    "[<text>.split(<pattern>), <pattern>.test(<text>), <text>.match(<pattern>)]",
    "<text>.replace(<pattern>, \"[$&]\")",
    "<text>.replace(<pattern>, found => found.length)",
    "[...<text>.matchAll(<pattern>)].map(it => [it[#0], it[#1], at(it.index), it.groups])",
    "[<date>.getDay(), <date>.toLocaleDateString(), <date>.setMonth(<n>), \"on \" + <date>.toJSON()]",
    "<date> - <date>",
    "(<n> / 8).toLocaleString(\"en-US\", { minimumFractionDigits: <n> })",
    "[Object.keys(<object>), Object.isFrozen(Object.freeze(<object>)), <key> in (<object>)]",
    "[<index> in <list>, \"size\" in <set>, <any> instanceof <class>]",
    "[<error>.message, <error>.cause, String(<error>), <error>.name]",
    "((first, ...others) => [first, others])(...<list>, <n>)",
    "({ base: <n>, plus(n) { return this.base + n;; } }).plus(<n>)",
    "await Promise.all([<later>, <n>, <later>])",
    "await Promise.allSettled([<later>, <later>, <n>])",
    "await Promise.any([<later>, <later>]).catch(e => e.errors)",
    "await Promise.race([<later>, <later>, <later>])",
    "await <later>.finally(() => <later>).then(<handler>, <handler>)",
    "await (async () => { <const> log = [];; <step> <step> <step> return log;; })()",
    "await (async () => { <const> log = [];; try { <step> <step> } catch (e) { return log;; } })()",
    "(() => { class Cup { constructor(n) { this.ml = this.size() + n;; } size() { return <n>;; } } \
     class Mug extends Cup { constructor(n) { super(n * <n>);; } size() { return super.size() + <n>;; } } \
     <const> mug = new Mug(<n>);; return [mug.ml, mug instanceof Cup, mug instanceof <class>];; })()",
];

const PRELUDE: &str = "\
<const> soon = (x, delay) => new Promise(done => setTimeout(done, delay, x));;
<const> failing = (x, delay) => new Promise((done, fail) => setTimeout(fail, delay, x));;
<const> at = index => index - (#0);;
<const> show = async call => { try { console.log(JSON.stringify([await call()]));; } \
catch (e) { console.log(\"threw\", e instanceof Error && e.name || JSON.stringify(e));; } };;
";

/// Node's timers run on a clock of the test's own, as ours do, so that a slow machine keeps their order.
const NODE_CLOCK: &str = "\
let now = 0; const timers = [];
const setTimeout = (run, delay, x) => { timers.push([now + delay, run, x]); setImmediate(() => {
  const [due, first, y] = timers.sort((a, b) => a[0] - b[0]).shift(); now = due; first(y); }); };
";

fn expand(template: &str, random: &mut Rng, depth: usize) -> String {
    let Some((before, (kind, after))) =
        template.split_once('<').and_then(|(before, rest)| Some((before, rest.split_once('>')?)))
    else {
        return template.to_owned();
    };
    let chosen = match KINDS.iter().find(|(name, _)| *name == kind) {
        // The first choice of each kind leads to an end.
        Some((_, choices)) => {
            let choice = choices[if depth > 3 { 0 } else { random.usize(..choices.len()) }];
            expand(choice, random, depth + 1)
        }
        None if kind == "delay" => random.u32(1..1_000_000).to_string(),
        None => format!("<{kind}>"),
    };
    format!("{before}{chosen}{}", expand(after, random, depth))
}

fn translate(shared: &str, [declare, end]: [&str; 2], first_index: i32) -> String {
    let text = shared.replace("<const>", declare).replace(";;", end);
    (0..6).fold(text, |text, index| {
        text.replace(&format!("#{index}"), &(index + first_index).to_string())
    })
}

fn under_node(script: &str) -> String {
    let mut command = Command::new("node");
    command.args(["--input-type=module", "--unhandled-rejections=strict"]).env("TZ", "UTC");
    let mut node =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("node is installed");
    node.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
    String::from_utf8(node.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
fn generated_calls_give_what_node_gives() {
    let calls: Vec<String> = seeds(20 * CALLS.len() as u64)
        .map(|seed| expand(CALLS[seed as usize % CALLS.len()], &mut Rng::with_seed(seed), 0))
        .collect();
    let shared = calls
        .iter()
        .fold(PRELUDE.to_owned(), |text, call| text + "await show(async () => (" + call + "));;\n");
    let expected = under_node(&(NODE_CLOCK.to_owned() + &translate(&shared, ["const", ";"], 0)));
    assert_eq!(expected.lines().count(), calls.len());
    let program = [source(&translate(&shared, ["const var", "!"], -1))];
    let said = transcript(esofs_dreamberd::run, &program, &Script::new(""), SETTINGS);
    for (call, (ours, theirs)) in calls.iter().zip(said.lines().zip(expected.lines())) {
        assert!(ours == theirs || ours.starts_with("error: "), "{call}\n{ours}\n{theirs}");
    }
    assert_eq!(said, expected);
}
