//! Downloads, within limits. Nothing here exists unless the user passed `--fetch`.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Instant;

use ureq::tls::{PemItem, RootCerts, TlsConfig};
use url::Url;

use super::Unavailable;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;
use crate::util::limits;

pub(super) struct Fetcher {
    agent: ureq::Agent,
    has_tls: bool,
    deadline: Deadline,
    downloads: AtomicUsize,
    downloaded_bytes: AtomicU64,
}

impl Fetcher {
    pub(super) fn new(deadline: Deadline) -> Result<Self, Box<Diagnostic>> {
        let tls = tls();
        let has_tls = tls.is_some();
        // Redirects are followed here, where each new address can be checked.
        let config = ureq::Agent::config_builder()
            .max_redirects(0)
            .http_status_as_error(false)
            .user_agent(concat!("smlif/", env!("CARGO_PKG_VERSION")))
            .accept("application/xml, text/xml, */*;q=0.5")
            .tls_config(tls.unwrap_or_default());
        let agent = config.build().new_agent();
        Ok(Self { agent, has_tls, deadline, downloads: 0.into(), downloaded_bytes: 0.into() })
    }

    /// The address that redirects end at, and the bytes there.
    pub(super) fn fetch(&self, wanted: &Url) -> Result<(String, Vec<u8>), Unavailable> {
        let name = quote(wanted.as_str());
        let failure = |reason: String| {
            let message = format!("{name} could not be fetched: {reason}");
            Unavailable::Refused(Diagnostic::new(codes::io::UNREADABLE, message).into())
        };
        let past_limit = |reason: String| {
            let message = format!("{name} was not fetched: {reason}");
            let help = "download it yourself, and map it to the copy with `--catalog`";
            Unavailable::Broken(
                Diagnostic::new(codes::limit::FETCH, message).with_help(help).into(),
            )
        };
        let explain = |error: ureq::Error| match error {
            _ if self.deadline.has_passed() => Unavailable::Broken(Diagnostic::timeout().into()),
            ureq::Error::Timeout(_) => {
                past_limit(format!("it takes more than {} seconds", limits::FETCH_TIME.as_secs()))
            }
            ureq::Error::BodyExceedsLimit(_) => {
                past_limit(format!("it is larger than {} MiB", limits::FETCH_BYTES >> 20))
            }
            ureq::Error::Io(error) => failure(super::disk::reason(&error)),
            error => failure(error.to_string()),
        };
        if self.downloads.fetch_add(1, Ordering::Relaxed) >= limits::FETCHES
            || self.downloaded_bytes.load(Ordering::Relaxed) >= limits::FETCH_TOTAL_BYTES
        {
            let (count, size) = (limits::FETCHES, limits::FETCH_TOTAL_BYTES >> 20);
            return Err(past_limit(format!(
                "a run makes {count} downloads, of {size} MiB, at most"
            )));
        }

        let started = Instant::now();
        let mut url = wanted.clone();
        for _ in 0..=limits::REDIRECTS {
            if url.scheme() == "https" && !self.has_tls {
                return Err(failure("smlif has no TLS for this processor".into()));
            }
            let time =
                self.deadline.time_left(limits::FETCH_TIME.saturating_sub(started.elapsed()));
            let request = self.agent.get(url.as_str()).config().timeout_global(Some(time)).build();
            let mut response = request.call().map_err(explain)?;
            let status = response.status();
            let location = response.headers().get("location").filter(|_| status.is_redirection());
            if let Some(location) = location.map(|it| String::from_utf8_lossy(it.as_bytes())) {
                let next =
                    url.join(&location).ok().filter(|it| matches!(it.scheme(), "http" | "https"));
                url = next.ok_or_else(|| {
                    failure(format!(
                        "it redirects to {}, which is no web address",
                        quote(&location)
                    ))
                })?;
                url.set_fragment(None);
            } else if status.is_success() {
                let body = response.body_mut().with_config().limit(limits::FETCH_BYTES);
                let bytes = body.read_to_vec().map_err(explain)?;
                self.downloaded_bytes.fetch_add(bytes.len() as u64, Ordering::Relaxed);
                return Ok((url.into(), bytes));
            } else if matches!(status.as_u16(), 404 | 410) {
                let message = format!("{name} is not there: the server answers {status}");
                return Err(Unavailable::Absent(
                    Diagnostic::new(codes::io::NOT_FOUND, message).into(),
                ));
            } else {
                return Err(failure(format!("the server answers {status}")));
            }
        }
        Err(past_limit(format!("it redirects more than {} times", limits::REDIRECTS)))
    }
}

/// Graviola panics on a processor that lacks the instructions it needs, so they are checked first.
fn tls() -> Option<TlsConfig> {
    #[cfg(target_arch = "x86_64")]
    let is_supported = {
        use std::arch::is_x86_feature_detected as has;
        has!("aes")
            && has!("pclmulqdq")
            && has!("bmi1")
            && has!("bmi2")
            && has!("adx")
            && has!("avx2")
    };
    #[cfg(target_arch = "aarch64")]
    let is_supported = {
        use std::arch::is_aarch64_feature_detected as has;
        has!("neon") && has!("aes") && has!("pmull") && has!("sha2")
    };
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    if is_supported {
        let provider = rustls_graviola::default_provider().into();
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider);
        return Some(tls.root_certs(roots()).build());
    }
    None
}

/// Those in `SSL_CERT_FILE`, by which a company's own authority is made known, or else Mozilla's.
fn roots() -> RootCerts {
    let Some(Ok(pem)) = std::env::var_os("SSL_CERT_FILE").map(std::fs::read) else {
        return RootCerts::WebPki;
    };
    RootCerts::from(ureq::tls::parse_pem(&pem).filter_map(|item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    }))
}
