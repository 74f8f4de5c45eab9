//! Safe, readable paths for the documents of a package, which may come from anyone.

use foldhash::{HashMap, HashSet};
use unicode_normalization::UnicodeNormalization;

use super::MANIFEST;
use crate::model::Kind;
use crate::util::uri::{self, Components};

/// File systems allow 255 bytes in a name, and this leaves room for a number.
const NAME_BYTES: usize = 240;
/// Folders are dropped from a path that would be longer.
const PATH_BYTES: usize = 1000;

/// Returns a path for an alias: the part after the base, or else the alias's host and path.
pub(crate) fn from_alias(alias: &str, base: &str, kind: Option<Kind>) -> String {
    let (rest, host) = match alias.strip_prefix(base).filter(|rest| !rest.is_empty()) {
        Some(rest) => (rest.to_owned(), None),
        None => {
            let Components { scheme, authority, path, query, .. } = Components::of(alias);
            let path = if path.starts_with('/') { path.to_owned() } else { path.replace(':', "/") };
            (
                path + &query.map(|query| format!("?{query}")).unwrap_or_default(),
                authority.filter(|it| !it.is_empty()).or(scheme),
            )
        }
    };
    let (path, query) =
        rest.split_once('?').map_or((rest.as_str(), None), |(path, query)| (path, Some(query)));
    let mut names: Vec<String> = host
        .into_iter()
        .chain(path.split('/'))
        .map(|name| uri::unescape(name).replace('/', "_"))
        .collect();
    let last = names.pop().filter(|name| !name.is_empty()).unwrap_or_else(|| "index".to_owned());
    let (stem, ending) = split_ending(&last);
    let query = query
        .map(|query| format!("_{}", uri::unescape(query).replace('/', "_")))
        .unwrap_or_default();
    let wanted = match kind {
        None => "",
        Some(Kind::Schema) => ".xsd",
        Some(Kind::Rules | Kind::RulePart) => ".sch",
        Some(Kind::Other) => ".xml",
    };
    let has_one = [".xml", wanted].iter().any(|known| ending.eq_ignore_ascii_case(known));
    names.push(format!("{stem}{query}{ending}{}", if has_one { "" } else { wanted }));
    names.join("/")
}

fn split_ending(name: &str) -> (&str, &str) {
    name.rfind('.')
        .filter(|&at| at > 0 && name.len() - at <= 16)
        .map_or((name, ""), |at| name.split_at(at))
}

/// Returns a name that every system allows, that is not hidden, and that is not special to smlif.
fn safe_name(name: &str) -> String {
    let is_forbidden = |c: char| {
        c.is_control()
            || !crate::xml::is_char(c)
            || r#"<>:"\|?*"#.contains(c)
            || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    let name = name.replace(is_forbidden, "_");
    let (stem, ending) = split_ending(&name);
    let mut name =
        format!("{}{ending}", &stem[..stem.floor_char_boundary(NAME_BYTES - ending.len())]);
    if name.ends_with(['.', ' ']) {
        name.push('_');
    }
    let device = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let is_port = ["COM", "LPT"].iter().any(|port| {
        device
            .strip_prefix(port)
            .is_some_and(|rest| rest.chars().count() == 1 && rest.chars().all(char::is_numeric))
    });
    let is_device =
        is_port || ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&device.as_str());
    if is_device || name.starts_with('.') || name.eq_ignore_ascii_case(MANIFEST) {
        name.insert(0, '_');
    }
    name
}

/// Returns the form in which macOS and Windows compare names.
fn fold(path: &str) -> String {
    path.nfd().flat_map(char::to_lowercase).collect()
}

/// Makes the requested paths safe, and distinct even on a file system that ignores letter case and
/// Unicode normalisation.
pub(crate) fn assign(requested: &[String]) -> Vec<String> {
    let mut folders: HashMap<String, String> = HashMap::default();
    let mut locations = Vec::with_capacity(requested.len());
    for request in requested {
        let mut names: Vec<String> = request
            .split('/')
            .filter(|name| !["", ".", ".."].contains(name))
            .map(safe_name)
            .collect();
        let file = names.pop().unwrap_or_else(|| "document.xml".to_owned());
        let mut folder = String::new();
        for name in names {
            if folder.len() + name.len() + NAME_BYTES < PATH_BYTES {
                let path = format!("{folder}{name}");
                folder = format!("{}/", folders.entry(fold(&path)).or_insert(path));
            }
        }
        locations.push((folder, file));
    }
    let mut taken: HashSet<String> = folders.into_keys().collect();
    // All requested names are reserved first, so that a made-up name never takes one of them.
    let granted: Vec<bool> = locations
        .iter()
        .map(|(folder, file)| taken.insert(fold(&format!("{folder}{file}"))))
        .collect();
    let mut serials: HashMap<String, usize> = HashMap::default();
    let assign = |((folder, file), is_granted): ((String, String), bool)| {
        let mut path = format!("{folder}{file}");
        if !is_granted {
            let ((stem, ending), serial) =
                (split_ending(&file), serials.entry(fold(&path)).or_insert(1));
            loop {
                *serial += 1;
                path = format!("{folder}{stem}-{serial}{ending}");
                if taken.insert(fold(&path)) {
                    break;
                }
            }
        }
        path
    };
    locations.into_iter().zip(granted).map(assign).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn paths(aliases: &[&str]) -> Vec<String> {
        assign(
            &aliases
                .iter()
                .map(|alias| from_alias(alias, "http://e.org/m/", Some(Kind::Other)))
                .collect::<Vec<_>>(),
        )
    }

    #[test]
    fn aliases_give_readable_paths() {
        let aliases = [
            "http://e.org/m/a%20b.xml",
            "urn:example:host:1",
            "http://o.org/q?id=7",
            "http://e.org/m/sub/",
        ];
        assert_eq!(
            paths(&aliases),
            ["a b.xml", "urn/example/host/1.xml", "o.org/q_id=7.xml", "sub/index.xml"]
        );
    }

    #[test]
    fn paths_differ_by_more_than_case_and_are_never_folders() {
        let aliases = [
            "http://e.org/m/a.xml",
            "http://e.org/m/A.xml",
            "http://e.org/m/b.xml",
            "http://e.org/m/B.xml/c.xml",
        ];
        assert_eq!(paths(&aliases), ["a.xml", "A-2.xml", "b-2.xml", "B.xml/c.xml"]);
    }

    #[test]
    fn nothing_escapes_hides_or_is_special() {
        let requested = [
            "../../etc/x",
            "/abs",
            "C:\\x",
            ".git/config",
            "SMLIF.toml",
            "aux.xml",
            "com1",
            "dot.",
        ]
        .map(String::from);
        assert_eq!(
            assign(&requested),
            ["etc/x", "abs", "C__x", "_.git/config", "_SMLIF.toml", "_aux.xml", "_com1", "dot._"]
        );
    }
}
