//! The `smlif` command, run as users run it.

mod catalogs;
mod coverage;
mod dtd;
mod encodings;
mod explain;
mod fetch;
mod formats;
mod gate;
mod lints;
mod query;
mod reports;
mod rules;
mod schema_1_1;
mod schema_limits;
mod schema_messages;
mod schema_mistakes;
mod schema_support;
mod streaming;
mod xinclude;
