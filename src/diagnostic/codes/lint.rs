//! Advice about a model that may be right as it is.

codes! {}
