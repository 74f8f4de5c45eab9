//! Whole models: validated, packed and unpacked as users do it.

mod bad_input;
mod binding;
mod cases;
mod compatibility;
mod data_loss;
mod docs;
mod example;
mod faults;
mod folders;
mod hints;
mod init;
mod interchange;
mod laws;
mod limits;
mod manifest;
mod packing;
mod references;
mod schema_rules;
mod streaming;
mod support;
mod trust;
mod unpacking;
