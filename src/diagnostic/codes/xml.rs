//! Well-formedness and decoding.

codes! {
    MALFORMED = "xml/malformed", Nonconforming, "the file is not well-formed XML";
    ENCODING = "xml/encoding", Nonconforming, "the bytes do not fit the declared encoding";
    SUSPECT_ENCODING = "xml/suspect-encoding", Warning, "a file that declares another encoding seems to be UTF-8";
    UNDECLARED_ENTITY = "xml/undeclared-entity", Warning, "no declaration that was read gives an entity's text";
    XINCLUDE = "xml/xinclude", Nonconforming, "an `xi:include` is wrong, or what it names cannot be included";
    NOT_INCLUDED = "xml/not-included", Warning, "a document has an `xi:include`, and inclusions were not asked for";
}
