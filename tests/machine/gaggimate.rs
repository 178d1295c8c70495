//! The GaggiMate back end, through a mount, against a stand-in.

use std::io::ErrorKind;

use rustix::process::Signal;
use serde_json::Value;

use crate::stand_in::{OWNERS, StandIn, State};
use crate::support::{Mount, Scratch, eventually, list};

const ESPRESSO: &str = include_str!("../../mnt/espresso.beans");

fn scratch(machine: &StandIn, silence: u32) -> Scratch {
    let (scratch, address) = (Scratch::new(), machine.address);
    let file = format!("version = 1\nbackend = 'gaggimate'\ngaggimate.address = '{address}'");
    scratch.write("m.toml", format!("{file}\nlimits.silence_seconds = {silence}"));
    scratch
}

fn connected(silence: u32) -> (StandIn, Mount) {
    let machine = StandIn::start();
    let mount = scratch(&machine, silence).mount(&["--machine", "m.toml"]);
    mount.write("shot.beans", ESPRESSO);
    (machine, mount)
}

fn brewing(silence: u32) -> (StandIn, Mount) {
    let (machine, mount) = connected(silence);
    mount.tell("run", "shot.beans");
    machine.until("it brews", State::is_brewing);
    mount.await_node("valve", "1");
    (machine, mount)
}

#[track_caller]
fn await_given_back(machine: &StandIn) {
    machine.until("it is off, and its owner's", |it| {
        !it.is_brewing() && it.mode == 0 && it.selected == OWNERS
    });
}

#[test]
fn a_shot_is_uploaded_heated_started_followed_and_kept() {
    let (machine, mut mount) = connected(30);
    machine.state().celsius = 60.0;
    mount.await_node("temperature", "60");
    assert!(machine.state().heard.is_empty(), "looking changes nothing");
    mount.tell("run", "shot.beans");
    eventually("it waits for heat", || mount.node("shot.csv").ends_with(",heat").then_some(()));
    assert_eq!(
        machine.state().heard,
        ["req:profiles:save", "req:profiles:select", "req:change-mode"]
    );
    machine.state().celsius = 92.5;
    machine.until("it brews", State::is_brewing);
    for (phase, stage) in [("preinfusion", ",run_preinfusion"), ("pressure", ",run_pressure")] {
        machine.state().brew = Some((phase.to_owned(), true));
        eventually("the stage shows", || mount.node("shot.csv").ends_with(stage).then_some(()));
    }
    assert_eq!(
        [mount.node("state"), mount.node("flow"), mount.node("weight")],
        ["running shot.beans", "2", "12.5"]
    );
    machine.state().brew = Some(("Finished".to_owned(), false));
    mount.await_node("state", "idle");
    assert!(mount.node("log").contains("shot.beans: finished"));
    machine.until("the owner's profile is back", |it| it.selected == OWNERS);
    assert_eq!(machine.state().mode, 1, "the boiler stays hot after a shot");
    assert!(machine.state().saved.iter().all(|profile| profile["id"] == "esofs"));

    mount.scratch.esofs(&["unmount", "mnt"]).ok();
    assert!(mount.server.wait().success());
    await_given_back(&machine);
    assert_eq!(list(&mount.scratch.path("state/shots")).len(), 2);
}

#[test]
fn a_stop_an_excess_an_unmount_and_a_kill_each_end_the_brew() {
    let endings: [fn(&StandIn, &Mount); 5] = [
        |_, mount| mount.tell("ctl", "stop"),
        |_, mount| mount.tell("ctl", "release"),
        |machine, _| machine.state().bar = 12.5,
        |_, mount| drop(mount.scratch.esofs(&["unmount", "mnt"]).ok()),
        |_, mount| mount.server.signal(Signal::KILL),
    ];
    for end in endings {
        let (machine, mount) = brewing(30);
        end(&machine, &mount);
        await_given_back(&machine);
    }
}

#[test]
fn a_lost_link_is_a_fault_and_the_brew_is_stopped_when_it_is_back() {
    let cuts: [fn(&mut State, bool); 2] =
        [|it, is_cut| it.is_away = is_cut, |it, is_cut| it.is_hung = is_cut];
    for cut in cuts {
        let (machine, mount) = brewing(3);
        cut(&mut machine.state(), true);
        mount.await_node("state", "fault link lost");
        assert!(mount.node("state").ends_with("the machine may still be running"));
        assert!(machine.state().is_brewing() && mount.try_to_tell("ctl", "reset").is_err());
        cut(&mut machine.state(), false);
        await_given_back(&machine);
        eventually("the link is back", || mount.try_to_tell("ctl", "reset").ok());
        mount.tell("run", "shot.beans");
        machine.until("it brews again", State::is_brewing);
    }
}

