//! Schematron.

codes! {
    ASSERT = "sch/assert", Invalid, "an assertion does not hold";
    REPORT = "sch/report", Invalid, "a report fired";
    SCHEMA = "sch/schema", Nonconforming, "the rules themselves are wrong";
    UNSUPPORTED_BINDING = "sch/unsupported-binding", Undecided, "the rules need a query language other than XPath 1.0";
}
