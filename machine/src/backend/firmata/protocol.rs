//! The part of Firmata's wire format that esofs speaks. Nothing here does I/O.
//!
//! A byte with its top bit set starts a message; the rest carry seven bits each, lowest first.

const DIGITAL_PORT: u8 = 0x90;
const REPORT_ANALOG: u8 = 0xC0;
const REPORT_DIGITAL: u8 = 0xD0;
const ANALOG: u8 = 0xE0;
const START_SYSEX: u8 = 0xF0;
const SET_PIN_MODE: u8 = 0xF4;
const END_SYSEX: u8 = 0xF7;
const VERSION: u8 = 0xF9;

const ANALOG_MAP_QUERY: u8 = 0x69;
const ANALOG_MAP: u8 = 0x6A;
const CAPABILITY_QUERY: u8 = 0x6B;
const CAPABILITIES: u8 = 0x6C;
const EXTENDED_ANALOG: u8 = 0x6F;
const FIRMWARE: u8 = 0x79;
/// Ends a pin's capabilities, and stands for "not analog" in the analog map.
const NONE: u8 = 0x7F;

/// Room for the capabilities of 128 pins. A longer message is noise.
const LONGEST_SYSEX: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Mode {
    Input = 0,
    Output = 1,
    Analog = 2,
    Pwm = 3,
}

/// A pin's modes, each with its resolution in bits.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Capabilities(Vec<[u8; 2]>);

impl Capabilities {
    pub fn bits(&self, mode: Mode) -> Option<u8> {
        self.0.iter().find(|[offered, _]| *offered == mode as u8).map(|[_, bits]| *bits)
    }
}

/// What a board says.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Message {
    Analog {
        input: u8,
        value: u16,
    },
    /// The levels of pins `8 * port` and up, one a bit.
    DigitalPort {
        port: u8,
        levels: u8,
    },
    Version {
        major: u8,
        minor: u8,
    },
    /// The firmware's name, which a board sends unasked when it starts.
    Banner,
    /// By pin.
    Capabilities(Vec<Capabilities>),
    /// By pin: the analog input that it is.
    AnalogMap(Vec<Option<u8>>),
}

/// Finds the messages in a stream that may start anywhere and hold anything.
#[derive(Debug, Clone, Default)]
pub struct Decoder {
    command: Option<u8>,
    data: Vec<u8>,
}

impl Decoder {
    /// The message that this byte completes, if any.
    pub fn push(&mut self, byte: u8) -> Option<Message> {
        if byte >= 0x80 {
            let ends_sysex = self.command.replace(byte) == Some(START_SYSEX) && byte == END_SYSEX;
            let data = std::mem::take(&mut self.data);
            return if ends_sysex { sysex(&data) } else { None };
        }
        let command = self.command?;
        self.data.push(byte);
        let message = match (command, self.data.as_slice()) {
            (START_SYSEX, data) if data.len() < LONGEST_SYSEX => return None,
            (_, [_]) => return None,
            (_, &[low, high]) => short_message(command, low, high),
            _ => None,
        };
        self.command = None;
        message
    }
}

fn short_message(command: u8, low: u8, high: u8) -> Option<Message> {
    let (index, value) = (command & 0x0F, u16::from(low) | u16::from(high) << 7);
    match command & 0xF0 {
        ANALOG => Some(Message::Analog { input: index, value }),
        DIGITAL_PORT => Some(Message::DigitalPort { port: index, levels: value as u8 }),
        _ => (command == VERSION).then_some(Message::Version { major: low, minor: high }),
    }
}

fn sysex(data: &[u8]) -> Option<Message> {
    match data.split_first()? {
        (&FIRMWARE, _) => Some(Message::Banner),
        (&ANALOG_MAP, inputs) => {
            Some(Message::AnalogMap(inputs.iter().map(|&it| (it != NONE).then_some(it)).collect()))
        }
        (&CAPABILITIES, pins) => {
            let pins = pins.strip_suffix(&[NONE])?.split(|&byte| byte == NONE);
            let pin = |modes: &[u8]| Capabilities(modes.as_chunks().0.to_vec());
            Some(Message::Capabilities(pins.map(pin).collect()))
        }
        _ => None,
    }
}

