//! Validity under a document type definition.

codes! {}
