//! XInclude in instances and rules, under the trust rules and through a package.

use crate::formats::Workspace;

const FILES: [(&str, &str); 4] = [
    ("book.xml", "<book XI>\n<xi:include href='parts/one.xml'/></book>"),
    (
        "parts/one.xml",
        "<chapter xml:id='c' XI>\n\n<pages><xi:include href='pages.txt' parse='text'/></pages></chapter>",
    ),
    ("parts/pages.txt", "four"),
    (
        "s.xsd",
        "<xs:schema XS><xs:import namespace='http://www.w3.org/XML/1998/namespace'/>\
         <xs:element name='book'><xs:complexType><xs:sequence><xs:element name='chapter'>\
         <xs:complexType><xs:sequence><xs:element name='pages' type='xs:int'/></xs:sequence>\
         <xs:attribute ref='xml:id'/></xs:complexType></xs:element></xs:sequence></xs:complexType>\
         </xs:element></xs:schema>",
    ),
];

#[test]
fn errors_point_into_the_included_file_which_is_not_checked_alone() {
    let expected = "invalid, xsd/cvc-datatype-valid m/parts/one.xml:3";
    let (workspace, names) = (Workspace::new(&FILES), FILES.map(|it| it.0));
    assert_eq!(workspace.validate_and_pack("m --xinclude", &names), expected);
    assert_eq!(
        workspace.validate_and_pack("m/book.xml --schema m/s.xsd --xinclude", &names),
        expected
    );
}

#[test]
fn without_the_flag_a_warning_names_it() {
    let workspace = Workspace::new(&FILES[..1]);
    assert!(workspace.validate_and_pack("m", &[]).ends_with("xml/not-included m/book.xml:2"));
    assert!(workspace.run("validate m").contains("--xinclude"));
}

#[test]
fn the_documents_of_a_package_can_include_each_other() {
    let workspace = Workspace::new(&[
        FILES[0],
        ("parts/one.xml", "<chapter><pages>x</pages></chapter>"),
        FILES[3],
    ]);
    workspace.run("pack m --no-validate -o p.xml");
    assert!(workspace.validate("p.xml --xinclude").contains("xsd/cvc-datatype-valid p.xml"));
    assert!(!workspace.validate("p.xml").contains("xsd/cvc-datatype-valid"));
}

#[test]
fn rule_files_are_always_expanded() {
    let files = [
        ("docs/a.xml", "<book/>"),
        (
            "rules/r.sch",
            "<schema xmlns='http://purl.oclc.org/dsdl/schematron' XI><xi:include href='../p.sch'/></schema>",
        ),
        (
            "p.sch",
            "<pattern xmlns='http://purl.oclc.org/dsdl/schematron'>\
             <rule context='book'><assert test='title'>No title.</assert></rule></pattern>",
        ),
    ];
    let workspace = Workspace::new(&files);
    for arguments in ["m", "m/docs/a.xml --rules m/rules/r.sch"] {
        assert_eq!(
            workspace.validate_and_pack(arguments, &files.map(|it| it.0)),
            "invalid, sch/assert m/docs/a.xml:1"
        );
    }
}

#[test]
fn an_instance_includes_nothing_from_outside_its_folder_unless_allowed() {
    let include =
        "<a XI><xi:include href='../note.txt' parse='text'><xi:fallback/></xi:include></a>";
    let workspace = Workspace::new(&[("docs/a.xml", include), ("note.txt", "text")]);
    assert_eq!(workspace.validate("m/docs --xinclude"), "undecided, io/refused m/docs/a.xml:1");
    assert!(workspace.validate("m/docs --xinclude --allow-read m").starts_with("valid"));
}

#[test]
fn a_missing_file_is_missing_from_the_package_too_whatever_its_base() {
    let include = "<a XI><xi:include href='no.xml'><xi:fallback/></xi:include></a>";
    let manifest = "base-uri = 'http://example.org/m/'\nxinclude = true";
    let workspace = Workspace::new(&[("a.xml", include), ("smlif.toml", manifest)]);
    assert_eq!(workspace.validate_and_pack("m", &["a.xml"]), "valid, if/no-schema m/a.xml:1");
}
