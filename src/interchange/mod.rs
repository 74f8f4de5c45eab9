//! SML-IF: reading a package into a [`Model`](crate::model::Model), and writing one out.

mod extension;
mod extract;
mod grammar;
mod markup;
mod pen;
mod prefixes;
mod read;
mod read_bindings;
mod read_document;
mod sql_server;
mod structure;
mod write;
mod write_bindings;

pub(crate) use grammar::{dialect_of, unknown_dialect};
pub(crate) use read::read;
pub(crate) use write::write;
