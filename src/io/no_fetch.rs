//! Takes the place of `fetch` in a build without the feature `fetch`.

use url::Url;

use super::Unavailable;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;

/// This type has no values, since such a build cannot download.
pub(super) enum Fetcher {}

impl Fetcher {
    pub(super) fn new(_deadline: Deadline) -> Result<Self, Box<Diagnostic>> {
        let message = "fetching was asked for, but smlif was built without the feature `fetch`";
        let help = "build it with `--features fetch`, or map the URLs to files with a catalog";
        Err(Diagnostic::new(codes::io::REFUSED, message).with_help(help).into())
    }

    pub(super) fn fetch(&self, _url: &Url) -> Result<(String, Vec<u8>), Unavailable> {
        match *self {}
    }
}
