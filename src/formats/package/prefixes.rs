//! Finds the alias prefixes that match a set of documents and no others.

use crate::datatypes::is_uri_reference;
use crate::model::{MemberId, Model, common_prefix};
use crate::util::uri;
use crate::xml;

/// Up to this many neighbouring documents are each named in full, which reads best.
const NAMED_IN_FULL: usize = 32;

/// Gives a further alias to each member of a set that no prefix could single out: the prefix
/// `doc1` would bind `doc10` too.
pub(super) fn make_distinguishable(model: &mut Model, sets: &[Vec<MemberId>]) {
    let mut hidden: Vec<MemberId> = sets.iter().flat_map(|set| cover(model, set).1).collect();
    hidden.sort_unstable();
    hidden.dedup();
    let mut aliases = (1..).map(|serial| format!("urn:smlif:document:{serial}:"));
    for member in hidden {
        aliases.any(|alias| model.add_alias(member, &alias).is_ok());
    }
}

/// Returns the prefixes for a sorted set. [`make_distinguishable`] must have run.
pub(super) fn prefixes<'m>(model: &'m Model, set: &[MemberId]) -> Vec<&'m str> {
    cover(model, set).0
}

/// Returns the prefixes, and the members that no prefix can match without matching others.
fn cover<'m>(model: &'m Model, set: &[MemberId]) -> (Vec<&'m str>, Vec<MemberId>) {
    let sorted = model.aliases().sorted();
    let mut positions = Vec::from_iter(set.iter().flat_map(|&id| model.aliases().indexes_of(id)));
    positions.sort_unstable();

    let is_lax = model.envelope().dialect.follows_2007();
    let mut covered = foldhash::HashSet::default();
    let mut prefixes = Vec::new();
    for run in positions.chunk_by(|a, b| a + 1 == *b) {
        let outsiders =
            [run[0].checked_sub(1), Some(run[run.len() - 1] + 1)].map(|at| sorted.get(at?));
        for (done, &at) in run.iter().enumerate() {
            let (alias, member) = &sorted[at];
            let shared =
                outsiders.iter().flatten().map(|(other, _)| common_prefix(alias, other)).max();
            let wanted = !covered.contains(member);
            if let Some(prefix) = wanted
                .then(|| choose(alias, shared.unwrap_or(0), run.len() > NAMED_IN_FULL, is_lax))
                .flatten()
            {
                let matched = run[done..]
                    .iter()
                    .map(|&at| &sorted[at])
                    .take_while(|(alias, _)| alias.starts_with(prefix));
                covered.extend(matched.map(|&(_, member)| member));
                prefixes.push(prefix);
            }
        }
    }
    (prefixes, set.iter().copied().filter(|member| !covered.contains(member)).collect())
}

/// Returns a prefix of the alias that is longer than `shared` bytes, and is a folder if possible.
fn choose(alias: &str, shared: usize, short: bool, is_lax: bool) -> Option<&str> {
    let parts = uri::Components::of(alias);
    let path_start =
        alias.len() - parts.path.len() - parts.query.map_or(0, |query| query.len() + 1);
    let ends =
        (shared.max(path_start) + 1..=alias.len()).filter(|&end| alias.is_char_boundary(end));
    let mut candidates = ends.map(|end| &alias[..end]);
    // A prefix must resolve to itself, so it cannot end inside an escape or with a dot segment.
    let is_whole = |prefix: &&str| {
        !prefix.bytes().rev().take(2).any(|byte| byte == b'%') && !prefix.ends_with('.')
    };
    let folder = candidates.clone().find(|prefix| prefix.ends_with('/'));
    let prefix = folder
        .or_else(|| candidates.find(is_whole).filter(|_| short))
        .or((shared < alias.len()).then_some(alias))?;
    // `namespaceBinding` lists its prefixes with spaces between them.
    (!prefix.contains(xml::is_space) && (is_lax || is_uri_reference(prefix))).then_some(prefix)
}
