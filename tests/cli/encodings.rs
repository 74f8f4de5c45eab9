//! The example model gives one result however its files are saved, and wherever.

use std::fs;
use std::path::Path;

/// Each diagnostic's code, message and position, for the broken example saved in some way.
fn findings(
    folder_name: &str,
    label: &str,
    line_end: &str,
    encode: &dyn Fn(&str) -> Vec<u8>,
) -> Vec<String> {
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/inventory-broken");
    let temporary = tempfile::tempdir().unwrap();
    let folder = temporary.path().join(folder_name);
    for file in
        walkdir::WalkDir::new(&example).into_iter().flatten().filter(|it| it.file_type().is_file())
    {
        let text = fs::read_to_string(file.path()).unwrap().replace("\r\n", "\n");
        // Every encoding here has the section sign, each in its own bytes.
        let text = text
            .replacen("UTF-8", label, 1)
            .replace("standrad", "stand§rd")
            .replace('\n', line_end);
        let copy = folder.join(file.path().strip_prefix(&example).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::write(copy, encode(&text)).unwrap();
    }
    let report = smlif::validate(&[folder], &smlif::Options::default()).unwrap();
    let describe = |it: &smlif::Diagnostic| {
        let position = it.location().map(|at| (at.line(), at.column()));
        format!("{} {} {position:?}", it.code(), it.message())
    };
    report.models[0].diagnostics.iter().map(describe).collect()
}

#[test]
fn encodings_line_ends_and_folder_names_make_no_difference() {
    let expected = findings("plain", "UTF-8", "\n", &|text| text.into());
    assert!(expected.iter().any(|finding| finding.contains("stand§rd")), "{expected:#?}");
    let marked = |text: &str| format!("\u{FEFF}{text}");
    for line_end in ["\n", "\r\n", "\r"] {
        let check = |label: &str, encode: &dyn Fn(&str) -> Vec<u8>| {
            assert_eq!(
                findings("modèle à 100%", label, line_end, encode),
                expected,
                "{label} {line_end:?}"
            );
        };
        check("UTF-8", &|text| marked(text).into());
        check("UTF-16", &|text| marked(text).encode_utf16().flat_map(u16::to_le_bytes).collect());
        check("UTF-16", &|text| marked(text).encode_utf16().flat_map(u16::to_be_bytes).collect());
        for label in ["ISO-8859-1", "windows-1252", "windows-1251", "Shift_JIS", "EUC-KR"] {
            let encoding = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap();
            check(label, &|text| encoding.encode(text).0.into_owned());
        }
    }
}
