//! XML Schema, under the specification's names for its constraints.

codes! {
    SRC_RESOLVE = "xsd/src-resolve", Nonconforming, "a name in a schema refers to nothing";
}
