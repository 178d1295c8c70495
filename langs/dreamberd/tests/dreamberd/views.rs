use esofs_dreamberd::{ast_json, grouping};
use esofs_grammar::Source;
use esofs_host::Script;

use crate::{SETTINGS, run, source, transcript};

#[test]
fn grouping_shows_what_spacing_implies() {
    for (written, grouped) in [
        ("print(1+2 * 3+4)! // kept", "print((1+2) * (3+4))! // kept"),
        ("print(1 + 2 * 3)!", "print(1 + 2 * 3)!"),
        ("var var x = a  -  b - f(1+1 * 2)", "var var x = a  -  (b - f((1+1) * 2))"),
        ("\"${1+2 * 3}\"?", "\"${(1+2) * 3}\"?"),
    ] {
        assert_eq!(grouping(&[source(written)]).unwrap(), format!("{grouped}\n"));
    }
}

/// The score algorithm as it is specified: a pair of parentheses for each operator.
fn with_every_group(numbers: &[u32], operators: &[(usize, char, usize)]) -> String {
    let left = |at: usize| 2 * operators[at].0 + operators[at].2;
    let right = |at: usize| operators[at].0 + 2 * operators[at].2;
    let mut operands: Vec<String> = numbers.iter().map(u32::to_string).collect();
    for at in 0..operators.len() {
        let first = (0..at).rfind(|&other| left(other) > right(at)).map_or(0, |other| other + 1);
        let last = (at + 1..operators.len()).find(|&other| right(other) > left(at));
        operands[first].insert(0, '(');
        operands[last.unwrap_or(operators.len())].push(')');
    }
    let links = operators.iter().zip(&operands[1..]).map(|(it, next)| format!("{}{next}", it.1));
    operands[0].clone() + &links.collect::<String>()
}

#[test]
fn random_spacing_groups_as_specified() {
    let mut random = fastrand::Rng::with_seed(3);
    let (mut spaced, mut bracketed) = (String::new(), String::new());
    for _ in 0..500 {
        let numbers: Vec<u32> = (0..random.usize(2..10)).map(|_| random.u32(1..10)).collect();
        let operator =
            |_| (random.usize(..4), ['+', '-', '*', '/'][random.usize(..4)], random.usize(..4));
        let operators: Vec<_> = (1..numbers.len()).map(operator).collect();
        spaced += &format!("print({}", numbers[0]);
        for (&(left, sign, right), number) in operators.iter().zip(&numbers[1..]) {
            spaced += &format!("{}{sign}{}{number}", " ".repeat(left), " ".repeat(right));
        }
        spaced += ")!\n";
        bracketed += &format!("print({})!\n", with_every_group(&numbers, &operators));
    }
    let expected = run(&bracketed);
    assert_eq!(expected.lines().count(), 500);
    assert_eq!(run(&spaced), expected);
    assert_eq!(run(&grouping(&[source(&spaced)]).unwrap().replace(' ', "")), expected);
}

#[test]
fn the_syntax_tree() {
    let program = "const var n<2>: Int = 1!!\nwhen (n < 3) n++?\n===== b.db\nfn f(x) => <b>{x}</b>";
    insta::assert_snapshot!(ast_json(&[source(program)]).unwrap());
}

#[test]
fn several_sources_are_one_program() {
    let helper = "fn half(n) => n/2 + 0!\nexport half to \"main.db\"!\nprint(\"helper\")!";
    let sources = [
        Source::decode("shop/halves.db", helper.as_bytes()).unwrap(),
        Source::decode("shop/main.db", b"import half!\nprint(half(3))!").unwrap(),
    ];
    assert_eq!(
        transcript(esofs_dreamberd::run, &sources, &Script::new(""), SETTINGS),
        "helper\n1.5\n"
    );
    assert_eq!(run(&grouping(&sources).unwrap()), "helper\n1.5\n");
}
