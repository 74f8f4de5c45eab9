//! OASIS XML Catalogs.

codes! {
    UNREADABLE = "catalog/unreadable", Warning, "a catalog could not be used";
    CIRCULAR = "catalog/circular", Warning, "a catalog leads back to itself";
    ENTRY = "catalog/entry", Warning, "a catalog entry is misspelt or incomplete, and is ignored";
}
