//! What no program can see for itself: whether it was compiled, and what the collector freed.

use esofs_host::{Limits, Script, Settings, Tier};
use esofs_vm::library::JAVASCRIPT;
use esofs_vm::tree::{Binary, Expression, Function, Label, Statement, Variable};
use esofs_vm::{Native, Outcome, Step, Value, Vm};

const I: Variable = Variable(0);
const X: Variable = Variable(1);
const TIERS: [Tier; 3] = [Tier::Off, Tier::WhenHot, Tier::Eager];

fn number(number: u32) -> Expression {
    Expression::Number(number.into())
}

fn binary(operator: Binary, left: Expression, right: Expression) -> Expression {
    Expression::Binary(operator, Box::new([left, right]), 0)
}

fn set(variable: Variable, value: Expression) -> Statement {
    Statement::Evaluate(Expression::Set(variable, Box::new(value)))
}

fn add(variable: Variable, amount: u32) -> Statement {
    set(variable, binary(Binary::Add, Expression::Get(variable), number(amount)))
}

fn is_below(variable: Variable, limit: u32) -> Expression {
    binary(Binary::Less, Expression::Get(variable), number(limit))
}

fn when(condition: Expression, then: Statement) -> Statement {
    Statement::If { condition, then: vec![then], otherwise: vec![] }
}

fn call(callee: Variable, argument: Expression) -> Expression {
    Expression::Call {
        callee: Box::new(Expression::Get(callee)),
        arguments: vec![argument],
        site: 0,
    }
}

/// Runs `body` this many times, and returns the count.
fn repeat(rounds: u32, mut body: Vec<Statement>) -> Vec<Statement> {
    body.push(add(I, 1));
    let repeated = Statement::While { condition: is_below(I, rounds), body, site: 0 };
    vec![set(I, number(0)), repeated, Statement::Return(Expression::Get(I))]
}

/// The number that the program returns, and how many of its parts ended up as native code.
fn run(body: Vec<Statement>, tier: Tier, limits: Limits) -> (Outcome<f64>, usize) {
    let host = Script::new("").host(Settings { tier, ..Settings::new(limits) });
    let mut vm = Vm::new(host, JAVASCRIPT).unwrap();
    let result = vm.run(&Function { locals: vec![I, X], body, ..Function::default() });
    (result.map(|value| value.as_number().unwrap()), vm.compiled_units())
}

#[test]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn only_hot_code_is_compiled() {
    let units = |rounds, tier| run(repeat(rounds, vec![]), tier, Limits::RUN).1;
    assert_eq!(units(1000, Tier::WhenHot), 0);
    assert_eq!(units(100_000, Tier::WhenHot), 1);
    assert_eq!(units(100_000, Tier::Off), 0);
    assert_eq!(units(2, Tier::Eager), 1);
}

#[test]
fn cycles_are_freed() {
    let own_field = [Expression::Get(X), Expression::String("me".into()), Expression::Get(X)];
    let make_cycle = vec![
        set(X, Expression::Object(vec![], 0)),
        Statement::Evaluate(Expression::SetMember(Box::new(own_field), 0)),
    ];
    for tier in TIERS {
        let limits = Limits { memory: 1 << 20, ..Limits::RUN };
        assert_eq!(run(repeat(500_000, make_cycle.clone()), tier, limits).0.unwrap(), 500_000.0);
    }
}

#[test]
fn the_depth_limit_is_the_same_in_every_tier() {
    let n = Variable(2);
    let deeper = call(X, binary(Binary::Subtract, Expression::Get(n), number(1)));
    let body = vec![
        when(is_below(n, 2), Statement::Return(number(1))),
        Statement::Return(binary(Binary::Add, deeper, number(1))),
    ];
    let count_down = Expression::Function(Box::new(Function {
        parameters: vec![n],
        body,
        ..Function::default()
    }));
    for tier in TIERS {
        let nest = |depth| {
            let program =
                vec![set(X, count_down.clone()), Statement::Return(call(X, number(depth)))];
            run(program, tier, Limits::RUN).0
        };
        assert_eq!(nest(100_000).unwrap(), 100_000.0);
        assert!(nest(100_001).unwrap_err().into_diagnostic().message.contains("call depth limit"));
    }
}

#[test]
fn loops_made_of_jumps_may_overlap_and_be_entered_in_the_middle() {
    let (first, second) = (Label(0), Label(1));
    let overlapping = vec![
        Statement::Label(first),
        add(X, 1),
        Statement::Label(second),
        add(I, 1),
        when(binary(Binary::Remainder, Expression::Get(I), number(3)), Statement::Goto(first, 0)),
        when(is_below(I, 30_000), Statement::Goto(second, 0)),
        Statement::Return(Expression::Get(X)),
    ];
    let start = vec![set(I, number(0)), set(X, number(0))];
    let from_the_middle = [start.clone(), vec![Statement::Goto(second, 0)]].concat();
    for tier in TIERS {
        for (start, expected) in [(&start, 20_001.0), (&from_the_middle, 20_000.0)] {
            assert_eq!(
                run([&start[..], &overlapping].concat(), tier, Limits::RUN).0.unwrap(),
                expected
            );
        }
    }
}

