//! `--fetch`, against a server on the loopback interface that each test starts.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

const XSD: &str = "xmlns:xs='http://www.w3.org/2001/XMLSchema'";
const TYPE: &str = "<xs:simpleType name='t'><xs:restriction base='xs:int'/></xs:simpleType>";

struct Site {
    folder: tempfile::TempDir,
    address: String,
    requests: Arc<AtomicUsize>,
}

impl Site {
    fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let local = folder.path().join("local.xsd");
        std::fs::write(&local, format!("<xs:schema {XSD}>{TYPE}</xs:schema>")).unwrap();
        let local = url::Url::from_file_path(local).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("http://{}", listener.local_addr().unwrap());
        let requests = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&requests);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                counter.fetch_add(1, Ordering::SeqCst);
                // The client may hang up, as it should when a limit is reached.
                let _ = answer(stream, local.as_str());
            }
        });
        Self { folder, address, requests }
    }

    /// Validates against a schema that includes `path` from the server.
    fn validate(&self, path: &str, flags: &[&str]) -> (i32, String) {
        self.validate_with(&format!("{}{path}", self.address), flags, &[])
    }

    /// The same for any URL of this server, with only the given environment variables.
    fn validate_with(
        &self,
        url: &str,
        flags: &[&str],
        variables: &[(&str, &str)],
    ) -> (i32, String) {
        let include = format!("<xs:include schemaLocation='{url}'/>");
        let schema =
            format!("<xs:schema {XSD}>{include}<xs:element name='a' type='t'/></xs:schema>");
        std::fs::write(self.folder.path().join("s.xsd"), schema).unwrap();
        std::fs::write(self.folder.path().join("a.xml"), "<a>1</a>").unwrap();
        let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
        smlif.current_dir(self.folder.path()).env_clear().envs(variables.iter().copied());
        let output =
            smlif.args(["validate", "a.xml", "--schema", "s.xsd"]).args(flags).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
    }

    fn assert_stops(&self, path: &str, flags: &[&str], complaint: &str) {
        let (status, report) = self.validate(path, flags);
        assert!(status == 2 && report.contains(complaint), "{path}: status {status}\n{report}");
    }
}

fn answer(mut stream: TcpStream, local_file: &str) -> std::io::Result<()> {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let path = request.first().and_then(|line| line.split(' ').nth(1)).unwrap_or_default();
    if request.first().is_some_and(|line| line.starts_with("CONNECT")) {
        // As a proxy, the server tunnels to itself, whatever was asked for.
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        return answer(stream, local_file);
    }
    let named = format!("<xs:schema {XSD}>{}</xs:schema>", TYPE.replace("'t'", "'t' id='\u{E9}'"));
    let mut send = |header: &str, body: &[u8]| {
        write!(stream, "HTTP/1.1 200 OK\r\nConnection: close\r\n{header}\r\n\r\n")?;
        stream.write_all(body)
    };
    if path == "/latin-1" {
        let text = format!("<?xml version='1.0' encoding='UTF-8'?>{named}");
        let body = Vec::from_iter(text.chars().map(|character| character as u8));
        return send("Content-Type: application/xml; charset=\"ISO-8859-1\"", &body);
    } else if path == "/gzip" {
        let mut body = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        body.write_all(named.as_bytes())?;
        return send("Content-Encoding: gzip", &body.finish()?);
    }
    let schema = |content: &str| {
        format!("200 OK\r\nConnection: close\r\n\r\n<xs:schema {XSD}>{content}</xs:schema>")
    };
    let include = |location: &str| schema(&format!("<xs:include schemaLocation='{location}'/>"));
    let empty = |head: &str| format!("{head}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n");
    let response = match path {
        "/v2/type.xsd" | "/endless" => schema(TYPE),
        "/v2/all.xsd" => include("type.xsd"),
        "/names-local" => include(local_file),
        "/latest" => empty("302 Found\r\nLocation: v2/all.xsd"),
        "/loop" => empty("302 Found\r\nLocation: /loop"),
        "/to-local" => empty(&format!("302 Found\r\nLocation: {local_file}")),
        "/invalid" => schema("<xs:nonsense/>"),
        "/broken" => empty("500 Internal Server Error"),
        "/silent" => return std::io::copy(&mut stream, &mut std::io::sink()).map(drop),
        _ => empty("404 Not Found"),
    };
    write!(stream, "HTTP/1.1 {response}")?;
    if path == "/endless" {
        loop {
            stream.write_all(&[b' '; 1 << 16])?;
        }
    }
    Ok(())
}

