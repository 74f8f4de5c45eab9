//! Catalog resolution (XML Catalogs, section 7).

use std::iter::successors;

use super::file::{CatalogEntry, CatalogFile, IdentifierKind, MatchRule};
use super::identifier::{normalize_public, normalize_uri, unwrap_urn};
use super::{CatalogLink, Prefer};
use crate::diagnostic::Unavailable;
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::io::{ResolveRequest, ResourceId, ScopedResolver, Trust};
use crate::util::limits;
use crate::util::uri;

/// An identifier to look up in catalogs.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CatalogQuery<'q> {
    External { public: Option<&'q str>, system: Option<&'q str> },
    Uri(&'q str),
}

/// The result of a successful look-up.
pub(crate) struct CatalogMatch {
    pub(crate) uri: String,
    /// The kind of entry that matched, and where it is.
    pub(crate) element: &'static str,
    pub(crate) location: Location,
    /// The trust of the catalog that has the entry.
    pub(in crate::io) trust: Trust,
    pub(in crate::io) is_given: bool,
    /// Whether the part that a rewrite entry kept has `..` in it. The catalog's trust then does not
    /// extend to the result.
    pub(in crate::io) leaves_prefix: bool,
}

impl CatalogMatch {
    /// Adds the entry's location to the diagnostic about its unavailable target.
    pub(in crate::io) fn explain(&self, unavailable: Unavailable) -> Unavailable {
        let add = |why: Box<Diagnostic>| {
            why.with_related(self.location.clone(), "this catalog entry points there").into()
        };
        match unavailable {
            Unavailable::Absent(why) => Unavailable::Absent(add(why)),
            Unavailable::Refused(why) => Unavailable::Refused(add(why)),
            broken => broken,
        }
    }
}

impl CatalogQuery<'_> {
    /// Returns the normalised identifiers, in the order in which a catalog file is searched for
    /// them.
    fn identifiers(self) -> Vec<(IdentifierKind, String)> {
        let (kind, public, location) = match self {
            Self::External { public, system } => (IdentifierKind::System, public, system),
            Self::Uri(uri) => (IdentifierKind::Uri, None, Some(uri)),
        };
        let public = public.map(normalize_public).map(|it| unwrap_urn(&it).unwrap_or(it));
        // A public identifier wins over a different one that is wrapped in a URN (7.1.1).
        let (public, location) = match location.and_then(unwrap_urn) {
            Some(unwrapped) => (public.or(Some(unwrapped)), None),
            None => (public, location.map(normalize_uri)),
        };
        location
            .map(|it| (kind, it))
            .into_iter()
            .chain(public.map(|it| (IdentifierKind::Public, it)))
            .collect()
    }
}

/// The result of searching one catalog file.
enum CatalogAnswer<'f> {
    /// The entry that matched, and the part of the identifier that a rewrite keeps.
    Entry(&'f CatalogEntry, &'f str),
    /// The search starts again in these catalogs, for one kind of identifier alone.
    Delegate(Vec<&'f CatalogEntry>, IdentifierKind),
    Nothing,
}

fn search<'f>(
    file: &'f CatalogFile,
    identifiers: &'f [(IdentifierKind, String)],
    prefer: Prefer,
) -> CatalogAnswer<'f> {
    for (kind, identifier) in identifiers {
        let applies = |(entry, _): &(&CatalogEntry, usize)| {
            *kind != IdentifierKind::Public
                || identifiers.len() == 1
                || entry.prefer.unwrap_or(prefer) == Prefer::Public
        };
        let matches = |rule| file.matches(*kind, rule, identifier).filter(applies);
        for rule in [MatchRule::Exact, MatchRule::Rewrite, MatchRule::Suffix] {
            if let Some((entry, length)) = matches(rule).next() {
                return CatalogAnswer::Entry(
                    entry,
                    if rule == MatchRule::Rewrite { &identifier[length..] } else { "" },
                );
            }
        }
        let delegates: Vec<_> = matches(MatchRule::Delegate).map(|(entry, _)| entry).collect();
        if !delegates.is_empty() {
            return CatalogAnswer::Delegate(delegates, *kind);
        }
    }
    CatalogAnswer::Nothing
}

