//! The names under `dev/machine/`.

use crate::channel::{Channel, Role};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    Channel(Channel),
    Run,
    Ctl,
    State,
    Log,
    ShotCsv,
    ShotSvg,
    Telemetry,
}

impl Node {
    const OTHERS: [Self; 7] = [
        Self::Run,
        Self::Ctl,
        Self::State,
        Self::Log,
        Self::ShotCsv,
        Self::ShotSvg,
        Self::Telemetry,
    ];

    pub const ALL: [Self; Channel::ALL.len() + Self::OTHERS.len()] = {
        let mut all = [Self::Run; _];
        let mut index = 0;
        while index < all.len() {
            all[index] = match index.checked_sub(Channel::ALL.len()) {
                None => Self::Channel(Channel::ALL[index]),
                Some(other) => Self::OTHERS[other],
            };
            index += 1;
        }
        all
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Channel(channel) => channel.node_name(),
            Self::Run => "run",
            Self::Ctl => "ctl",
            Self::State => "state",
            Self::Log => "log",
            Self::ShotCsv => "shot.csv",
            Self::ShotSvg => "shot.svg",
            Self::Telemetry => "telemetry",
        }
    }

    /// Its place in [`ALL`](Self::ALL).
    pub fn index(self) -> usize {
        Self::ALL.iter().take_while(|&&node| node != self).count()
    }

    pub fn is_writable(self) -> bool {
        match self {
            Self::Channel(channel) => channel.role() == Role::Setting || channel == Channel::Button,
            _ => !self.is_readable(),
        }
    }

    pub fn is_readable(self) -> bool {
        !matches!(self, Self::Run | Self::Ctl)
    }
}
