//! Advice about a model that may be right as it is.

codes! {
    UNMATCHED_EXCLUDE = "lint/unmatched-exclude", Warning, "an `exclude` pattern matches no file";
    NOT_A_REFERENCE = "lint/not-a-reference", Warning, "an element looks like an SML reference, but is none";
    NAMESPACE = "lint/namespace", Warning, "a namespace is nearly that of SML, Schematron or XML Schema";
    UNMATCHED_CONTEXT = "lint/unmatched-context", Warning, "a rule never fires because of a name in its context";
    SHADOWED_RULE = "lint/shadowed-rule", Warning, "an earlier rule takes every node of a rule";
    UNUSED_RULES = "lint/unused-rules", Warning, "a rule set matches no node at all";
    EMPTY_KEY = "lint/empty-key", Warning, "a key's selector or field never selects anything";
    IGNORED_CONSTRAINT = "lint/ignored-constraint", Warning, "a key, rule or constraint stands where nothing reads it";
    UNUSED_CONSTRAINT = "lint/unused-constraint", Warning, "a constraint on references applies to no reference";
    DUPLICATE_ID = "lint/duplicate-id", Warning, "two elements have the same `xml:id`";
}
