//! Which board has answered. Firmata does not say, but the layout of its pins does.

use super::protocol::{Capabilities, Mode};

pub(super) struct Model {
    pub name: &'static str,
    /// Its LED, which the bootloader or Firmata blinks before any host can speak.
    pub boot_pin: u8,
}

impl Model {
    pub fn recognise(pins: &[Capabilities], analog_map: &[Option<u8>]) -> Self {
        let is_analog = |pin: usize| analog_map.get(pin).is_some_and(Option::is_some);
        let analog_inputs = analog_map.iter().flatten().count();
        // An ESP's pins 6 to 11 belong to its flash memory.
        let has_flash_pins = pins
            .get(6..=8)
            .is_some_and(|flash| flash.iter().all(|pin| pin.bits(Mode::Output).is_none()));
        let (name, boot_pin) = match (pins.len(), analog_inputs) {
            (40, _) if has_flash_pins || is_analog(36) => ("an ESP32", 2),
            (18, ..=1) if has_flash_pins => ("an ESP8266", 2),
            (30, 3..=4) if is_analog(26) => ("a Raspberry Pi Pico", 25),
            (25, 12) => ("a Teensy 2.0", 11),
            (46, 8) => ("a Teensy++", 6),
            _ => ("the board", 13),
        };
        Self { name, boot_pin }
    }
}
