//! Generated programs print the same under esofs, in every mode, as their `compiled.js` under Node.
//! The rest of the VM is compared with Node on a little JavaScript, which [`script`] reads.

mod exceptions;
mod expressions;
mod library;
mod objects;
mod patterns;
pub mod script;
mod shortcuts;
mod sorts;
mod statements;
mod temporaries;

use esofs_host::Settings;
use fastrand::Rng;

use crate::harness::{COLLECTING, FAILED, TIERS, difference, mode, node, run, under_node};
use crate::seeds::seeds;
use crate::shorthand;

/// How many programs one Node process runs.
const BATCH: usize = 500;

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// Some of what `item` makes, with commas between.
fn listed(count: usize, item: impl FnMut() -> String) -> String {
    std::iter::repeat_with(item).take(count).collect::<Vec<_>>().join(", ")
}

/// Keeps a program that went wrong, and says how to run it again.
fn keep(seed: u64, text: &str, program: &esofs_dirlang::Folder) -> String {
    let test = std::thread::current().name().unwrap_or_default().replace("::", "-");
    let stem = format!("{}/{test}-{seed}", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(format!("{stem}.txt"), text).unwrap();
    std::fs::write(format!("{stem}.outline"), esofs_dirlang::outline(program, "prog").unwrap())
        .unwrap();
    format!("{stem}.txt and .outline")
}

fn agrees_with_node(usual_seeds: u64, modes: &[Settings], generate: impl Fn(Rng) -> String) {
    let seeds: Vec<u64> = seeds(usual_seeds).collect();
    let (mut faults, mut finished) = (Vec::new(), 0);
    for seeds in seeds.chunks(BATCH) {
        let texts: Vec<String> = seeds.iter().map(|&seed| generate(Rng::with_seed(seed))).collect();
        let programs: Vec<_> = texts.iter().map(|text| shorthand::program(text)).collect();
        for (index, expected) in under_node(&programs).iter().enumerate() {
            finished += usize::from(!expected.ends_with(FAILED));
            faults.extend(modes.iter().find_map(|settings| {
                let (output, errors) = run(&programs[index], "", *settings);
                let fault =
                    difference(&(output + if errors.is_empty() { "" } else { FAILED }), expected)?;
                let kept = keep(seeds[index], &texts[index], &programs[index]);
                Some(format!("{kept} ({}): {fault}\n{errors}", mode(settings)))
            }));
        }
    }
    assert!(
        faults.is_empty(),
        "{} differ:\n{}",
        faults.len(),
        faults[..faults.len().min(12)].concat()
    );
    assert!(2 * finished > seeds.len(), "most programs fail, so they test little");
}

fn script_agrees_with_node(usual_seeds: u64, modes: &[Settings], generate: impl Fn(Rng) -> String) {
    const END: &str = "<end>\n";
    let (seeds, mut faults) = (seeds(usual_seeds).collect::<Vec<u64>>(), Vec::new());
    for seeds in seeds.chunks(BATCH) {
        let texts: Vec<String> = seeds.iter().map(|&seed| generate(Rng::with_seed(seed))).collect();
        let wrapped = texts.iter().map(|text| {
            format!(
                "((console, print = console.log) => {{ {text} }})(new console.Console(process.stdout));
                process.stdout.write({END:?});\n"
            )
        });
        let output = node(&format!("'use strict';\n{}", wrapped.collect::<String>()), "");
        assert_eq!(output.matches(END).count(), texts.len());
        for ((seed, text), expected) in seeds.iter().zip(&texts).zip(output.split(END)) {
            faults.extend(modes.iter().find_map(|settings| {
                let (output, failure) = script::run(text, *settings);
                let fault = difference(&(output + &failure), expected)?;
                let test = std::thread::current().name().unwrap_or_default().replace("::", "-");
                let kept = format!("{}/{test}-{seed}.js", env!("CARGO_TARGET_TMPDIR"));
                std::fs::write(&kept, text).unwrap();
                Some(format!("{kept} ({}): {fault}\n", mode(settings)))
            }));
        }
    }
    assert!(
        faults.is_empty(),
        "{} differ:\n{}",
        faults.len(),
        faults[..faults.len().min(12)].concat()
    );
}

#[test]
fn short_programs() {
    agrees_with_node(30, &[&TIERS[..], &COLLECTING].concat(), |rng| statements::program(rng, 12));
}

/// Their loops and functions run long enough to be compiled, and then meet other types.
#[test]
fn hot_programs() {
    agrees_with_node(16, &TIERS, |rng| statements::program(rng, 9000));
}

#[test]
fn methods_given_odd_arguments() {
    agrees_with_node(2000, &COLLECTING[..1], library::method_call);
}

#[test]
fn operators_given_odd_operands() {
    agrees_with_node(40, &TIERS[..2], library::operators);
}

#[test]
fn printed_values() {
    agrees_with_node(200, &TIERS[..1], library::printing);
}

#[test]
fn math_functions() {
    agrees_with_node(40, &TIERS[..1], library::math);
}

#[test]
fn throwing_and_catching() {
    script_agrees_with_node(30, &[&TIERS[..2], &COLLECTING[1..]].concat(), |rng| {
        exceptions::script(rng, 60)
    });
}

#[test]
fn throwing_and_catching_in_hot_code() {
    script_agrees_with_node(8, &TIERS[2..], |rng| exceptions::script(rng, 9000));
}

#[test]
fn short_lived_values() {
    script_agrees_with_node(20, &COLLECTING[1..], |rng| temporaries::script(rng, 80));
}

#[test]
fn short_lived_values_in_hot_code() {
    script_agrees_with_node(12, &TIERS[2..], |rng| temporaries::script(rng, 12_000));
}

#[test]
fn shortcuts_that_stop_holding() {
    script_agrees_with_node(40, &COLLECTING[1..], |rng| shortcuts::script(rng, 80));
}

#[test]
fn shortcuts_that_stop_holding_in_hot_code() {
    script_agrees_with_node(16, &TIERS[2..], |rng| shortcuts::script(rng, 12_000));
}

#[test]
fn sorting_by_keys() {
    script_agrees_with_node(200, &COLLECTING[..1], sorts::script);
}

#[test]
fn regular_expressions() {
    script_agrees_with_node(600, &COLLECTING[..1], patterns::script);
}

#[test]
fn maps_and_sets() {
    script_agrees_with_node(20, &COLLECTING[..1], objects::collections);
}

#[test]
fn frozen_values() {
    script_agrees_with_node(40, &COLLECTING, objects::frozen_values);
}

#[test]
fn errors() {
    script_agrees_with_node(100, &COLLECTING[..1], objects::errors);
}

#[test]
fn dates() {
    script_agrees_with_node(300, &COLLECTING[..1], objects::dates);
}

#[test]
fn locale_options() {
    script_agrees_with_node(60, &COLLECTING[..1], objects::locales);
}

#[test]
fn the_console() {
    script_agrees_with_node(20, &COLLECTING[..1], objects::console);
}
