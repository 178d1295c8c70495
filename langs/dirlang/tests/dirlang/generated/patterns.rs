//! Scripts that try regular expressions, sound and unsound, in every method that takes one.

use fastrand::Rng;

use super::objects::attempt;
use super::pick;

const LETTERS: &[&str] =
    &["a", "a", "a", "b", "b", "c", "A", "B", "1", " ", "\n", "-", "é", "É", "ſ", "K", "😀"];
const ATOMS: &[&str] = &[
    "a", "a", "b", "b", "c", "A", "é", "s", "k", "😀", ".", ".", "[ab]", "[^a]", "[a-c1]", "[^]",
    "[]", r"[\w-]", r"[^\W1]", r"\d", r"\D", r"\w", r"\W", r"\s", r"\S", r"\n", r"\x61", r"\u0062",
];
const ODD: &[&str] = &[
    r"\1",
    r"\1",
    r"\2",
    r"\k<n>",
    r"\8",
    r"\0",
    r"\141",
    r"\cJ",
    r"\c",
    r"\-",
    r"\u{1F600}",
    r"\ud83d\ude00",
    r"\p{Lu}",
    r"\P{L}",
    r"\p{Script=Latin}",
    r"[\d-a]",
    r"[\b]",
    "[b-a]",
    "{",
    "}",
    "]",
    "/",
    "[/]",
    "a{,2}",
    "a{2,1}",
    "(",
    ")",
    "[",
    "*",
    r"\",
];

fn pattern(rng: &mut Rng, depth: usize) -> String {
    let term = |rng: &mut Rng| {
        let atom = match rng.usize(..if depth == 0 { 14 } else { 22 }) {
            0 => return pick(rng, &["^", "$", r"\b", r"\B", "|", "|"]).to_owned(),
            1 => pick(rng, ODD).to_owned(),
            2..14 => pick(rng, ATOMS).to_owned(),
            _ => {
                let open = pick(rng, &["(", "(", "(", "(?:", "(?:", "(?=", "(?!", "(?<=", "(?<!"]);
                let second = if rng.usize(..3) == 0 {
                    "|".to_owned() + &pattern(rng, depth - 1)
                } else {
                    String::new()
                };
                format!("{open}{}{second})", pattern(rng, depth - 1))
            }
        };
        match rng.usize(..5) {
            0..3 => atom,
            _ => {
                atom + pick(rng, &["*", "*", "+", "?", "{2}", "{0,2}", "{1,}", "{2,3}"])
                    + pick(rng, &["", "", "?"])
            }
        }
    };
    (0..rng.usize(..4)).map(|_| term(rng)).collect()
}

pub fn script(mut rng: Rng) -> String {
    let rng = &mut rng;
    let source = match rng.usize(..5) {
        0 => format!("(?<n>{}){}", pattern(rng, 1), pattern(rng, 2)),
        _ => pattern(rng, 3),
    };
    let flags: String = "yudimsgg".chars().filter(|_| rng.usize(..4) == 0).collect();
    let flags = flags.replace("gg", "g");
    let mut text = format!(
        "try {{ var r = new RegExp({source:?}, \"{flags}\"); print(r, r.flags, r.global);
        var show = function(m) {{ if (m) {{ return JSON.stringify([m, m.index, m.groups, m.indices]); }} }};\n"
    );
    for _ in 0..6 {
        let subject: String = (0..rng.usize(..9)).map(|_| pick(rng, LETTERS)).collect();
        // With `u`, Node sometimes tries an empty match between the halves of a pair.
        let has_edge = flags.contains('u')
            && (source.contains("(?")
                || source.contains(r"\B")
                || source.contains(r"\1")
                || source.contains(r"\2"));
        let subject = format!("{:?}", if has_edge { subject.replace('😀', "Ж") } else { subject });
        let method = pick(rng, &["replace", "replace", "replaceAll"]);
        let call = match rng.usize(..8) {
            0 => format!("r.test({subject}), r.test({subject})"),
            1 => format!("show(r.exec({subject})), show(r.exec({subject}))"),
            2 => format!("show({subject}.match(r))"),
            3 => format!("Array.from({subject}.matchAll(r), show)"),
            4 => format!("{subject}.search(r)"),
            5 => format!("{subject}.split(r{})", pick(rng, &["", "", ", 2"])),
            6 => format!("{subject}.{method}(r, \"<$&$1|$2$01$10$<n>$<$$$`$'$>\")"),
            _ => {
                format!("{subject}.{method}(r, function(...all) {{ return JSON.stringify(all); }})")
            }
        };
        text += &attempt(&format!("{call}, r.lastIndex"));
    }
    text + "} catch (e) { print(e.name); }"
}
