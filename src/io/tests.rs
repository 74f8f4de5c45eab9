//! Locations, catalogs and trust, on files that each test writes.

use std::fs;

use super::*;
use crate::util::uri;
use crate::xml;

/// A temporary folder. The model is in its `model/`; the rest is outside.
struct TestFolder {
    root: tempfile::TempDir,
    settings: ResolverSettings,
}

impl TestFolder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder =
            Self { root: tempfile::tempdir().unwrap(), settings: ResolverSettings::default() };
        for (name, text) in [("model/in.xsd", "in"), ("out/out.xsd", "out")].iter().chain(files) {
            fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
            fs::write(folder.path(name), text).unwrap();
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    fn give_catalog(mut self, name: &str) -> Self {
        self.settings.catalogs.push(self.path(name));
        self
    }

    fn with_access<T>(&self, run: impl FnOnce(&ScopedResolver<'_>, &str) -> T) -> T {
        let resolver = Resolver::new(&self.settings).unwrap();
        run(
            &resolver.access(Some(&self.path("model"))),
            &uri::from_path(&self.path("model/doc.xml")),
        )
    }

    /// The text that a reference in `model/doc.xml` leads to, or why it does not; then warnings.
    fn get_with(&self, reference: &str, trust: Trust, catalogs: &[&str]) -> String {
        self.with_access(|access, base| {
            let catalogs: Vec<_> = catalogs.iter().map(|it| uri::resolve(base, it)).collect();
            let found =
                access.locate(ResolveRequest { reference, base, trust, catalogs: &catalogs });
            let mut warnings = access.catalog_warnings();
            let result = match found.and_then(|found| Ok((access.read(&found)?, found))) {
                Ok((content, found)) => {
                    warnings.extend(found.warnings);
                    String::from_utf8(content.bytes).unwrap()
                }
                Err(Unavailable::Absent(why)) => format!("absent: {}", why.message),
                Err(Unavailable::Refused(why)) => {
                    format!("refused: {}", why.help.unwrap_or(why.message))
                }
                Err(Unavailable::Broken(why)) => format!("broken: {}", why.code()),
            };
            warnings.iter().fold(result, |all, warning| format!("{all} +{}", warning.code()))
        })
    }

    fn get(&self, reference: &str, trust: Trust) -> String {
        self.get_with(reference, trust, &[])
    }

    /// The text of one of the user's own documents or the effect of its error, then the effect of each diagnostic.
    fn parse(&self, text: &str) -> String {
        self.with_access(|access, base| {
            let entities = access.entities(base, Trust::Own);
            let input = xml::XmlInput {
                name: "d".into(),
                bytes: text.into(),
                container: None,
                entities: Some(&entities),
            };
            let mut diagnostics = Vec::new();
            let text = match xml::parse(input, &mut diagnostics) {
                Ok(document) => document.root().text().into_owned(),
                Err(error) => format!("{:?}", error.effect),
            };
            diagnostics
                .iter()
                .fold(text, |all, diagnostic| format!("{all} +{:?}", diagnostic.effect))
        })
    }
}

fn catalog(entries: &str) -> String {
    format!("<catalog xmlns='{CATALOG_NAMESPACE}'>{entries}</catalog>")
}

#[test]
fn every_uri_of_a_file_has_one_id() {
    let folder = TestFolder::with(&[("model/é d/a b.xsd", "")]);
    let absolute = uri::from_path(&folder.path("model/é d/a b.xsd"));
    let references = [
        "é d/a b.xsd",
        "./%C3%A9%20d/../é d/a%20b.xsd",
        "é d\\a b.xsd",
        "file:é d/a b.xsd",
        &absolute,
    ];
    let ids = folder.with_access(|access, base| {
        references.map(|reference| {
            access
                .locate(ResolveRequest { reference, base, trust: Trust::Confined, catalogs: &[] })
                .unwrap()
                .id
        })
    });
    assert!(ids.iter().all(|id| *id == ids[0]));
    assert_eq!(folder.get("..\\out\\out.xsd", Trust::Own), "out +io/backslash");
}

#[test]
#[cfg(target_os = "linux")]
fn a_name_in_another_letter_case_is_named() {
    let result = TestFolder::with(&[]).get("../Model/IN.xsd", Trust::Own);
    assert!(result.contains("in.xsd` differs from it only in letter case"), "{result}");
}

#[test]
fn trust_decides_which_files_are_read() {
    let mut folder = TestFolder::with(&[]);
    assert_eq!(folder.get("../out/out.xsd", Trust::Own), "out");
    assert_eq!(folder.get("in.xsd", Trust::Confined), "in");
    for outside in ["../out/out.xsd", "%2E%2E/out/out.xsd", "..%2Fout/out.xsd"] {
        assert!(folder.get(outside, Trust::Confined).contains("--allow-read"), "{outside}");
    }
    assert!(folder.get("in.xsd", Trust::Remote).starts_with("refused"));
    assert!(folder.get("http://example.org/a.xsd", Trust::Own).contains("--fetch"));
    assert!(folder.get("urn:a", Trust::Own).starts_with("absent"));
    folder.settings.allow_read.push(folder.path("out"));
    assert_eq!(folder.get("../out/out.xsd", Trust::Confined), "out");
}

#[test]
#[cfg(unix)]
fn links_are_resolved_and_pipes_are_not_opened() {
    let folder = TestFolder::with(&[]);
    std::os::unix::fs::symlink("../out", folder.path("model/link")).unwrap();
    std::os::unix::fs::symlink("loop", folder.path("model/loop")).unwrap();
    assert!(
        std::process::Command::new("mkfifo")
            .arg(folder.path("model/pipe"))
            .status()
            .unwrap()
            .success()
    );
    assert!(folder.get("link/out.xsd", Trust::Confined).contains("--allow-read"));
    assert!(folder.get("loop", Trust::Own).starts_with("refused"));
    assert!(folder.get("pipe", Trust::Own).contains("a pipe or a device"));
}

#[test]
fn only_the_users_catalog_lets_a_stranger_out() {
    let entries = catalog("<rewriteURI uriStartString='http://x/' rewritePrefix='../out/'/>");
    let folder = TestFolder::with(&[("model/c.xml", &entries), ("secret.xsd", "secret")]);
    assert!(
        folder.get_with("http://x/out.xsd", Trust::Confined, &["c.xml"]).contains("--allow-read")
    );
    assert_eq!(folder.get_with("http://x/out.xsd", Trust::Own, &["c.xml"]), "out");

    let folder = folder.give_catalog("model/c.xml");
    assert_eq!(folder.get("http://x/out.xsd", Trust::Confined), "out");
    for climbing in ["http://x/../secret.xsd", "http://x/%2e%2e%2fsecret.xsd"] {
        assert!(folder.get(climbing, Trust::Confined).contains("--allow-read"), "{climbing}");
    }
}

#[test]
fn the_catalog_instruction_can_be_ignored() {
    let mut folder =
        TestFolder::with(&[("model/c.xml", &catalog("<system systemId='urn:a' uri='in.xsd'/>"))]);
    assert_eq!(folder.get_with("urn:a", Trust::Confined, &["c.xml"]), "in");
    folder.settings.ignore_catalog_instructions = true;
    assert!(folder.get_with("urn:a", Trust::Confined, &["c.xml"]).starts_with("absent"));
}

#[test]
fn faulty_catalogs_are_passed_over_with_warnings() {
    let first = catalog(
        "<nextCatalog catalog='c.xml'/><nextCatalog catalog='missing.xml'/><nextCatalog catalog='d.xml'/>\
         <x:group xmlns:x='urn:x'><uri name='urn:a' uri='foreign'/></x:group><rewriteUri/>",
    );
    let second = catalog("<group xml:base='out/'><uri name='urn:a' uri='out.xsd'/></group>");
    let folder = TestFolder::with(&[("c.xml", &first), ("d.xml", &second)]).give_catalog("c.xml");
    assert_eq!(
        folder.get("urn:a", Trust::Own),
        "out +catalog/circular +catalog/unreadable +catalog/entry"
    );
    assert!(Resolver::new(&folder.give_catalog("missing.xml").settings).is_err());
}

#[test]
fn a_look_up_consults_a_bounded_number_of_catalogs() {
    let twice = |next: usize| catalog(&format!("<nextCatalog catalog='{next}'/>").repeat(2));
    let files: Vec<_> = (0..40).map(|n| (n.to_string(), twice(n + 1))).collect();
    let files: Vec<_> = files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    assert!(
        TestFolder::with(&files)
            .give_catalog("0")
            .get("urn:a", Trust::Own)
            .starts_with("broken: limit/catalog")
    );
}

#[test]
fn entities_are_confined_even_in_the_users_own_files() {
    let folder = TestFolder::with(&[]);
    let using = |system: &str| {
        folder.parse(&format!("<!DOCTYPE a [<!ENTITY e SYSTEM '{system}'>]><a>&e;</a>"))
    };
    assert_eq!(using("in.xsd"), "in");
    assert_eq!(using("../out/out.xsd"), "Undecided");
    assert_eq!(folder.parse("<!DOCTYPE a SYSTEM '../out/out.xsd'><a/>"), "Undecided");
    assert_eq!(folder.parse("<!DOCTYPE a SYSTEM 'http://example.org/a.dtd'><a/>"), " +Warning");
}

#[test]
fn a_dtd_from_the_users_catalog_brings_its_modules_and_nothing_else() {
    let folder = TestFolder::with(&[
        ("c.xml", &catalog("<public publicId='-//A//EN' uri='out/a.dtd'/>")),
        ("out/a.dtd", "%hook;<!ENTITY % m SYSTEM 'm.ent'>%m;"),
        ("out/m.ent", "<!ENTITY e 'module'>"),
    ]);
    let folder = folder.give_catalog("c.xml");
    let hooked = |hook: &str| {
        folder.parse(&format!(
            "<!DOCTYPE a PUBLIC '-//A//EN' 'x' [<!ENTITY % hook '{hook}'>]><a>&e;</a>"
        ))
    };
    assert_eq!(hooked(""), "module");
    assert_eq!(hooked("<!ENTITY e SYSTEM \"out.xsd\">"), "Undecided");
}
