//! The letters after a pattern.

const LETTERS: &str = "dgimsuy";

bitflags::bitflags! {
    /// In the order of their letters.
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
    pub(crate) struct Flags: u8 {
        const INDICES = 1;
        const GLOBAL = 1 << 1;
        const IGNORE_CASE = 1 << 2;
        const MULTILINE = 1 << 3;
        const DOT_ALL = 1 << 4;
        const UNICODE = 1 << 5;
        const STICKY = 1 << 6;
    }
}

impl Flags {
    pub fn of_letter(letter: char) -> Option<Self> {
        Self::from_bits(1 << LETTERS.find(letter)?)
    }

    pub fn read(letters: &str) -> Result<Self, String> {
        letters.chars().try_fold(Self::empty(), |flags, letter| match Self::of_letter(letter) {
            Some(flag) if flags.contains(flag) => {
                Err(format!("the flag `{letter}` is given twice"))
            }
            Some(flag) => Ok(flags | flag),
            None => Err(format!("`{letter}` is not one of the flags `{LETTERS}`")),
        })
    }

    pub fn letters(self) -> String {
        LETTERS
            .chars()
            .zip(Self::all())
            .filter(|&(_, flag)| self.contains(flag))
            .map(|it| it.0)
            .collect()
    }
}
