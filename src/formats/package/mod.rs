//! The SML-IF format: its grammar, our extension of it, and its writer. `load::package` reads it.

mod envelope_writer;
pub(crate) mod extension;
pub(crate) mod extract;
pub(crate) mod grammar;
pub(crate) mod markup;
mod prefixes;
pub(crate) mod settings;
pub(crate) mod sql_server;
pub(crate) mod structure;
mod write;
mod write_bindings;

pub(crate) use grammar::{is_package, unknown_dialect};
pub(crate) use write::write;
