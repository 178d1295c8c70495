//! Any bytes get errors, or compile to code that keeps the executor's promises to a machine.

#![no_main]

use esofs_beans::{Channel, Ending, Function, Machine, Parameter, Progress, Vocabulary};
use esofs_grammar::Source;

struct Referee {
    steps_left: u32,
    is_call_open: bool,
}

impl Machine for Referee {
    type Error = ();

    fn read(&mut self, _channel: usize) -> Result<f32, ()> {
        Ok(self.steps_left as f32)
    }

    fn write(&mut self, channel: usize, _value: f32) -> Result<(), ()> {
        assert_eq!(channel, 1, "a sensor was written");
        Ok(())
    }

    fn call(&mut self, function: usize, arguments: &[f32]) -> Result<(), ()> {
        assert_eq!((function, arguments.len()), (1, 1));
        Ok(())
    }

    fn begin(&mut self, function: usize, arguments: &[f32]) -> Result<(), ()> {
        assert_eq!((function, arguments.len(), self.is_call_open), (0, 2, false));
        self.is_call_open = true;
        Ok(())
    }

    fn tick(&mut self) -> Result<Progress, ()> {
        assert!(self.is_call_open);
        self.poll()?;
        Ok(if self.steps_left.is_multiple_of(5) { Progress::Finished } else { Progress::Running })
    }

    fn end(&mut self, _why: Ending) -> Result<(), ()> {
        assert!(std::mem::take(&mut self.is_call_open));
        Ok(())
    }

    fn poll(&mut self) -> Result<(), ()> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or(())?;
        Ok(())
    }
}

fn vocabulary() -> Vocabulary {
    let parameter = |default| Parameter { name: "value", default, accepts: 0.0..=100.0 };
    let parameters = vec![parameter(None), parameter(Some(1.0))];
    Vocabulary {
        channels: vec![
            Channel { name: "LEVEL", accepts: None },
            Channel { name: "LAMP", accepts: Some(0.0..=1.0) },
        ],
        functions: vec![
            Function { name: "fill", loops: true, parameters },
            Function { name: "beep", loops: false, parameters: vec![parameter(Some(1.0))] },
        ],
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("fuzz.beans", bytes) else { return };
    let tree = esofs_beans::ast_json(&source);
    match esofs_beans::compile(&source, &vocabulary()) {
        Err(errors) => assert!(errors.iter().all(|error| !error.render(false).is_empty())),
        Ok(mut program) => {
            assert!(tree.is_ok() && esofs_beans::is_complete(source.text()));
            let mut referee = Referee { steps_left: 200, is_call_open: false };
            let _ = program.run(&mut referee);
            assert!(!referee.is_call_open);
        }
    }
});