/// A file that a look-up has searched.
struct CatalogVisit {
    id: ResourceId,
    identifiers: usize,
    /// The visit whose entry led here.
    from: Option<usize>,
}

impl ScopedResolver<'_> {
    /// Looks up an identifier in the user's catalogs and then the model's.
    pub(crate) fn look_up(
        &self,
        query: CatalogQuery<'_>,
    ) -> Result<Option<CatalogMatch>, Unavailable> {
        self.first_match(
            [query],
            ResolveRequest { reference: "", base: "", trust: Trust::Own, catalogs: &[] },
        )
    }

    /// Returns the match for the first query that has one. The catalogs that the document itself
    /// names are searched last (5.1).
    pub(in crate::io) fn first_match<'q>(
        &self,
        queries: impl IntoIterator<Item = CatalogQuery<'q>>,
        requester: ResolveRequest<'_>,
    ) -> Result<Option<CatalogMatch>, Unavailable> {
        let named =
            requester.catalogs.iter().filter(|_| !self.resolver.ignore_catalog_instructions);
        let links: Vec<CatalogLink> =
            (self.resolver.given_catalogs.iter().chain(&self.catalogs).cloned())
                .chain(named.map(|uri| CatalogLink::named(uri.clone(), requester.trust)))
                .collect();
        if links.is_empty() {
            return Ok(None);
        }
        queries.into_iter().find_map(|query| self.resolve(query, &links).transpose()).transpose()
    }

    fn resolve(
        &self,
        query: CatalogQuery<'_>,
        links: &[CatalogLink],
    ) -> Result<Option<CatalogMatch>, Unavailable> {
        let mut identifiers = query.identifiers();
        let mut pending: Vec<_> = links.iter().rev().map(|link| (link.clone(), None)).collect();
        let mut visits: Vec<CatalogVisit> = Vec::new();
        for _ in 0..limits::CATALOG_FILES {
            let Some((link, from)) = pending.pop() else { return Ok(None) };
            let Some(opened) = self.consult(&link) else { continue };
            let visit =
                CatalogVisit { id: opened.file.id.clone(), identifiers: identifiers.len(), from };
            let mut way_here =
                successors(from, |&at: &usize| visits[at].from).map(|at| &visits[at]);
            if way_here.any(|it| it.identifiers == visit.identifiers && it.id == visit.id) {
                let message = format!("this entry leads back to the catalog `{}`", visit.id.name());
                let warning = Diagnostic::new(codes::catalog::CIRCULAR, message);
                self.warn(&link, Diagnostic { location: link.entry.clone(), ..warning });
                continue;
            }
            let (trust, is_given) = (opened.trust, link.is_given);
            let onward = match search(&opened.file, &identifiers, self.resolver.prefer) {
                CatalogAnswer::Entry(entry, kept) => {
                    return Ok(Some(CatalogMatch {
                        uri: entry.target() + kept,
                        element: entry.element,
                        location: entry.location.clone(),
                        trust,
                        is_given,
                        leaves_prefix: uri::unescape(kept).split(['/', '\\']).any(|it| it == ".."),
                    }));
                }
                CatalogAnswer::Delegate(entries, kind) => (entries, Some(kind)),
                CatalogAnswer::Nothing => (opened.file.next_catalogs.iter().collect(), None),
            };
            let (entries, delegated) = onward;
            if delegated.is_some() {
                pending.clear();
            }
            pending.extend(entries.into_iter().take(limits::CATALOG_FILES).rev().map(|entry| {
                let link = CatalogLink {
                    uri: entry.target(),
                    trust,
                    is_given,
                    entry: Some(entry.location.clone()),
                };
                (link, Some(visits.len()))
            }));
            identifiers.retain(|(kind, _)| delegated.is_none_or(|delegated| *kind == delegated));
            visits.push(visit);
        }
        let message = format!("a look-up leads through {} catalogs or more", limits::CATALOG_FILES);
        Err(Unavailable::Broken(Diagnostic::new(codes::limit::CATALOG, message).into()))
    }
}
