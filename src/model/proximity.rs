//! Ranks files by how near they are to another file, and by how like a URL their paths are.

use std::cmp::Reverse;

use super::{Address, MemberId, Model};

/// How far one file is from another. A nearer file compares less.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Distance {
    /// The steps up to the folder that holds both files.
    ups: usize,
    /// Whether no folder such as `v2` on the way up has its number in the other file's path.
    lacks_version: bool,
    downs: usize,
    /// How many folder names the two ways have in common.
    shared_names: Reverse<usize>,
    has_unusual_ending: bool,
}

/// How unlike a URL a file's path is. A likelier copy compares less.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Unlikeness {
    equal_last_segments: Reverse<usize>,
    shared_versions: Reverse<usize>,
}

impl Distance {
    pub(crate) fn between(from: &str, to: &str) -> Self {
        let (from, to) = (Vec::from_iter(from.split('/')), Vec::from_iter(to.split('/')));
        let (from_folders, to_folders) = (&from[..from.len() - 1], &to[..to.len() - 1]);
        let shared = from_folders.iter().zip(to_folders).take_while(|(a, b)| a == b).count();
        let (up, down) = (&from_folders[shared..], &to_folders[shared..]);
        let is_in_path =
            |version| to[shared..].iter().flat_map(|it| numbers(it)).any(|it| it == version);
        Self {
            ups: up.len(),
            lacks_version: !up.iter().filter_map(|folder| version_of(folder)).any(is_in_path),
            downs: down.len(),
            shared_names: Reverse(up.iter().filter(|name| down.contains(name)).count()),
            has_unusual_ending: !to
                .last()
                .is_some_and(|it| it.ends_with(".xsd") || it.ends_with(".sch")),
        }
    }
}

impl Unlikeness {
    pub(crate) fn between(url: &str, path: &str) -> Self {
        let (url, path) = (url.split(['?', '#']).next().unwrap_or(url), path);
        let pairs = url.rsplit(['/', '\\']).zip(path.rsplit('/'));
        let in_path = Vec::from_iter(path.rsplit('/').take(3).flat_map(numbers));
        let shared = url.split('/').flat_map(numbers).filter(|it| in_path.contains(it));
        Self {
            equal_last_segments: Reverse(
                pairs.take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count(),
            ),
            shared_versions: Reverse(shared.count()),
        }
    }

    /// Whether the path has at least the URL's file name.
    pub(crate) fn has_same_name(&self) -> bool {
        self.equal_last_segments.0 > 0
    }
}

/// Returns the numbers in a name, such as `1.2` in `bom-1.2.xsd` and in `v1_2`.
pub(crate) fn numbers(name: &str) -> impl Iterator<Item = String> {
    let runs = name.split(|it: char| !it.is_ascii_digit() && !matches!(it, '.' | '_'));
    runs.map(|run| run.trim_matches(['.', '_']).replace('_', ".")).filter(|it| !it.is_empty())
}

/// Returns the number of a folder that is named after a version, such as `v2` or `1.0`.
fn version_of(folder: &str) -> Option<String> {
    let word =
        folder.split(|it: char| it.is_ascii_digit()).next()?.trim_end_matches(['-', '_', '.']);
    let is_version =
        ["", "v", "ver", "version", "release"].iter().any(|it| it.eq_ignore_ascii_case(word));
    numbers(folder).next().filter(|_| is_version)
}

/// Keeps the candidates with the least key.
pub(crate) fn least<K: Ord>(candidates: &[MemberId], key: impl Fn(MemberId) -> K) -> Vec<MemberId> {
    let keyed = Vec::from_iter(candidates.iter().map(|&id| (key(id), id)));
    let best = keyed.iter().map(|(key, _)| key).min();
    keyed.iter().filter(|(key, _)| Some(key) == best).map(|&(_, id)| id).collect()
}

impl Model {
    /// Returns the URI that tells where a member is: that of its file, or else its first alias.
    pub(crate) fn position(&self, id: MemberId) -> String {
        match &self[id].origin {
            Some(origin) => origin.uri().into_owned(),
            None => self[id].aliases.first().map(ToString::to_string).unwrap_or_default(),
        }
    }

    /// Keeps the candidates that are nearest to a member in the folder tree.
    pub(crate) fn nearest(&self, from: MemberId, candidates: &[MemberId]) -> Vec<MemberId> {
        let (candidates, from) = (self.in_deepest_folder(from, candidates), self.position(from));
        least(&candidates, |id| Distance::between(&from, &self.position(id)))
    }

    /// Keeps the candidates that share the deepest folder with a member. The nearest is among them,
    /// and this is much cheaper than measuring the distance to each.
    pub(crate) fn in_deepest_folder(
        &self,
        from: MemberId,
        candidates: &[MemberId],
    ) -> Vec<MemberId> {
        let path = |id: MemberId| match &self[id].origin.as_ref()?.address {
            Address::Path(path) => Some(path.as_os_str().as_encoded_bytes()),
            Address::Uri(_) => None,
        };
        let depth = |id: MemberId| {
            let shared = path(from)?.iter().zip(path(id)?).take_while(|(a, b)| a == b);
            Some(shared.filter(|&(&byte, _)| std::path::is_separator(byte.into())).count())
        };
        match candidates.iter().all(|&id| depth(id).is_some()) {
            true => least(candidates, |id| Reverse(depth(id))),
            false => candidates.to_vec(),
        }
    }

    /// Keeps the candidates whose paths end most like a URL.
    pub(crate) fn most_like(&self, url: &str, candidates: &[MemberId]) -> Vec<MemberId> {
        least(candidates, |id| Unlikeness::between(url, &self.position(id)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nearest<'p>(from: &str, paths: &[&'p str]) -> &'p str {
        paths.iter().min_by_key(|path| Distance::between(from, path)).unwrap()
    }

    #[test]
    fn the_deepest_shared_folder_wins_then_the_version_then_the_shortest_way_down() {
        assert_eq!(nearest("a/b/i.xml", &["s.xsd", "a/x/y/s.xsd"]), "a/x/y/s.xsd");
        assert_eq!(nearest("tests/v1/i.xml", &["xsd/s.xsd", "xsd/old/s-1.xsd"]), "xsd/old/s-1.xsd");
        assert_eq!(nearest("test1/i.xml", &["xsd/old1/s.xsd", "xsd/s.xsd"]), "xsd/s.xsd");
    }

    #[test]
    fn a_copy_is_known_by_the_end_of_its_path_then_by_its_version() {
        let likest = |url, paths: [&'static str; 2]| {
            paths.into_iter().min_by_key(|it| Unlikeness::between(url, it))
        };
        assert_eq!(likest("http://e.org/2/s.xsd", ["m/1/s.xsd", "m/2/s.xsd"]), Some("m/2/s.xsd"));
        assert_eq!(
            likest("http://e.org/bom/1.2", ["bom-1.1.xsd", "bom-1.2.xsd"]),
            Some("bom-1.2.xsd")
        );
    }
}