#[test]
fn nothing_is_fetched_unless_asked() {
    let site = Site::start();
    site.assert_stops("/v2/type.xsd", &[], "--fetch");
    assert_eq!(site.requests.load(Ordering::SeqCst), 0);
}

#[test]
fn a_redirect_gives_the_base_of_relative_includes() {
    let (status, report) = Site::start().validate("/latest", &["--fetch"]);
    assert_eq!(status, 0, "{report}");
}

#[test]
fn the_network_cannot_reach_local_files() {
    let site = Site::start();
    site.assert_stops("/to-local", &["--fetch"], "no web address");
    site.assert_stops("/names-local", &["--fetch"], "may not name the local file");
}

#[test]
fn downloads_are_bounded() {
    let site = Site::start();
    site.assert_stops("/loop", &["--fetch"], "limit/fetch");
    site.assert_stops("/endless", &["--fetch"], "limit/fetch");
    site.assert_stops("/silent", &["--fetch", "--timeout", "1"], "limit/timeout");
}

#[test]
fn failures_give_the_servers_answer() {
    let site = Site::start();
    site.assert_stops("/broken", &["--fetch"], "500 Internal Server Error");
    assert!(site.validate("/missing", &["--fetch"]).1.contains("404 Not Found"));
}

#[test]
fn charset_and_compression_are_honoured() {
    let site = Site::start();
    for path in ["/latin-1", "/gzip"] {
        let (status, report) = site.validate(path, &["--fetch"]);
        assert_eq!(status, 0, "{report}");
    }
}

#[test]
fn the_proxy_variables_choose_the_way() {
    let (site, proxy) = (Site::start(), Site::start());
    let url = format!("{}/v2/type.xsd", site.address);
    let requests = |variables: &[(&str, &str)]| {
        let (status, report) = site.validate_with(&url, &["--fetch"], variables);
        assert_eq!(status, 0, "{report}");
        [&site, &proxy].map(|it| it.requests.swap(0, Ordering::SeqCst))
    };
    let through = ("HTTP_PROXY", proxy.address.as_str());
    assert_eq!(requests(&[through]), [0, 1]);
    assert_eq!(requests(&[("HTTPS_PROXY", through.1)]), [1, 0]);
    assert_eq!(requests(&[through, ("NO_PROXY", "localhost, 127.0.0.0/8")]), [1, 0]);
}

#[test]
fn a_proxy_that_cannot_be_used_is_not_bypassed() {
    let site = Site::start();
    let proxy = site.address.replace("http://", "socks5://me:secret@");
    let url = format!("{}/v2/type.xsd", site.address);
    let (status, report) = site.validate_with(&url, &["--fetch"], &[("http_proxy", &proxy)]);
    assert!(status == 2 && report.contains("SOCKS") && !report.contains("secret"), "{report}");
    assert_eq!(site.requests.load(Ordering::SeqCst), 0);
}

#[test]
fn no_report_shows_a_password() {
    let site = Site::start();
    let address = site.address.replace("://", "://me:secret@");
    for (path, fetch) in [("/broken", "--quiet"), ("/broken", "--fetch"), ("/invalid", "--fetch")] {
        for format in ["human", "json", "sarif"] {
            let (_, report) =
                site.validate_with(&format!("{address}{path}"), &[fetch, "--format", format], &[]);
            assert!(report.contains("me:******@") && !report.contains("secret"), "{report}");
            assert!(!report.contains(r#""uri": "http"#), "{report}");
        }
    }
}

#[test]
fn an_unusable_certificate_file_is_named() {
    let site = Site::start();
    let url = site.address.replace("http:", "https:");
    for (file, cause) in [("missing.pem", "could not be read"), ("a.xml", "holds no certificate")] {
        let (status, report) = site.validate_with(&url, &["--fetch"], &[("SSL_CERT_FILE", file)]);
        assert!(
            status == 2 && report.contains("SSL_CERT_FILE") && report.contains(cause),
            "{report}"
        );
    }
}
