//! ISO Schematron.
