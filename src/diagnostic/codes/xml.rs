//! Well-formedness and decoding.

codes! {
    MALFORMED = "xml/malformed", Nonconforming, "the file is not well-formed XML";
    ENCODING = "xml/encoding", Nonconforming, "the bytes do not fit the declared encoding";
}
