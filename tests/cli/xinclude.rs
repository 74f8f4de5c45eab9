//! xinclude
