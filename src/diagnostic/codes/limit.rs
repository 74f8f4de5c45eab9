//! Limits on what smlif takes on.

codes! {
    TIMEOUT = "limit/timeout", Undecided, "the run took longer than `--timeout` allows";
    MEMORY = "limit/memory", Undecided, "the run needs more memory than the system gives it";
    XML = "limit/xml", Undecided, "a file is past a limit on size, depth, attributes or names";
    ENTITY = "limit/entity", Undecided, "entities expand past the limit";
    CATALOG = "limit/catalog", Undecided, "catalogs nest past the limit";
    FETCH = "limit/fetch", Undecided, "a download is past a limit on size, time or redirects";
    XPATH = "limit/xpath", Undecided, "an expression is past a limit on nesting or size";
    RULES = "limit/rules", Undecided, "rules nest or expand past the limit";
    SCHEMA = "limit/schema", Undecided, "a schema is past a limit on nesting or size";
}
