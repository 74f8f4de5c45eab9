//! OASIS XML Catalogs.

codes! {
    UNREADABLE = "catalog/unreadable", Warning, "a catalog could not be used";
}
