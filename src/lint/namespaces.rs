//! Finds markup in a namespace that is nearly SML's, Schematron's or XML Schema's.

use std::cell::RefCell;
use std::sync::{Arc, LazyLock};

use foldhash::{HashMap, HashSet};

use super::{lint, with_count};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{Model, SML};
use crate::schematron::is_schematron;
use crate::xml::{Document, Namespace, Node};

/// A language whose namespace people mistype.
struct Language {
    title: &'static str,
    uri: &'static str,
    /// Other namespaces that are taken for it.
    confused_with: &'static [&'static str],
    /// The local names that show that the language was meant.
    names: &'static [&'static str],
}

#[rustfmt::skip]
const LANGUAGES: [Language; 3] = [
    Language {
        title: "SML",
        uri: "http://www.w3.org/ns/sml",
        confused_with: &["http://www.w3.org/2009/05/sml", "http://www.w3.org/TR/sml", "http://www.w3.org/sml"],
        names: &[
            "ref", "nilref", "uri", "acyclic", "targetRequired", "targetElement", "targetType",
            "key", "unique", "keyref",
        ],
    },
    Language {
        title: "Schematron",
        uri: "http://purl.oclc.org/dsdl/schematron",
        confused_with: &["http://purl.org/dsdl/schematron", "http://www.schematron.com"],
        names: &["schema", "pattern", "rule", "assert", "report"],
    },
    Language {
        title: "XML Schema",
        uri: "http://www.w3.org/2001/XMLSchema",
        confused_with: &["http://www.w3.org/1999/XMLSchema", "http://www.w3.org/2000/10/XMLSchema"],
        names: &["schema", "element", "complexType", "simpleType", "key", "unique", "keyref"],
    },
];

/// The essence of each language's namespace, and of those that are taken for it.
static ESSENCES: LazyLock<[(String, Vec<String>); 3]> = LazyLock::new(|| {
    LANGUAGES.map(|it| (essence(it.uri), it.confused_with.iter().copied().map(essence).collect()))
});

/// Real namespaces that happen to be close to SML's.
const UNRELATED: [&str; 3] = ["w3.org/ns/smil", "w3.org/ns/ttml", "w3.org/ns/ssn"];

pub(super) fn check(model: &Model) -> Vec<Diagnostic> {
    let documents = || model.ids().filter_map(|id| model[id].document());
    // The documents of a package share one file, whose declarations are read once.
    let mut files = HashSet::default();
    let declared: HashSet<Namespace> = documents()
        .filter(|it| !it.is_embedded() || files.insert(Arc::as_ptr(it.source())))
        .flat_map(Document::namespaces_of_file)
        .collect();
    let suspects: HashMap<Namespace, &Language> =
        declared.into_iter().filter_map(|it| Some((it, language_meant(it)?))).collect();
    if suspects.is_empty() {
        return Vec::new();
    }
    let mut uses: HashMap<Namespace, (Node<'_>, usize)> = HashMap::default();
    for document in documents() {
        let mut seen = HashSet::default();
        for node in document.all_nodes() {
            let namespace = node.name().namespace();
            if suspects.get(&namespace).is_some_and(|it| it.names.contains(&node.local_name()))
                && seen.insert(namespace)
            {
                uses.entry(namespace).or_insert((node, 0)).1 += 1;
            }
        }
    }
    let report = |(namespace, (node, documents)): (Namespace, (Node<'_>, usize))| {
        let Language { title, uri, .. } = suspects[&namespace];
        let message = format!(
            "{} is not {title} markup, because its namespace is {}",
            quote(&node.qualified_name()),
            quote(namespace.as_str())
        );
        let help = format!("{title}'s namespace is exactly `{uri}`");
        with_count(lint(codes::lint::NAMESPACE, node.location(), message, help), documents)
    };
    uses.into_iter().map(report).collect()
}

/// Returns whether a namespace is a near miss, which [`check`] reports.
pub(super) fn is_near_miss(namespace: Namespace) -> bool {
    thread_local! {
        /// Every file of a large folder asks about the same few namespaces.
        static KNOWN: RefCell<HashMap<Namespace, bool>> = RefCell::default();
    }
    let decide = || language_meant(namespace).is_some();
    // The number of any other namespace may be reused.
    if !namespace.is_permanent() {
        return decide();
    }
    KNOWN.with_borrow_mut(|known| *known.entry(namespace).or_insert_with(decide))
}

fn language_meant(namespace: Namespace) -> Option<&'static Language> {
    if namespace == Namespace::XSD
        || is_schematron(namespace)
        || SML.namespaces.contains(&namespace)
    {
        return None;
    }
    let written = namespace.with_str(essence);
    // The cheap bounds on the distance come first.
    let is_near = |uri: &str| {
        written.len().abs_diff(uri.len()) <= 2
            && written.bytes().filter(|it| !uri.as_bytes().contains(it)).count() <= 2
            && strsim::osa_distance(&written, uri) <= 2
    };
    let languages = LANGUAGES.iter().zip(&*ESSENCES);
    let mut meant =
        languages.filter(|(_, (own, others))| is_near(own) || others.contains(&written));
    meant.next().map(|(language, _)| language).filter(|_| !UNRELATED.contains(&written.as_str()))
}

/// Drops the parts of a URI that browsers ignore, and that people therefore get wrong.
fn essence(uri: &str) -> String {
    let uri = uri.trim().to_ascii_lowercase();
    let rest = uri.split_once("://").map_or(&*uri, |(_, rest)| rest).trim_start_matches("www.");
    rest.trim_end_matches(['/', '#']).trim_end_matches(".xsd").to_owned()
}
