//! `smlif init`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use smlif::Verdict::{Invalid, Undecided, Valid};

use crate::binding::{instance, version};
use crate::support::{Sandbox, assert_finds, bare_schema, rules};

#[test]
fn it_pins_the_choices_excludes_foreign_files_and_replaces_nothing() {
    let sandbox = Sandbox::with(&[
        ("1/s.xsd", &version("int")),
        ("1/r.sch", &rules("*", ". > 0")),
        ("1/a.xml", &instance("1")),
        ("1/b.xml", &instance("2")),
        ("2/s.xsd", &version("date")),
        ("2/r.sch", &rules("*", "contains(., '-')")),
        ("2/data/a.xml", &instance("2020-01-01")),
        ("pom.xml", "<project/>"),
    ]);
    sandbox.run("init").assert(0, "wrote ./smlif.toml");
    insta::assert_snapshot!(sandbox.read("smlif.toml"));
    assert_finds(&sandbox.validate("."), Valid, &[]);
    sandbox.write("smlif.toml", "# mine");
    sandbox.run("init .").assert(2, "never replaces");
    assert_eq!(sandbox.read("smlif.toml"), "# mine");
}

#[test]
fn a_tie_is_left_to_the_user() {
    let sandbox = Sandbox::with(&[
        ("p/s.xsd", &version("int")),
        ("q/s.xsd", &version("date")),
        ("a.xml", &instance("1")),
    ]);
    sandbox.run("init").assert(0, "a choice for you to make");
    assert!(sandbox.read("smlif.toml").contains(r#"# schemas = ["q/s.xsd"]"#));
    assert_finds(&sandbox.validate("."), Undecided, &["if/ambiguous-binding"]);
}

/// Serves a schema that redirects and includes others, and a DTD, on the loopback interface.
fn serve() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head = Vec::from_iter(
                BufReader::new(&stream)
                    .lines()
                    .map_while(Result::ok)
                    .take_while(|it| !it.is_empty()),
            );
            let includes = "<xs:include schemaLocation='part.xsd'/><xs:include schemaLocation='/shared/empty.xsd'/>";
            let (status, body) = match head[0].split(' ').nth(1).unwrap() {
                "/latest" => ("302 Found\r\nLocation: /2/s.xsd", String::new()),
                "/2/s.xsd" => ("200 OK", bare_schema("targetNamespace='urn:t'", includes)),
                "/2/part.xsd" => ("200 OK", version("int")),
                "/shared/empty.xsd" => ("200 OK", bare_schema("", "")),
                "/names.dtd" => ("200 OK", "<!ENTITY word 'x'>".to_owned()),
                _ => ("404 Not Found", String::new()),
            };
            write!(
                stream,
                "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            )
            .unwrap();
        }
    });
    address
}

#[test]
fn with_fetch_every_later_run_is_offline() {
    let site = serve();
    let text = format!(
        "<!DOCTYPE a SYSTEM '{site}/names.dtd'><a xmlns='urn:t' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' xsi:schemaLocation='urn:t {site}/latest'>&word;</a>"
    );
    let sandbox = Sandbox::with(&[("m/a.xml", &text)]);
    let mut init = sandbox.command("init m --fetch");
    ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"]
        .iter()
        .for_each(|name| _ = init.env_remove(name));
    crate::support::Run::from(init.output().unwrap()).assert(0, "saved 4 remote files in vendor");
    assert_finds(&sandbox.assert_packs_faithfully("m"), Invalid, &["xsd/cvc-datatype-valid"]);
}
