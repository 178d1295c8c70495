//! A machine with no terminal beside it: the brew switch, the steam switch and the tank.

use crate::files::{ALL_ON, MOUNT, OFF, ON, await_outputs, bench_with};
use crate::support::{Mount, eventually, list};

fn mount(brew: &str) -> Mount {
    let scratch = bench_with(
        30,
        "brew_switch = { path = 'brew_switch', program = 'brew.beans' }
        steam_switch = { path = 'steam_switch', program = 'steam.beans' }
        tank_low = { path = 'tank_low' }",
    );
    for (file, text) in [("pi/brew_switch", brew), ("pi/steam_switch", "0"), ("pi/tank_low", "0")] {
        scratch.write(file, text);
    }
    scratch.write("mnt/brew.beans", ALL_ON);
    scratch.write("mnt/steam.beans", "EXTERN TARGET_TEMPERATURE TARGET_TEMPERATURE = 135");
    scratch.mount(&MOUNT)
}

fn flip(mount: &Mount, contact: &str, to: &str) {
    mount.scratch.write(&format!("pi/{contact}"), to);
    mount.await_node(contact, to);
}

#[test]
fn on_starts_a_shot_and_off_stops_it_and_each_is_kept() {
    let mount = mount("1");
    flip(&mount, "brew_switch", "0");
    assert_eq!(mount.node("log"), "", "a switch that is found on starts nothing");
    for _ in 0..2 {
        flip(&mount, "brew_switch", "1");
        await_outputs(&mount.scratch, ON);
        assert_eq!(mount.node("state"), "running brew.beans");
        flip(&mount, "brew_switch", "0");
        await_outputs(&mount.scratch, OFF);
    }
    let kept = || {
        list(&mount.scratch.path("state/shots"))
            .iter()
            .filter(|it| it.ends_with("-brew.csv"))
            .count()
    };
    eventually("both shots are kept", || (kept() == 2).then_some(()));
}

#[test]
fn steam_lasts_until_its_switch_is_off() {
    let mount = mount("0");
    flip(&mount, "steam_switch", "1");
    mount.await_node("target_temperature", "135");
    mount.await_node("state", "idle");
    flip(&mount, "steam_switch", "0");
    assert_eq!(mount.node("target_temperature"), "0");
}

#[test]
fn a_switch_starts_nothing_in_a_fault_and_clears_it_on_the_way_back() {
    let mount = mount("0");
    mount.scratch.write("pi/adc", "1500");
    mount.await_node("state", "fault pressure over");
    mount.scratch.write("pi/adc", "150");
    mount.await_node("pressure", "0");
    flip(&mount, "brew_switch", "1");
    eventually("it is refused", || {
        mount.node("log").contains("brew switch cannot start").then_some(())
    });
    assert!(mount.node("state").starts_with("fault"));
    flip(&mount, "brew_switch", "0");
    assert_eq!(mount.node("state"), "idle");
}

#[test]
fn a_low_tank_ends_a_shot_and_refuses_the_pump() {
    let mount = mount("0");
    flip(&mount, "brew_switch", "1");
    await_outputs(&mount.scratch, ON);
    flip(&mount, "tank_low", "1");
    await_outputs(&mount.scratch, OFF);
    assert!(mount.node("log").contains("failed: the water tank is low"));
    mount.write("shot.beans", "CALL run_pressure");
    assert!(
        mount.try_to_tell("run", "shot.beans").is_err() && mount.try_to_tell("pump", "1").is_err()
    );
    flip(&mount, "tank_low", "0");
    mount.tell("run", "shot.beans");
}
