//! schema_1_1
