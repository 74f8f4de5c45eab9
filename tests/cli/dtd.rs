//! dtd
