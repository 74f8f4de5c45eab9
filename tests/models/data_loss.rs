//! No command harms its inputs, and no output is left half written.

#![cfg(unix)]

use crate::support::{Sandbox, bare_schema, files_in, fixture, rules};

#[test]
fn no_output_replaces_a_file_that_was_read_under_any_name() {
    let catalog = |content| {
        format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{content}</catalog>")
    };
    let sandbox = Sandbox::with(&[
        ("m/smlif.toml", ""),
        ("m/catalog.xml", &catalog("<nextCatalog catalog='../next.xml'/>")),
        ("next.xml", &catalog("")),
        ("m/a.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a/>"),
        ("m/a.dtd", "<!ENTITY e 'x'>"),
        ("m/s.xsd", &bare_schema("", "<xs:include schemaLocation='../t.xsd'/>")),
        ("t.xsd", &bare_schema("", "<xs:element name='a'/>")),
        ("m/r.sch", &rules("a", "document(concat('../codes', '.xml'))")),
        ("codes.xml", "<codes/>"),
    ]);
    sandbox.shell("ln m/a.xml hard.xml && ln -s m/a.xml soft.xml && ln -s m link").assert(0, "");
    let before = files_in(&sandbox.path(""));
    let outputs = [
        "m/a.xml",
        "./m/../m/a.xml",
        "link/a.xml",
        "hard.xml",
        "soft.xml",
        "m/a.dtd",
        "t.xsd",
        "codes.xml",
        "m/smlif.toml",
        "m/catalog.xml",
        "next.xml",
    ];
    for (command, output) in
        ["validate", "pack"].into_iter().flat_map(|it| outputs.map(|output| (it, output)))
    {
        sandbox.run(&format!("{command} m -o {output}")).assert(2, "is one of the inputs");
    }
    sandbox.shell("smlif validate - -o codes.xml < codes.xml").assert(2, "is one of the inputs");
    assert_eq!(files_in(&sandbox.path("")), before);

    for _ in 0..2 {
        sandbox.run("validate m --format json -o m/report.json").assert(0, "valid");
    }
    sandbox.write("m/smlif.toml", "broken");
    sandbox.run("validate m -o m/a.xml").assert(2, "is one of the inputs");
}

#[test]
fn an_open_descriptor_is_appended_to() {
    let sandbox = Sandbox::with(&[("a.xml", "<a/>"), ("log", "first\n")]);
    for command in ["pack a.xml -o /dev/stdout >> log", "validate a.xml -o /dev/fd/3 3>> log"] {
        let before = sandbox.read("log");
        sandbox.shell(&format!("smlif {command}")).assert(0, "");
        assert!(sandbox.read("log").strip_prefix(&before).is_some_and(|added| !added.is_empty()));
    }
}

#[test]
fn an_unpack_that_is_cut_short_leaves_nothing_and_can_be_retried() {
    let sandbox = Sandbox::new();
    sandbox.copy(&fixture("inventory"), "m");
    sandbox.write("m/z.xml", format!("<z>{}</z>", "x".repeat(100_000)));
    sandbox.pack("m", "p.xml");
    // The first ends with the signal for a file that is too large, and the second with the error.
    for (setup, stop) in
        [("", ""), ("", "trap '' XFSZ;"), ("mkdir out;", ""), ("mkdir out; cd out;", "")]
    {
        let (package, target) =
            if setup.contains("cd") { ("../p.xml", ".") } else { ("p.xml", "out") };
        let unpack = format!("smlif unpack {package} -o {target}");
        assert_ne!(sandbox.shell(&format!("{setup} {stop} ulimit -f 64; {unpack}")).status, 0);
        sandbox.shell("ls out 2>/dev/null | wc -l").assert(0, "0");
        sandbox
            .shell(&format!("{} {unpack}", if target == "." { "cd out;" } else { "" }))
            .assert(0, "unpacked 13 files");
        assert_eq!(files_in(&sandbox.path("out")).len(), 14);
        assert_eq!(sandbox.shell("rm -r out; ls -A").stdout, "m\np.xml\n");
    }
}

#[test]
fn the_timeout_ends_a_wait_on_standard_input() {
    let sandbox = Sandbox::new();
    sandbox
        .shell("mkfifo pipe; exec 3<> pipe; smlif validate - --timeout 0.2 <&3")
        .assert(2, "limit/timeout");
}
