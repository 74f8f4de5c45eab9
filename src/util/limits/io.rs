//! Limits on catalogs and downloads.

use std::time::Duration;

/// Catalog files that one look-up consults, through `nextCatalog` and delegation.
pub(crate) const CATALOG_FILES: usize = 1_000;

/// Groups inside one another in a catalog. Each may lengthen the base URI.
pub(crate) const CATALOG_DEPTH: usize = 100;

/// Size of one download.
pub(crate) const FETCH_BYTES: u64 = 128 << 20;

/// Size of a run's downloads together.
pub(crate) const FETCH_TOTAL_BYTES: u64 = 512 << 20;

/// Downloads in a run, since a server can make up new includes for ever.
pub(crate) const FETCHES: usize = 5_000;

/// Time for one download, redirects included.
pub(crate) const FETCH_TIME: Duration = Duration::from_secs(30);

/// Redirects in one download.
pub(crate) const REDIRECTS: usize = 10;
