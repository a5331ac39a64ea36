//! One file writes each output format.

pub(super) mod csv;
pub(super) mod html;
pub(super) mod latex;
mod latex_symbols;
pub(super) mod markdown;
pub(super) mod text;
