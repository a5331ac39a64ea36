//! Results on disk: files that are written whole or not at all, and sweeps that survive a kill.

mod file;
mod merge;
mod resume;

pub use file::write_file;
pub(crate) use file::{is_stream, link_target};
pub use merge::merge;
pub use resume::sweep_to_file;
