//! Downloads, within limits. Nothing here runs unless the user asked to fetch.

mod proxy;
mod tls;

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Instant;

use ureq::http::Response;
use ureq::{Agent, Body, ProxyProtocol};
use url::Url;

use super::Unavailable;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::{Deadline, limits};
use crate::xml;

pub(super) struct Fetcher {
    agent: Agent,
    /// Why HTTPS cannot be used, if it cannot.
    tls_error: Option<String>,
    deadline: Deadline,
    downloads: AtomicUsize,
    downloaded_bytes: AtomicU64,
}

/// Why a download failed. Each text ends a sentence about the URL.
enum FetchError {
    Failed(String),
    NotFound(String),
    PastLimit(String),
}

impl From<ureq::Error> for FetchError {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::Timeout(_) => Self::PastLimit(format!(
                "it takes more than {} seconds",
                limits::FETCH_TIME.as_secs()
            )),
            ureq::Error::BodyExceedsLimit(_) => {
                Self::PastLimit(format!("it is larger than {} MiB", limits::FETCH_BYTES >> 20))
            }
            ureq::Error::ConnectProxyFailed(reason) => Self::Failed(format!(
                "{reason}; smlif asks a proxy for a tunnel with CONNECT, for `http:` URLs too"
            )),
            ureq::Error::Io(error) => Self::Failed(super::disk::reason(&error)),
            error => Self::Failed(error.to_string()),
        }
    }
}

impl Fetcher {
    pub(super) fn new(deadline: Deadline) -> Result<Self, Box<Diagnostic>> {
        let tls = tls::settings();
        let tls_error = tls.as_ref().err().cloned();
        // Redirects and proxies are dealt with here, where each new URL can be checked.
        let config = Agent::config_builder()
            .max_redirects(0)
            .proxy(None)
            .http_status_as_error(false)
            .user_agent(concat!("smlif/", env!("CARGO_PKG_VERSION")))
            .accept("application/xml, text/xml, */*;q=0.5")
            .accept_encoding("gzip")
            .tls_config(tls.unwrap_or_default());
        let agent = config.build().new_agent();
        Ok(Self { agent, tls_error, deadline, downloads: 0.into(), downloaded_bytes: 0.into() })
    }