#[test]
fn a_renewed_variable_leaves_each_closure_its_own() {
    let (own, ignored) = (Variable(2), Variable(3));
    let bump = vec![add(own, 1), Statement::Return(Expression::Get(own))];
    let bump = Expression::Function(Box::new(Function {
        parameters: vec![ignored],
        body: bump,
        ..Function::default()
    }));
    let round = vec![
        Statement::Renew(own),
        set(own, Expression::Get(I)),
        when(is_below(I, 8), set(X, bump)),
    ];
    let mut body = repeat(20_000, round);
    body.splice(
        2..,
        [Statement::Evaluate(call(X, number(0))), Statement::Return(call(X, number(0)))],
    );
    for tier in TIERS {
        let host = Script::new("").host(Settings { tier, ..Settings::new(Limits::RUN) });
        let program =
            Function { locals: vec![I, X, own], body: body.clone(), ..Function::default() };
        assert_eq!(
            Vm::new(host, JAVASCRIPT).unwrap().run(&program).unwrap().as_number(),
            Some(9.0)
        );
    }
}

#[test]
fn an_attachment_lives_as_long_as_its_owner_and_no_longer() {
    let limits = Limits { memory: 16 << 20, ..Limits::RUN };
    let mut vm = Vm::new(Script::new("").host(Settings::new(limits)), JAVASCRIPT).unwrap();
    let kept_length = vm.enter(|vm| -> Outcome<_> {
        let attach_a_megabyte = |vm: &mut Vm| -> Outcome {
            let (owner, attached) = (vm.new_object()?.into(), vm.new_array(&[])?);
            attached.resize(vm, 1 << 17)?;
            vm.attach(owner, attached.into()).map(|()| owner)
        };
        let kept = attach_a_megabyte(vm)?;
        (0..100).try_for_each(|_| attach_a_megabyte(vm).map(drop))?;
        Ok(vm.attachment(kept).and_then(|it| it.as_array()).map(|it| it.len()))
    });
    assert_eq!(kept_length.unwrap(), Some(1 << 17));
}

#[test]
fn a_panic_in_a_native_is_a_failure_that_nothing_catches() {
    static BROKEN: Native = Native::new("broken", 1, |_, call| {
        assert_ne!(call.argument(0), Value::int(9000), "a planted fault");
        Ok(Value::UNDEFINED)
    });
    let body =
        vec![set(X, Expression::Native(&BROKEN)), Statement::Evaluate(call(X, Expression::Get(I)))];
    let guarded = Statement::Try { body, catch: Some((X, vec![])), finally: vec![] };
    for tier in TIERS {
        let failure = run(repeat(10_000, vec![guarded.clone()]), tier, Limits::RUN).0.unwrap_err();
        assert!(failure.into_diagnostic().message.contains("a planted fault"));
    }
}

#[test]
fn a_jump_out_of_a_try_runs_its_finally_and_a_jump_within_does_not() {
    let (top, inner) = (Label(0), Label(1));
    let body = vec![
        Statement::Goto(inner, 0),
        add(X, 1000),
        Statement::Label(inner),
        add(I, 1),
        when(is_below(I, 9000), Statement::Goto(top, 0)),
    ];
    let program = vec![
        set(I, number(0)),
        set(X, number(0)),
        Statement::Label(top),
        Statement::Try { body, catch: None, finally: vec![add(X, 1)] },
        Statement::Return(Expression::Get(X)),
    ];
    for tier in TIERS {
        let (result, units) = run(program.clone(), tier, Limits::RUN);
        assert_eq!(result.unwrap(), 9000.0);
        assert_eq!(units > 0, tier != Tier::Off, "a loop with a `Try` in it is compiled");
    }
}

#[test]
fn a_failure_can_be_raised_where_a_coroutine_waits() {
    let wait = |value| Statement::Evaluate(Expression::Yield(Box::new(value)));
    let rethrow = vec![wait(Expression::Get(X)), Statement::Throw(Expression::Get(X), 7)];
    let body = vec![Statement::Try {
        body: vec![wait(number(1))],
        catch: Some((X, rethrow)),
        finally: vec![wait(number(3))],
    }];
    let task = Function { locals: vec![X], body, is_coroutine: true, ..Function::default() };
    let program = Function {
        body: vec![Statement::Return(Expression::Function(Box::new(task)))],
        ..Function::default()
    };
    let settings = Settings { collect_always: true, ..Settings::new(Limits::RUN) };
    Vm::new(Script::new("").host(settings), JAVASCRIPT).unwrap().enter(|vm| {
        let task = vm.run(&program).and_then(|start| vm.call(start, &[])).unwrap();
        let yielded =
            |step| if let Ok(Step::Yielded(value)) = step { Value::as_int(value) } else { None };
        assert_eq!(yielded(vm.resume(task, Value::UNDEFINED)), Some(1));
        let thrown = vm.throw(Value::int(2));
        assert_eq!(yielded(vm.resume_with_failure(task, thrown)), Some(2));
        assert_eq!(yielded(vm.resume(task, Value::UNDEFINED)), Some(3));
        let failure = vm.resume(task, Value::UNDEFINED).unwrap_err();
        assert_eq!(failure.site(), Some(7));
        assert_eq!(vm.catch(failure).unwrap(), Value::int(2));
    });
}
