//! Public conformance suites and real files, which are not part of the project. `SMLIF_SHARED`
//! names the folder that holds them; without it these tests say that they were skipped.

mod catalogs;
mod packages;
mod repositories;
mod rule_sets;
mod schematron;
mod support;
mod xmlconf;
mod xpath;
mod xsd;
