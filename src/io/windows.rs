//! The forms of Windows paths. These functions work on text, so that any system can test them.

use std::borrow::Cow;

/// Turns `\\?\C:\a` into `C:\a`, and `\\?\UNC\host\a` into `\\host\a`. Resolving links on Windows
/// returns the first forms, while people and URIs use the second.
pub(super) fn without_verbatim_prefix(path: &str) -> Cow<'_, str> {
    match path.strip_prefix(r"\\?\") {
        Some(rest) if drive(rest).is_some() => rest.into(),
        Some(rest) if rest.get(..4).is_some_and(|it| it.eq_ignore_ascii_case(r"UNC\")) => {
            format!(r"\{}", &rest[3..]).into()
        }
        _ => path.into(),
    }
}

/// Returns the `C:` that a path starts with.
pub(super) fn drive(path: &str) -> Option<&str> {
    matches!(path.as_bytes(), [letter, b':'] | [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic())
        .then(|| &path[..2])
}

/// Whether a path is on another machine or names a device, so that even looking at it has effects.
pub(super) fn is_share(path: &str) -> bool {
    matches!(without_verbatim_prefix(path).as_bytes(), [b'\\' | b'/', b'\\' | b'/', ..])
}

/// Whether a path is inside a folder, judging by their text alone and ignoring letter case.
pub(super) fn is_within(folder: &str, path: &str) -> bool {
    let names = |path| {
        let path = without_verbatim_prefix(path).to_ascii_lowercase();
        Vec::from_iter(path.trim_end_matches(['\\', '/']).split(['\\', '/']).map(str::to_owned))
    };
    let (folder, path) = (names(folder), names(path));
    path.starts_with(&folder) && !path.iter().any(|name| name == "..")
}

/// Puts back the drive of a `file:` base that RFC 3986 drops for `/a.xsd` or too many `../`.
pub(super) fn keep_drive(base: &str, resolved: String) -> String {
    let drive_of = |uri: &str| Some(drive(uri.strip_prefix("file:///")?)?.to_owned());
    match (drive_of(base), resolved.strip_prefix("file:///")) {
        (Some(drive), Some(path)) if drive_of(&resolved).is_none() => {
            format!("file:///{drive}/{path}")
        }
        _ => resolved,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::scoped::absolute_form;

    #[test]
    fn references_in_windows_forms_become_file_uris() {
        for (reference, expected) in [
            (r"..\s\a.xsd", "file:///C:/s/a.xsd"),
            (r"D:\s\a.xsd", "file:///D:/s/a.xsd"),
            ("d:/s/a.xsd", "file:///d:/s/a.xsd"),
            ("file:D:/s/a.xsd", "file:///D:/s/a.xsd"),
            ("file://D:/s/a.xsd", "file:///D:/s/a.xsd"),
            (r"\\?\D:\s\a.xsd", "file:///D:/s/a.xsd"),
            (r"\\host\share\a.xsd", "file://host/share/a.xsd"),
            (r"\\?\UNC\host\share\a.xsd", "file://host/share/a.xsd"),
            (r"\s\a.xsd", "file:///C:/s/a.xsd"),
            ("../../../a.xsd", "file:///C:/a.xsd"),
        ] {
            assert_eq!(absolute_form(reference, "file:///C:/m/doc.xml").0, expected, "{reference}");
        }
    }

    #[test]
    fn shares_and_devices_are_told_from_drives() {
        for path in [r"\\host\share", "//host/share", r"\\?\UNC\host\share", r"\\.\pipe\p"] {
            assert!(is_share(path), "{path}");
        }
        assert!(!is_share(r"\\?\C:\a") && !is_share(r"C:\a"));
    }

    #[test]
    fn a_folder_holds_its_paths_in_any_form_and_case() {
        let folder = r"\\?\UNC\Host\Share\model";
        assert!(is_within(folder, r"\\host\share\MODEL\a.xsd"));
        for path in [r"\\host\share\model2\a", r"\\host\share\model\..\a", r"\\other\share\model\a"]
        {
            assert!(!is_within(folder, path), "{path}");
        }
    }
}
