//! The function libraries.

pub(super) mod v1;
