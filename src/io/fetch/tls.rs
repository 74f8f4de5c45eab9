//! The TLS settings for downloads.

use std::path::Path;

use ureq::tls::{PemItem, RootCerts, TlsConfig};

use crate::io::reason;

/// Returns the settings, or why HTTPS cannot be used.
pub(super) fn settings() -> Result<TlsConfig, String> {
    // Graviola panics on a processor that lacks the instructions it needs, so they are checked first.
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
    let roots = roots()?;
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    if is_supported {
        let provider = rustls_graviola::default_provider().into();
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider);
        return Ok(tls.root_certs(roots).build());
    }
    drop(roots);
    Err("smlif has no TLS for this processor".into())
}

/// Returns the authorities in `SSL_CERT_FILE`, where a company lists its own, or else Mozilla's.
fn roots() -> Result<RootCerts, String> {
    let Some(path) = std::env::var_os("SSL_CERT_FILE").filter(|path| !path.is_empty()) else {
        return Ok(RootCerts::WebPki);
    };
    let unusable = |why: String| {
        format!("`SSL_CERT_FILE` names `{}`, which {why}", Path::new(&path).display())
    };
    let pem = std::fs::read(&path)
        .map_err(|error| unusable(format!("could not be read: {}", reason(&error))))?;
    let certificates = Vec::from_iter(ureq::tls::parse_pem(&pem).filter_map(|item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    }));
    if certificates.is_empty() {
        return Err(unusable("holds no certificate in PEM form".into()));
    }
    Ok(certificates.into())
}
