//! Scripts that try collections, dates, errors, frozen values and locale options.

use fastrand::Rng;

use super::library::{NUMBERS, STRINGS};
use super::{listed, pick};

/// Prints the value, or the kind of error that it fails with.
pub fn attempt(expression: &str) -> String {
    format!("try {{ print([{expression}]); }} catch (e) {{ print(e.name); }}\n")
}

fn word<'a>(rng: &mut Rng, words: &'a str) -> &'a str {
    pick(rng, &words.split_whitespace().collect::<Vec<_>>())
}

pub fn collections(mut rng: Rng) -> String {
    let rng = &mut rng;
    let key = |rng: &mut Rng| match rng.usize(..3) {
        0 => {
            word(rng, r#"0 -0 "0" NaN null undefined true 0.5 1e21 "a" ("a"+"b") "ab" k [] "size""#)
                .to_owned()
        }
        _ => rng.u32(..24).to_string(),
    };
    let mut text =
        "var k = {}; var m = new Map([[1, 2]]); var s = new Set(\"abca\"); var it = m.keys();"
            .to_owned();
    for _ in 0..120 {
        let (it, a, b) = (word(rng, "m s"), key(rng), key(rng));
        text += &attempt(&match rng.usize(..24) {
            0..9 => format!("m.set({a}, {b}).size, s.add({a}).size"),
            9..13 => format!("{it}.delete({a})"),
            13 => format!("m.get({a}), {it}.has({b}), {it} instanceof Map, String({it})"),
            14..18 => "it.next()".to_owned(),
            18 => format!("typeof (it = {it}.{}())", word(rng, "keys values entries")),
            19 => format!("{it}, Array.from({it}), Array.from(it), Object.keys({it})"),
            20 => format!(
                "{it}.forEach(function(value, key) {{ print(key, value); {it}.delete({a}); s.add(77); m.set(77, 1); }})"
            ),
            21 => word(
                rng,
                "m.clear() s.clear() m.get.call(s,1) (m.size=1) (m[k]=1) JSON.stringify(m)",
            )
            .to_owned(),
            22 => format!("new Map({it}), new Set({it})"),
            _ => format!("Object.fromEntries(m), new Set({a})"),
        });
    }
    text
}

pub fn frozen_values(mut rng: Rng) -> String {
    let rng = &mut rng;
    let mut text = format!(
        "var it = {}; var edit = function(x) {{ it.a = x; it[0] = x; }};",
        word(rng, "{a:1,b:2} {} [3,1,2]")
    );
    for _ in 0..30 {
        let action = match rng.usize(..8) {
            0 => format!("Object.{}(it)", word(rng, "freeze seal preventExtensions")),
            1 => "Object.isFrozen(it), Object.isSealed(it), Object.isExtensible(it), Object.getOwnPropertyNames(it)".to_owned(),
            2 => format!("delete it{}", word(rng, ".a .z [9]")),
            3 => format!("it.{}", word(rng, "push(4) sort() reverse() fill(7) slice(1)")),
            4 => "Object.assign(it, {a: 5})".to_owned(),
            5 => format!("edit({})", rng.u8(..)),
            _ => format!("it{} = {}", word(rng, ".a .b .c [0] [1]"), rng.u8(..)),
        };
        text += &(attempt(&action) + "print(it);");
    }
    text
}

pub fn errors(mut rng: Rng) -> String {
    let rng = &mut rng;
    let kinds = "Error TypeError RangeError SyntaxError ReferenceError EvalError URIError";
    let made = match rng.usize(..4) {
        0 => word(rng, r#"null.x [].nope() "a".repeat(-1) JSON.parse("{") Array(-1) RegExp("(") (1).toFixed(200) [].reduce(print)"#).to_owned(),
        _ => format!("new {}({})", word(rng, kinds), word(rng, r#""" "boom" 7 undefined null "a",{cause:1}"#)),
    };
    let own = if made.starts_with("new") { "e.message, String(e), \"\" + e, e.cause" } else { "0" };
    format!(
        "try {{ throw {made}; }} catch (e) {{ e.code = 1; print([e.name, e.constructor.name, e instanceof Error,
        e instanceof {}, Object.keys(e), JSON.stringify(e), \"message\" in e, {own}]); }}",
        word(rng, kinds)
    )
}

const DATE_TEXTS: &[&str] = &[
    "2020",
    "2020-05",
    "2020-05-06",
    "2020-02-30",
    "2020-13-01",
    "2020-05-06T07:08",
    "2020-05-06T07:08:09.1Z",
    "2020-05-06T24:00:00Z",
    "2020-05-06T07:08:09.123456+02:30",
    "2020-05-06T25:00",
    "-000001-01-01T00:00:00Z",
    "+275760-09-13T00:00:00.000Z",
    "2020-05-06 07:08:09",
    "2020-5-6",
    "2020/05/06",
    "5/6/2020",
    "5/6/99",
    "May 6, 2020",
    "6 May 2020 7:08 PM",
    "December 17, 1995 03:24:00",
    "Sept 2021",
    "13/1/2020",
    "Wed, 06 May 2020 07:08:09 GMT",
    "Wed May 06 2020 07:08:09 GMT+0200 (Central European Summer Time)",
    "May 6 2020 12:00 am EST",
    "5/6/2020, 7:08:09 PM",
    "",
    "tomorrow",
];

fn options(rng: &mut Rng, choices: &[&str]) -> String {
    let chosen = choices.iter().filter_map(|words| Some(word(rng, words)).filter(|_| rng.bool()));
    format!("{{{}}}", chosen.collect::<Vec<_>>().join(", "))
}

pub fn dates(mut rng: Rng) -> String {
    let rng = &mut rng;
    let part = |rng: &mut Rng| {
        word(rng, "0 1 2 11 12 13 28 31 32 59 99 100 2020 2024 -1 -400 1.9 300000 \"3\" 5 6 NaN")
    };
    let start = match rng.usize(..5) {
        0 => format!("{:?}", pick(rng, DATE_TEXTS)),
        1 => listed(rng.usize(2..8), || part(rng).to_owned()),
        2 => rng.i64(-8_700_000_000_000_000..8_700_000_000_000_000).to_string(),
        _ => rng.i64(-1_000_000_000_000..4_000_000_000_000).to_string(),
    };
    let mut text = format!(
        "var d = new Date({start}); var plain = function(text) {{ return text.normalize(\"NFKC\"); }};"
    );
    for _ in 0..12 {
        let (zone, name) = (
            ["", "UTC"][rng.usize(..2)],
            word(rng, "FullYear Month Date Hours Minutes Seconds Milliseconds"),
        );
        let date = word(
            rng,
            r#"year:"numeric",month:"long",day:"numeric" year:"2-digit",month:"2-digit",day:"2-digit"
            weekday:"long",year:"numeric",month:"short",day:"numeric" weekday:"short",month:"long",day:"2-digit"
            month:"numeric",day:"numeric" month:"long",year:"numeric" month:"short" weekday:"long" year:"numeric"
            day:"numeric" weekday:"short",year:"numeric",month:"numeric",day:"numeric" month:"2-digit",year:"numeric""#,
        );
        let clock = r#"hour:"numeric" hour:"2-digit",minute:"2-digit" hour:"numeric",minute:"numeric",second:"numeric""#;
        let local = word(rng, "toLocaleString toLocaleDateString toLocaleTimeString");
        text += &attempt(&match rng.usize(..9) {
            0 => format!("d.get{zone}{name}(), d.get{zone}Day(), d.getTimezoneOffset()"),
            1 => {
                format!("d.set{zone}{name}({}), d", listed(rng.usize(..4), || part(rng).to_owned()))
            }
            2 => format!(
                "d.{}()",
                word(rng, "toISOString toJSON toString toDateString toTimeString toUTCString")
            ),
            3 => "d + 1, d - 1, new Date(d), JSON.stringify(d), d instanceof Date".to_owned(),
            4 => format!("Date.UTC({})", listed(rng.usize(1..8), || part(rng).to_owned())),
            5 => format!("plain(d.{local}())"),
            6 => {
                let styles = [
                    r#"dateStyle:"full" dateStyle:"long" dateStyle:"medium" dateStyle:"short""#,
                    r#"timeStyle:"short" timeStyle:"medium""#,
                ];
                format!("plain(d.{local}(\"en-US\", {}))", options(rng, &styles))
            }
            _ => format!(
                "plain(d.{local}(\"en-US\", {}))",
                options(rng, &[date, clock, r#"timeZone:"UTC" hour12:true"#])
            ),
        });
    }
    text
}

pub fn locales(mut rng: Rng) -> String {
    let rng = &mut rng;
    let mut text = String::new();
    for _ in 0..20 {
        let number = match rng.bool() {
            true => pick(rng, NUMBERS).to_owned(),
            false => ((rng.f64() - 0.2) * 10_f64.powi(rng.i32(-5..9))).to_string(),
        };
        let digits = match rng.usize(..3) {
            0 => [
                "minimumSignificantDigits:1 minimumSignificantDigits:4",
                "maximumSignificantDigits:2 maximumSignificantDigits:6",
            ],
            _ => [
                "minimumFractionDigits:0 minimumFractionDigits:2 minimumFractionDigits:5",
                "maximumFractionDigits:0 maximumFractionDigits:2 maximumFractionDigits:7",
            ],
        };
        let styles = r#"style:"percent" style:"currency" style:"currency",currency:"USD" style:"currency",currency:"JPY" style:"currency",currency:"EUR""#;
        let chosen = options(
            rng,
            &[digits[0], digits[1], styles, "useGrouping:false minimumIntegerDigits:5"],
        );
        text += &attempt(&format!("({number}).toLocaleString(\"en-US\", {chosen})"));

        let name = |rng: &mut Rng| match rng.usize(..5) {
            0 => pick(rng, &STRINGS[..16]).to_owned(),
            _ => format!(
                "\"{}\"",
                (0..rng.usize(1..4)).map(|_| word(rng, "a A á b 0 2 10 -")).collect::<String>()
            ),
        };
        let sensitivities = r#"sensitivity:"base" sensitivity:"accent" sensitivity:"case""#;
        let chosen = options(rng, &[sensitivities, "numeric:true", r#"caseFirst:"upper""#]);
        text +=
            &attempt(&format!("{}.localeCompare({}, undefined, {chosen})", name(rng), name(rng)));
    }
    text
}

pub fn console(mut rng: Rng) -> String {
    let calls = r#"group() group("g",1) groupCollapsed() groupEnd() log("a\nb",[1]) info("%d!",2) debug() dir({a:1})
        count() count("x") count(1) assert(true,"no") table(5)"#;
    let lines: String = (0..20).map(|_| format!("c.{};", word(&mut rng, calls))).collect();
    format!("var c = console; {lines} c.count(); c.countReset(); c.count();")
}
