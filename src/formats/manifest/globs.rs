//! The manifest's patterns for files. `*` stays within a name and `**` crosses folders; a pattern
//! with a wildcard and no slash applies at any depth; one that matches a folder matches all in it.

use std::collections::BTreeSet;

use foldhash::HashMap;
use globset::{GlobBuilder, GlobSet};

use super::{DiagnosticResult, Manifest, SpannedText};
use crate::diagnostic::text::quote;
use crate::model::MemberId;

const WILDCARDS: [char; 6] = ['*', '?', '[', ']', '{', '}'];

pub(crate) struct Glob {
    /// The text that every match starts with.
    start: String,
    /// There is no matcher if `start` is the whole pattern.
    matcher: Option<GlobSet>,
}

impl Glob {
    pub(crate) fn new(pattern: &SpannedText, manifest: &Manifest) -> DiagnosticResult<Self> {
        let text = pattern
            .get_ref()
            .trim_start_matches("./")
            .trim_end_matches("/**")
            .trim_end_matches('/');
        let Some(wildcard) = text.find(WILDCARDS) else {
            return Ok(Self { start: text.to_owned(), matcher: None });
        };
        let (start, whole) = if pattern.get_ref().contains('/') {
            (&text[..wildcard], text.to_owned())
        } else {
            ("", format!("**/{text}"))
        };
        let glob = GlobBuilder::new(&whole).literal_separator(true).backslash_escape(false).build();
        // A set of one is used because a single matcher panics where a set returns an error.
        match glob.and_then(|glob| GlobSet::new([glob])) {
            Ok(set) => Ok(Self { start: start.to_owned(), matcher: Some(set) }),
            Err(error) => Err(manifest.error(
                pattern.span(),
                format!("{} is not a pattern: {}", quote(pattern.get_ref()), error.kind()),
            )),
        }
    }

    pub(crate) fn matches(&self, path: &str) -> bool {
        let mut itself_and_folders =
            [path].into_iter().chain(path.rmatch_indices('/').map(|(at, _)| &path[..at]));
        itself_and_folders.any(|path| {
            self.matcher.as_ref().map_or(path == self.start, |matcher| matcher.is_match(path))
        })
    }
}

/// The members' paths, sorted.
pub(crate) struct PathIndex(Vec<(String, MemberId)>);

impl PathIndex {
    pub(crate) fn new(mut paths: Vec<(String, MemberId)>) -> Self {
        paths.sort_unstable();
        Self(paths)
    }

    fn starting_with(&self, start: &str) -> &[(String, MemberId)] {
        let rest = &self.0[self.0.partition_point(|(path, _)| path.as_str() < start)..];
        &rest[..rest.partition_point(|(path, _)| path.starts_with(start))]
    }

    pub(crate) fn matching(&self, glob: &Glob) -> Vec<MemberId> {
        let ids = |entries: &[(String, MemberId)]| {
            entries.iter().filter(|(path, _)| glob.matches(path)).map(|&(_, id)| id).collect()
        };
        if glob.matcher.is_some() {
            return ids(self.starting_with(&glob.start));
        }
        let file: Vec<MemberId> = ids(self.starting_with(&glob.start).get(..1).unwrap_or_default());
        [file, ids(self.starting_with(&format!("{}/", glob.start)))].concat()
    }

    /// Returns a pattern that matches one path.
    pub(crate) fn exact_pattern(path: &str) -> String {
        if path.contains(WILDCARDS) {
            format!("./{}", globset::escape(path))
        } else {
            path.to_owned()
        }
    }

    /// Like [`Self::patterns`], but it also writes `folder/*.xml` where that matches no other path.
    pub(crate) fn short_patterns(&self, paths: &[&str]) -> Vec<String> {
        fn shape(path: &str) -> Option<(&str, &str)> {
            let (folder, name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
            Some((folder, name.rsplit_once('.')?.1)).filter(|_| !path.contains(WILDCARDS))
        }
        let patterns = self.patterns(paths);
        let mut by_shape: HashMap<(&str, &str), usize> = HashMap::default();
        patterns
            .iter()
            .filter_map(|it| shape(it))
            .for_each(|it| *by_shape.entry(it).or_default() += 1);
        by_shape.retain(|&wanted, &mut number| {
            let all =
                self.starting_with(wanted.0).iter().filter(|(path, _)| shape(path) == Some(wanted));
            number > 1 && all.count() == number
        });
        let shorten = |pattern: &String| match shape(pattern).filter(|it| by_shape.contains_key(it))
        {
            Some(("", ending)) => format!("./*.{ending}"),
            Some((folder, ending)) => format!("{folder}*.{ending}"),
            None => pattern.clone(),
        };
        patterns.iter().map(shorten).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Returns patterns that match these paths and no others, using whole folders where possible.
    pub(crate) fn patterns(&self, paths: &[&str]) -> Vec<String> {
        let mut wanted_in: HashMap<&str, usize> = HashMap::default();
        paths
            .iter()
            .flat_map(|path| folders(path))
            .for_each(|folder| *wanted_in.entry(folder).or_default() += 1);
        let pattern = |path: &&str| match folders(path)
            .find(|folder| wanted_in[folder] == self.starting_with(folder).len())
        {
            Some(folder) => format!("{}**", globset::escape(folder)),
            None => Self::exact_pattern(path),
        };
        paths.iter().map(pattern).collect::<BTreeSet<_>>().into_iter().collect()
    }
}

/// Returns the folders of a path, outermost first, each with its final slash.
fn folders(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('/').map(|(at, _)| &path[..=at])
}