    /// Returns the URL at which any redirects end, and the bytes there.
    pub(super) fn fetch(&self, url: &Url) -> Result<(String, Vec<u8>), Unavailable> {
        let name = quote(url.as_str());
        self.download(url.clone()).map_err(|error| match error {
            _ if self.deadline.has_passed() => Unavailable::Broken(Diagnostic::timeout().into()),
            FetchError::Failed(reason) => {
                let message = format!("{name} could not be fetched: {reason}");
                Unavailable::Refused(Diagnostic::new(codes::io::UNREADABLE, message).into())
            }
            FetchError::NotFound(reason) => {
                let message = format!("{name} is not there: {reason}");
                Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, message).into())
            }
            FetchError::PastLimit(reason) => {
                let message = format!("{name} was not fetched: {reason}");
                let help = "download it yourself, and map it to the copy with `--catalog`";
                Unavailable::Broken(
                    Diagnostic::new(codes::limit::FETCH, message).with_help(help).into(),
                )
            }
        })
    }

    fn download(&self, mut url: Url) -> Result<(String, Vec<u8>), FetchError> {
        if self.downloads.fetch_add(1, Ordering::Relaxed) >= limits::FETCHES
            || self.downloaded_bytes.load(Ordering::Relaxed) >= limits::FETCH_TOTAL_BYTES
        {
            let (count, size) = (limits::FETCHES, limits::FETCH_TOTAL_BYTES >> 20);
            return Err(FetchError::PastLimit(format!(
                "a run makes {count} downloads, of {size} MiB, at most"
            )));
        }
        let started = Instant::now();
        for _ in 0..=limits::REDIRECTS {
            let response = self.request(&url, started)?;
            let status = response.status();
            match header(&response, "location") {
                Some(location) if status.is_redirection() => url = redirect(&url, &location)?,
                _ if status.is_success() => return Ok((url.into(), self.content(response)?)),
                _ if matches!(status.as_u16(), 404 | 410) => {
                    return Err(FetchError::NotFound(format!("the server answers {status}")));
                }
                _ => return Err(FetchError::Failed(format!("the server answers {status}"))),
            }
        }
        Err(FetchError::PastLimit(format!("it redirects more than {} times", limits::REDIRECTS)))
    }

    fn request(&self, url: &Url, started: Instant) -> Result<Response<Body>, FetchError> {
        let environment = |name: &str| Some(std::env::var_os(name)?.to_string_lossy().into_owned());
        let chosen = proxy::proxy_for(url, environment).map_err(FetchError::Failed)?;
        let (proxy, variable) = chosen.map(|it| (it.proxy, it.variable)).unzip();
        let needs_tls = url.scheme() == "https"
            || proxy.as_ref().is_some_and(|it| it.protocol() == ProxyProtocol::Https);
        if let Some(reason) = self.tls_error.clone().filter(|_| needs_tls) {
            return Err(FetchError::Failed(reason));
        }
        let time = self.deadline.time_left(limits::FETCH_TIME.saturating_sub(started.elapsed()));
        let request = self.agent.get(url.as_str()).config().proxy(proxy).timeout_global(Some(time));
        request.build().call().map_err(|error| match (error.into(), variable) {
            (FetchError::Failed(reason), Some(variable)) => {
                FetchError::Failed(format!("through the proxy in `{variable}`: {reason}"))
            }
            (error, _) => error,
        })
    }

    /// Reads a body, and applies its compression and its `charset`.
    fn content(&self, mut response: Response<Body>) -> Result<Vec<u8>, FetchError> {
        let unusable = |error: Box<Diagnostic>| FetchError::Failed(error.message);
        let mut bytes =
            response.body_mut().with_config().limit(limits::FETCH_BYTES).read_to_vec()?;
        match header(&response, "content-encoding").unwrap_or_default().to_ascii_lowercase().trim()
        {
            "" | "identity" => {}
            "gzip" | "x-gzip" => {
                bytes = xml::gunzip(&bytes, limits::FETCH_BYTES).map_err(|error| {
                    if error.code == codes::limit::XML {
                        FetchError::PastLimit(error.message)
                    } else {
                        unusable(error)
                    }
                })?;
            }
            other => {
                let reason = format!(
                    "the server compressed it with {}, and only gzip was asked for",
                    quote(other)
                );
                return Err(FetchError::Failed(reason));
            }
        }
        self.downloaded_bytes.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        match header(&response, "content-type").as_deref().and_then(charset) {
            Some(charset) => xml::apply_charset(bytes, charset).map_err(|error| {
                FetchError::Failed(format!(
                    "the server says `charset={charset}`, but {}",
                    error.message
                ))
            }),
            None => Ok(bytes),
        }
    }
}

fn header(response: &Response<Body>, name: &str) -> Option<String> {
    response.headers().get(name).map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned())
}

fn charset(content_type: &str) -> Option<&str> {
    let mut parameters = content_type.split(';').skip(1).filter_map(|it| it.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Some(value.trim().trim_matches('"')).filter(|value| !value.is_empty())
}

/// Returns where a redirect leads, if it may be followed.
fn redirect(from: &Url, location: &str) -> Result<Url, FetchError> {
    let why = match from.join(location) {
        Ok(next) if next.scheme() == "http" && from.scheme() == "https" => {
            "would go from https to plain http"
        }
        Ok(mut next) if matches!(next.scheme(), "http" | "https") => {
            next.set_fragment(None);
            return Ok(next);
        }
        _ => "is no web address",
    };
    Err(FetchError::Failed(format!("it redirects to {}, which {why}", quote(location))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_redirect_may_not_drop_tls() {
        let is_followed = |from: &str, to| redirect(&from.parse().unwrap(), to).is_ok();
        assert!(
            is_followed("http://a.test/", "https://a.test/")
                && is_followed("https://a.test/", "//b.test/")
        );
        assert!(!is_followed("https://a.test/", "http://a.test/"));
    }
}