/// What a board is told. Pins are below 128, and analog inputs below 16.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Command {
    /// Ends a half-sent sysex, which would swallow all that follows.
    Resynchronise,
    AskVersion,
    AskCapabilities,
    AskAnalogMap,
    SetMode {
        pin: u8,
        mode: Mode,
    },
    ReportAnalog {
        input: u8,
    },
    ReportPort {
        port: u8,
    },
    /// A whole port at once, as protocol 2.4 cannot write one pin.
    WritePort {
        port: u8,
        levels: u8,
    },
    WritePwm {
        pin: u8,
        duty: u32,
    },
}

pub(super) fn encode(commands: impl IntoIterator<Item = Command>) -> Vec<u8> {
    let seven = |value: u32, index: u32| (value >> (7 * index)) as u8 & 0x7F;
    let bytes = |command| match command {
        Command::Resynchronise => vec![END_SYSEX],
        Command::AskVersion => vec![VERSION],
        Command::AskCapabilities => vec![START_SYSEX, CAPABILITY_QUERY, END_SYSEX],
        Command::AskAnalogMap => vec![START_SYSEX, ANALOG_MAP_QUERY, END_SYSEX],
        Command::SetMode { pin, mode } => vec![SET_PIN_MODE, pin, mode as u8],
        Command::ReportAnalog { input } => vec![REPORT_ANALOG | input, 1],
        Command::ReportPort { port } => vec![REPORT_DIGITAL | port, 1],
        Command::WritePort { port, levels } => {
            vec![DIGITAL_PORT | port, levels & 0x7F, levels >> 7]
        }
        Command::WritePwm { pin, duty } if pin < 16 && duty < 1 << 14 => {
            vec![ANALOG | pin, seven(duty, 0), seven(duty, 1)]
        }
        Command::WritePwm { pin, duty } => {
            let [low, middle, high] = [0, 1, 2].map(|index| seven(duty, index));
            vec![START_SYSEX, EXTENDED_ANALOG, pin, low, middle, high, END_SYSEX]
        }
    };
    commands.into_iter().flat_map(bytes).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> Vec<Message> {
        let mut decoder = Decoder::default();
        bytes.iter().filter_map(|&byte| decoder.push(byte)).collect()
    }

    #[test]
    fn finds_messages_among_stale_and_cut_bytes() {
        let bytes = [0x12, 0xF7, 0xE1, 0x05, 0xF0, 0x6C, 0x01, 0xE2, 0x7F, 0x07, 0x33, 0xF9, 2, 5];
        let expected =
            [Message::Analog { input: 2, value: 1023 }, Message::Version { major: 2, minor: 5 }];
        assert_eq!(decode(&bytes), expected);
    }

    #[test]
    fn reads_each_pins_modes() {
        let messages = decode(&[0xF0, 0x6C, 0x7F, 1, 1, 3, 8, 0x7F, 0xF7]);
        let [Message::Capabilities(pins)] = &messages[..] else { panic!("{messages:?}") };
        let pwm: Vec<_> = pins.iter().map(|pin| pin.bits(Mode::Pwm)).collect();
        assert_eq!(pwm, [None, Some(8)]);
    }

    #[test]
    fn an_endless_sysex_is_dropped() {
        let mut decoder = Decoder::default();
        let noise = [0xF0, 0x79].into_iter().chain(std::iter::repeat_n(1, 100_000)).chain([0xF7]);
        for byte in noise {
            assert_eq!(decoder.push(byte), None);
            assert!(decoder.data.len() <= LONGEST_SYSEX);
        }
    }

    #[test]
    fn high_pins_take_the_extended_message() {
        assert_eq!(encode([Command::WritePwm { pin: 9, duty: 255 }]), [0xE9, 0x7F, 1]);
        assert_eq!(
            encode([Command::WritePwm { pin: 25, duty: 255 }]),
            [0xF0, 0x6F, 25, 0x7F, 1, 0, 0xF7]
        );
    }
}
