//! Chooses the proxy for a URL from the environment, as curl does.

use std::net::IpAddr;

use ipnet::IpNet;
use ureq::Proxy;
use url::{Host, Url};

/// The proxy for a URL, and the variable that names it.
pub(super) struct ChosenProxy {
    pub(super) proxy: Proxy,
    pub(super) variable: &'static str,
}

/// Returns `None` for a direct connection. A proxy that cannot be used is an error, since a direct
/// connection is not what the user wants. The error leaves out the value, which may hold a password.
pub(super) fn proxy_for(
    url: &Url,
    environment: impl Fn(&str) -> Option<String>,
) -> Result<Option<ChosenProxy>, String> {
    let first_of = |names: &[&'static str]| {
        let value = |name| environment(name).filter(|value| !value.trim().is_empty());
        names.iter().find_map(|&name| Some((name, value(name)?)))
    };
    if first_of(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_excepted(url, &list)) {
        return Ok(None);
    }
    let names: &[_] = match url.scheme() {
        "https" => &["https_proxy", "HTTPS_PROXY"],
        // In a CGI program, a request's `Proxy` header sets `HTTP_PROXY`.
        _ if environment("REQUEST_METHOD").is_some() => &["http_proxy"],
        _ => &["http_proxy", "HTTP_PROXY"],
    };
    let Some((variable, value)) = first_of(names).or_else(|| first_of(&["all_proxy", "ALL_PROXY"]))
    else {
        return Ok(None);
    };
    let (scheme, address) = value.trim().split_once("://").unwrap_or(("http", value.trim()));
    let scheme = scheme.to_ascii_lowercase();
    if scheme != "http" && scheme != "https" {
        let kind =
            if scheme.starts_with("socks") { "a SOCKS proxy" } else { "an unknown kind of proxy" };
        return Err(format!(
            "`{variable}` names {kind}, and smlif can use only HTTP and HTTPS proxies"
        ));
    }
    let address = address.split('/').next().unwrap_or_default();
    let has_port = address.rsplit(['@', ']']).next().is_some_and(|host| host.contains(':'));
    let default_port = if has_port || scheme == "https" { "" } else { ":1080" };
    let proxy = format!("{scheme}://{address}{default_port}");
    let proxy = Url::parse(&proxy).ok().and_then(|_| Proxy::new(&proxy).ok());
    let proxy = proxy.ok_or_else(|| format!("`{variable}` is not the URL of a proxy"))?;
    Ok(Some(ChosenProxy { proxy, variable }))
}

/// Whether `NO_PROXY` lists a URL's host, by its domain, its address or its network.
fn is_excepted(url: &Url, list: &str) -> bool {
    let in_network = |address: IpAddr, entry: &str| {
        let entry = entry.replace(['[', ']'], "");
        entry.parse() == Ok(address) || entry.parse::<IpNet>().is_ok_and(|it| it.contains(&address))
    };
    let mut entries =
        list.split(|c: char| c == ',' || c.is_whitespace()).filter(|it| !it.is_empty());
    entries.any(|entry| match url.host() {
        _ if entry == "*" => true,
        Some(Host::Ipv4(address)) => in_network(address.into(), entry),
        Some(Host::Ipv6(address)) => in_network(address.into(), entry),
        Some(Host::Domain(host)) => {
            let domain = entry.trim_matches('.').to_ascii_lowercase();
            let inner = host.trim_end_matches('.').strip_suffix(&domain);
            inner.is_some_and(|inner| inner.is_empty() || inner.ends_with('.'))
        }
        None => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only the choice is tested here: nothing is connected to.
    fn choice(url: &str, variables: &[(&str, &str)]) -> String {
        let environment =
            |name: &str| variables.iter().find(|it| it.0 == name).map(|it| it.1.to_owned());
        match proxy_for(&url.parse().unwrap(), environment) {
            Ok(None) => "direct".into(),
            Ok(Some(chosen)) => format!("{}:{}", chosen.proxy.host(), chosen.proxy.port()),
            Err(reason) => reason,
        }
    }

    #[test]
    fn each_scheme_has_its_own_variable() {
        let both = [("HTTP_PROXY", "p.test"), ("https_proxy", "http://u:w@s.test:3128/")];
        assert_eq!(choice("http://a.test", &both), "p.test:1080");
        assert_eq!(choice("https://a.test", &both), "s.test:3128");
        assert_eq!(choice("http://a.test", &both[1..]), "direct");
        assert_eq!(choice("http://a.test", &[both[0], ("REQUEST_METHOD", "GET")]), "direct");
        assert_eq!(
            choice("http://a.test", &[("http_proxy", ""), ("ALL_PROXY", "q.test:1")]),
            "q.test:1"
        );
        assert_eq!(
            choice("http://a.test", &[("http_proxy", "q.test:x")]),
            "`http_proxy` is not the URL of a proxy"
        );
    }

    #[test]
    fn exceptions_match_domains_and_networks() {
        let variables =
            [("http_proxy", "p.test:1"), ("NO_PROXY", "a.test, .B.test 192.0.2.0/24,::1")];
        for host in ["a.test", "x.a.test:81", "b.test", "192.0.2.9", "[::1]"] {
            assert_eq!(choice(&format!("http://{host}"), &variables), "direct", "{host}");
        }
        for host in ["xa.test", "a.test.c.test", "198.51.100.1"] {
            assert_eq!(choice(&format!("http://{host}"), &variables), "p.test:1", "{host}");
        }
    }
}
