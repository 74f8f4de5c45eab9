//! RFC 3986 references, kept as written.
