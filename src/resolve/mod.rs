//! The one door to the files and URLs that documents name.

mod retrieve;

pub(crate) use crate::diagnostic::Unavailable;
pub(crate) use retrieve::{Purpose, Request, Retrieve};
