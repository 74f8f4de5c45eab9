//! Reading files and URLs.

codes! {
    UNREADABLE = "io/unreadable", Undecided, "an input could not be read";
    NOT_FOUND = "io/not-found", Warning, "a document names something that is not there";
    REFUSED = "io/refused", Undecided, "a document names something that smlif may not read";
    HINT = "io/hint", Undecided, "a document's hint at its schema or rules cannot be followed";
    NO_DOCUMENTS = "io/no-documents", Undecided, "a folder holds nothing to check";
    BACKSLASH = "io/backslash", Warning, "a location has backslashes where URIs have slashes";
}
