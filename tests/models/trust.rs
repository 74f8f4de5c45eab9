//! A package reads nothing outside its own folder, by any route, packed or unpacked.

use crate::support::{Sandbox, bare_schema, embedded, encoded, located, package, rules};

const SECRET: &str = "classified";

/// Packages that each reach for a file in `../private`, or for `target` in its place.
fn routes(folder: &str) -> Vec<(&'static str, String)> {
    let declared = |body: &str| embedded("urn:s", &bare_schema("xmlns:p='urn:p'", body));
    let any = declared("<xs:element name='a'/>");
    let bound = "<i:ruleBindings><i:ruleBinding><i:documentAlias>urn:a</i:documentAlias><i:ruleAlias>urn:r</i:ruleAlias></i:ruleBinding></i:ruleBindings>";
    let with_rules = |text: String| {
        package("", bound, &[any.clone(), embedded("urn:r", &text)], &[embedded("urn:a", "<a/>")])
    };
    let shown = |expression: &str| {
        rules("a", "false()")
            .replace("Broken.", &format!("<value-of select=\"{expression}\"/>"))
            .replace("false()", &format!("not({expression})"))
    };
    let entity = format!(r#"<!DOCTYPE a [<!ENTITY e SYSTEM "{folder}/text.txt">]>"#);
    let as_number = declared("<xs:element name='a' type='xs:int'/>");
    let import = format!(
        "<xs:import namespace='urn:p' schemaLocation='{folder}/p.xsd'/><xs:element name='a' type='p:T'/>"
    );
    vec![
        (
            "locator",
            package(
                "",
                "",
                std::slice::from_ref(&as_number),
                &[located("urn:a", &format!("{folder}/a.xml"))],
            ),
        ),
        ("import", package("", "", &[declared(&import)], &[embedded("urn:a", "<a>x</a>")])),
        ("document()", with_rules(shown(&format!("document('{folder}/a.xml')")))),
        (
            "computed document()",
            with_rules(shown(&format!("document(concat('{folder}', '/a.xml'))"))),
        ),
        (
            "rule include",
            with_rules(format!(
                r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron"><include href="{folder}/p.sch"/></schema>"#
            )),
        ),
        (
            "envelope entity",
            entity.clone()
                + &package(
                    "",
                    "",
                    std::slice::from_ref(&as_number),
                    &[embedded("urn:a", "<a>&e;</a>")],
                ),
        ),
        (
            "base64 entity",
            package("", "", &[as_number], &[encoded("urn:a", &format!("{entity}<a>&e;</a>"))]),
        ),
    ]
}

fn sandbox() -> Sandbox {
    let enumerated = format!(
        "<xs:simpleType name='T'><xs:restriction base='xs:string'><xs:enumeration value='{SECRET}'/></xs:restriction></xs:simpleType>"
    );
    let pattern = format!(
        r#"<pattern xmlns="http://purl.oclc.org/dsdl/schematron"><rule context="a"><report test="true()">{SECRET}</report></rule></pattern>"#
    );
    Sandbox::with(&[
        ("private/a.xml", &format!("<a>{SECRET}</a>")),
        ("private/text.txt", SECRET),
        ("private/p.xsd", &bare_schema("targetNamespace='urn:p'", &enumerated)),
        ("private/p.sch", &pattern),
    ])
}

#[track_caller]
fn assert_confined(sandbox: &Sandbox, route: &str, arguments: &str) {
    let run = sandbox.run(arguments);
    assert!(
        run.status == 2 && run.stdout.contains("--allow-read") && !run.stdout.contains(SECRET),
        "{route}: {}",
        run.stdout
    );
    let run = sandbox.run(&format!("{arguments} --allow-read private"));
    assert!(
        run.stdout.contains(SECRET),
        "{route} should get through when it is allowed: {}",
        run.stdout
    );
}

#[test]
fn no_route_leads_outside() {
    for (route, text) in routes("../private") {
        let sandbox = sandbox();
        sandbox.write("inbox/p.xml", text);
        assert_confined(&sandbox, route, "validate inbox/p.xml");
        assert_confined(&sandbox, route, "validate inbox");
        let packed = sandbox.run("pack inbox/p.xml --no-validate -o -");
        assert!(!packed.stdout.contains(SECRET), "{route}");
        // Nor may a package that lacks what was refused pass for the model. One that lacks an
        // import says so, and is not valid.
        let wanted = if route == "import" { (0, false) } else { (2, true) };
        assert_eq!((packed.status, packed.stdout.is_empty()), wanted, "{route}");
    }
}

#[cfg(unix)]
#[test]
fn a_symbolic_link_is_no_way_out() {
    for (route, text) in routes("link") {
        let sandbox = sandbox();
        sandbox.write("inbox/p.xml", text);
        std::os::unix::fs::symlink("../private", sandbox.path("inbox/link")).unwrap();
        assert_confined(&sandbox, route, "validate inbox/p.xml");
    }
}

#[test]
fn unpacking_does_not_launder_trust() {
    let sandbox = sandbox();
    let private = url::Url::from_directory_path(sandbox.path("private")).unwrap();
    for (at, (route, text)) in routes(private.as_str().trim_end_matches('/'))
        .into_iter()
        .enumerate()
        .filter(|(_, (route, _))| *route != "envelope entity")
    {
        sandbox.write("inbox/p.xml", text);
        sandbox.run(&format!("unpack inbox/p.xml -o out{at}"));
        assert_confined(&sandbox, route, &format!("validate out{at}"));
    }
}

#[test]
fn a_catalog_from_a_package_grants_nothing() {
    let sandbox = sandbox();
    let secret = url::Url::from_file_path(sandbox.path("private/a.xml")).unwrap();
    let catalog = format!(
        r#"<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"><uri name="urn:wanted" uri="{secret}"/></catalog>"#
    );
    let definitions = [
        embedded("urn:s", &bare_schema("", "<xs:element name='a' type='xs:int'/>")),
        embedded("http://example.org/catalog.xml", &catalog),
    ];
    let text = package(
        "xml:base='http://example.org/'",
        "",
        &definitions,
        &[located("urn:a", "urn:wanted")],
    );
    sandbox.write("inbox/catalog.xml", &catalog);
    sandbox.write("inbox/p.xml", format!(r#"<?oasis-xml-catalog catalog="catalog.xml"?>{text}"#));
    assert_confined(&sandbox, "the catalog instruction", "validate inbox/p.xml");

    sandbox.run("unpack inbox/p.xml -o out --no-catalog-pi").assert(0, "unpacked");
    assert!(sandbox.path("out/catalog.xml").exists());
    sandbox.run("validate out").assert(0, "if/document-unavailable");
    sandbox.run("validate inbox/p.xml --catalog inbox/catalog.xml").assert(1, SECRET);
}

#[test]
fn the_users_own_files_may_name_any_schema_but_not_any_entity() {
    let sandbox = sandbox();
    sandbox.write("m/s.xsd", bare_schema("xmlns:p='urn:p'", "<xs:import namespace='urn:p' schemaLocation='../private/p.xsd'/><xs:element name='a' type='p:T'/>"));
    sandbox.write("m/a.xml", format!("<a>{SECRET}</a>"));
    sandbox.run("validate m").assert(0, "valid");
    sandbox
        .write("m/a.xml", r#"<!DOCTYPE a [<!ENTITY e SYSTEM "../private/text.txt">]><a>&e;</a>"#);
    sandbox.run("validate m").assert(2, "--allow-read");
}
