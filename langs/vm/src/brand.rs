//! The library's classes. Their instances are ordinary objects, with hidden data in the first field.

/// Which class made an object. A program can neither forge nor remove it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Brand {
    Map,
    Set,
    Date,
    RegExp,
    Error,
    Iterator,
}

impl Brand {
    pub(crate) const ALL: [Self; 6] =
        [Self::Map, Self::Set, Self::Date, Self::RegExp, Self::Error, Self::Iterator];

    pub fn name(self) -> &'static str {
        match self {
            Self::Map => "Map",
            Self::Set => "Set",
            Self::Date => "Date",
            Self::RegExp => "RegExp",
            Self::Error => "Error",
            Self::Iterator => "Iterator",
        }
    }

    /// What JavaScript keeps in getters and prototypes. As fields they are read at full speed.
    pub(crate) fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Map | Self::Set => &["size"],
            Self::RegExp => &[
                "lastIndex",
                "source",
                "flags",
                "hasIndices",
                "global",
                "ignoreCase",
                "multiline",
                "dotAll",
                "unicode",
                "sticky",
            ],
            Self::Error => &["constructor", "name", "message", "stack"],
            Self::Date | Self::Iterator => &[],
        }
    }

    /// The fields that only the library may write.
    pub(crate) fn read_only_fields(self) -> &'static [&'static str] {
        match self {
            Self::Error => &[],
            Self::RegExp => &self.fields()[1..],
            _ => self.fields(),
        }
    }

    /// The fields that are neither listed nor printed.
    pub(crate) fn unlisted_fields(self) -> &'static [&'static str] {
        match self {
            Self::Error => &["constructor", "name", "message", "stack", "cause", "errors"],
            _ => self.fields(),
        }
    }
}