#[test]
fn the_guard_goes_on_trying_after_an_unmount_with_the_link_lost() {
    let (machine, mut mount) = brewing(30);
    machine.state().is_away = true;
    mount.await_node("state", "fault link lost");
    mount.scratch.esofs(&["unmount", "mnt"]).ok();
    mount.server.wait();
    machine.state().is_away = false;
    await_given_back(&machine);
}

#[test]
fn a_refused_or_changed_upload_starts_nothing() {
    let (machine, mount) = connected(30);
    type Spoiler = fn(&mut Value);
    let spoilers: [(Spoiler, &str); 3] = [
        (|reply| reply["error"] = "Save failed".into(), "refused the upload: \"Save failed\""),
        (|reply| reply["profile"]["phases"] = Value::Array(Vec::new()), "`/phases` differs"),
        (
            |reply| reply["profile"]["phases"][1]["pump"]["pressure"] = 11.into(),
            "`/phases/2/pump/pressure` differs",
        ),
    ];
    for (spoil, why) in spoilers {
        machine.state().spoil = Some(spoil);
        assert!(mount.try_to_tell("run", "shot.beans").is_err());
        assert!(mount.node("log").contains(why), "{}", mount.node("log"));
    }
    assert_eq!(mount.node("state"), "idle");
    assert_eq!(machine.state().heard, ["req:profiles:save"; 3]);
}

#[test]
fn what_it_cannot_do_is_refused_with_the_reason_and_its_owner_is_left_alone() {
    let (machine, mut mount) = connected(30);
    mount.write("loop.beans", "CALL run_flow\n: again GOTO again");
    for (node, text, why) in
        [("pump", "1", "has no live control"), ("run", "loop.beans", "loop.beans:2:")]
    {
        assert!(mount.try_to_tell(node, text).is_err() && mount.node("log").contains(why));
    }
    let second = mount.scratch.esofs(&["run", "--machine", "m.toml", "mnt/shot.beans"]);
    assert!(second.failed(2).contains("another process holds this machine"));

    machine.state().celsius = 150.0;
    machine.state().brew = Some(("Theirs".to_owned(), true));
    mount.await_node("valve", "1");
    assert_eq!(mount.try_to_tell("run", "shot.beans").unwrap_err().kind(), ErrorKind::ResourceBusy);
    assert_eq!(mount.node("state"), "idle");
    mount.scratch.esofs(&["unmount", "mnt"]).ok();
    assert!(mount.server.wait().success());
    assert_eq!(machine.state().heard, [""; 0]);
    assert!(machine.state().is_brewing());
}

#[test]
fn a_stop_just_before_the_end_still_reaches_the_owners_brew() {
    let (machine, mut mount) = connected(30);
    machine.state().brew = Some(("Theirs".to_owned(), true));
    mount.await_node("valve", "1");
    mount.tell("ctl", "stop");
    mount.server.signal(Signal::TERM);
    mount.server.wait();
    assert!(!machine.state().is_brewing());
}

#[test]
fn a_choice_made_on_the_machine_while_it_heats_stands() {
    let (machine, mount) = connected(30);
    machine.state().celsius = 60.0;
    mount.await_node("temperature", "60");
    mount.tell("run", "shot.beans");
    eventually("it waits for heat", || mount.node("shot.csv").ends_with(",heat").then_some(()));
    machine.state().selected = "another".to_owned();
    mount.await_node("state", "idle");
    assert!(mount.node("log").contains("another profile or mode was chosen"));
    assert_eq!(machine.state().heard.len(), 3);
}

#[test]
fn a_stop_by_weight_needs_a_scale_and_a_machine_that_is_away_is_named() {
    let machine = StandIn::start();
    let scratch = scratch(&machine, 30);
    scratch.write("shot.beans", ESPRESSO);
    let run = || scratch.esofs(&["run", "--machine", "m.toml", "shot.beans"]).failed(2);
    machine.state().has_scale = false;
    assert!(run().contains("needs the scale"));
    machine.state().is_away = true;
    assert!(run().contains("no GaggiMate answered at 127.0.0.1"));
}
