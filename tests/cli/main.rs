//! The `smlif` command, run as users run it.

mod catalogs;
mod encodings;
mod explain;
mod fetch;
mod gate;
mod rules;
mod schema_limits;
mod schema_mistakes;
