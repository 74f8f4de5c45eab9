//! From the text of an expression to its syntax tree.

pub(super) mod ast;
mod dependencies;
pub(super) mod lexer;
pub(super) mod operation;
pub(super) mod outline;
pub(super) mod parser;
pub(super) mod references;
pub(super) mod sequence_type;
pub(super) mod static_context;
pub(super) mod v3;
