//! What sets the cells of a row apart.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Comma,
    Semicolon,
    Tab,
    /// As in Markdown.
    Bar,
    /// As in LaTeX.
    Ampersand,
    /// Any run of white space, between which an empty cell leaves no trace.
    Space,
    /// Nothing, as they were never one text.
    Workbook,
}

impl Delimiter {
    pub(super) fn char(self) -> char {
        match self {
            Self::Comma => ',',
            Self::Semicolon => ';',
            Self::Tab | Self::Workbook => '\t',
            Self::Bar => '|',
            Self::Ampersand => '&',
            Self::Space => ' ',
        }
    }
}
