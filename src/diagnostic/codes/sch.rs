//! Schematron.

codes! {
    ASSERT = "sch/assert", Invalid, "an assertion does not hold";
    REPORT = "sch/report", Invalid, "a report fired";
    SCHEMA = "sch/schema", Nonconforming, "the rules themselves are wrong";
    UNSUPPORTED_BINDING = "sch/unsupported-binding", Undecided, "the rules need a query language other than XPath";
    UNSUPPORTED = "sch/unsupported", Undecided, "the rules need an XSLT instruction or a function that is not supported";
    EVALUATION = "sch/evaluation", Undecided, "a rule could not be evaluated on a document";
    SLIP = "sch/slip", Warning, "the rules bend the standard in a harmless way";
    UNKNOWN_PARAMETER = "sch/unknown-parameter", Warning, "a parameter is set that no rule set has";
    TRANSLATION = "sch/translation", Warning, "a message has no translation into the language asked for";
}
