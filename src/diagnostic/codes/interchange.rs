//! SML-IF packages, and models as a whole.

codes! {
    STRUCTURE = "if/structure", Nonconforming, "the envelope is not built as SML-IF requires";
    DUPLICATE_ALIAS = "if/duplicate-alias", Nonconforming, "two documents have the same alias";
    ALIAS_FRAGMENT = "if/alias-fragment", Nonconforming, "an alias has a fragment";
    NO_BASE_URI = "if/no-base-uri", Nonconforming, "a relative URI has no absolute base";
    BASE_URI_CONFLICT = "if/base-uri-conflict", Nonconforming, "`xml:base` and `baseURI` disagree";
    DUPLICATE_NAMESPACE_BINDING = "if/duplicate-namespace-binding", Nonconforming, "one schema binding binds a namespace twice";
    DOCINFO_SPELLING = "if/docinfo-spelling", Warning, "`docinfo` is spelt `docInfo`";
    DOCUMENT_UNAVAILABLE = "if/document-unavailable", Warning, "a located document could not be had";
    BINDING_UNMATCHED = "if/binding-unmatched", Warning, "a binding matches no document";
    NO_SCHEMA = "if/no-schema", Warning, "a document is checked against no schema, and no one said that it should be";
    AMBIGUOUS_BINDING = "if/ambiguous-binding", Undecided, "several schemas or rule files fit an instance equally well";
    NEAREST_BINDING = "if/nearest-binding", Warning, "the nearest of several schemas or rule files was chosen";
    MANIFEST = "if/manifest", Undecided, "`smlif.toml` is wrong";
    DIALECT = "if/dialect", Warning, "the file is in a draft or vendor dialect of SML-IF";
}
