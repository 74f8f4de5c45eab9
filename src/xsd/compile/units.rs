//! Decides which schema documents make up the schema, and in which namespaces (Part 1, 4.2).

use foldhash::{HashMap, HashSet};

use super::missing::MissingDocuments;
use super::outline::requests;
use super::overrides::Overrides;
use super::prefetch::Prefetcher;
use super::syntax::{attribute_or_self, parts, tag, token};
use super::{SchemaLocator, SchemaRequest};
use crate::datatypes::XsdVersion;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::util::Deadline;
use crate::util::limits;
use crate::xml::{Document, Namespace, Node};
use crate::xsd::wording;

pub(super) type UnitId = usize;

/// A schema document together with its effective target namespace. A document without a target
/// namespace makes one unit for each namespace that includes it, and an overridden document makes
/// one for each set of overrides.
pub(super) struct SchemaUnit<'d> {
    pub(super) root: Node<'d>,
    pub(super) target: Namespace,
    /// Whether the target namespace comes from a document that includes this one.
    pub(super) is_chameleon: bool,
    pub(super) is_built_in: bool,
    pub(super) imports: HashSet<Namespace>,
    /// The units that it includes and redefines, each with the element that names it.
    pub(super) parts: Vec<(Node<'d>, UnitId)>,
    pub(super) qualifies_elements: bool,
    pub(super) qualifies_attributes: bool,
    pub(super) block_default: &'d str,
    pub(super) final_default: &'d str,
    pub(super) default_open_content: Option<Node<'d>>,
    pub(super) overrides: Overrides<'d>,
    origin: UnitOrigin,
}

/// How a unit was first reached.
#[derive(Clone, Copy, Default)]
struct UnitOrigin {
    /// The index of the root document from which it was reached.
    root: usize,
    /// The number of includes and imports on the way.
    depth: usize,
}

#[derive(Default)]
pub(super) struct SchemaUnits<'d> {
    /// The units, with the built-in ones last.
    pub(super) list: Vec<SchemaUnit<'d>>,
    pub(super) documents: Vec<&'d Document>,
    /// The elements that violate the schema for schemas, in document order.
    pub(super) malformed: Vec<Node<'d>>,
    pub(super) missing: MissingDocuments<'d>,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) version: XsdVersion,
    pub(super) unknown_import_help: Option<String>,
    by_root: HashMap<(Node<'d>, Namespace, Overrides<'d>), UnitId>,
    checked: HashSet<Node<'d>>,
}

pub(super) fn gather<'d>(
    roots: &[&'d Document],
    built_in: &[&'d Document],
    locator: &dyn SchemaLocator<'d>,
    version: XsdVersion,
    deadline: Deadline,
) -> SchemaUnits<'d> {
    let fetcher = Prefetcher::new(roots, locator, version, deadline);
    let mut units = SchemaUnits::reached_from(roots, &fetcher, version, deadline);
    let standing = units.roots_not_overridden(roots);
    if standing.len() < roots.len() {
        units = SchemaUnits::reached_from(&standing, &fetcher, version, deadline);
    }
    units.unknown_import_help = locator.unknown_import_help();
    for root in built_in.iter().map(|it| it.root_element()) {
        let id =
            units.add(root, declared_target(root), Overrides::default(), UnitOrigin::default());
        units.list[id].is_built_in = true;
        units.list[id]
            .imports
            .extend(requests(root, version).filter_map(|request| request.imported));
        units.missing.fill(declared_target(root));
    }
    let loaded = units.list.iter().map(|unit| unit.target).collect();
    units.missing.forget_imports_without_location(&loaded);
    units.malformed.sort_unstable();
    units
}

fn declared_target(root: Node<'_>) -> Namespace {
    Namespace::new(token(root, "targetNamespace").unwrap_or(""))
}

impl<'d> SchemaUnits<'d> {
    fn reached_from(
        roots: &[&'d Document],
        fetcher: &Prefetcher<'_, 'd>,
        version: XsdVersion,
        deadline: Deadline,
    ) -> Self {
        let mut units = Self { version, ..Self::default() };
        for (index, document) in roots.iter().enumerate() {
            if units.admit(document, fetcher) {
                let (root, origin) =
                    (document.root_element(), UnitOrigin { root: index, depth: 0 });
                units.add(root, declared_target(root), Overrides::default(), origin);
            }
        }
        let mut next = 0;
        while let Some(unit) = units.list.get(next).filter(|_| !deadline.has_passed()) {
            requests(unit.root, version).for_each(|request| units.follow(next, request, fetcher));
            next += 1;
        }
        units
    }

    /// Leaves out the roots that another root overrides. In a folder every schema document is a
    /// root, and an overridden one would otherwise conflict with its own replacement.
    fn roots_not_overridden(&self, roots: &[&'d Document]) -> Vec<&'d Document> {
        let mut overriders: HashMap<Node<'d>, Vec<usize>> = HashMap::default();
        for unit in self.list.iter().filter(|unit| !unit.overrides.is_empty()) {
            overriders.entry(unit.root).or_default().push(unit.origin.root);
        }
        let mut is_kept = vec![true; roots.len()];
        for (index, root) in roots.iter().enumerate().rev() {
            let mut by = overriders.get(&root.root_element()).into_iter().flatten();
            is_kept[index] = !by.any(|&other| other != index && is_kept[other]);
        }
        roots.iter().zip(is_kept).filter_map(|(root, is_kept)| is_kept.then_some(*root)).collect()
    }
    /// Returns the namespaces of the built-in documents.
    pub(super) fn vocabularies(&self) -> impl Iterator<Item = Namespace> {
        self.list.iter().filter(|unit| unit.is_built_in).map(|unit| unit.target)
    }

    /// Reports a document's errors the first time that it is seen, and returns whether it is a
    /// schema.
    fn admit(&mut self, document: &'d Document, fetcher: &Prefetcher<'_, 'd>) -> bool {
        let root = document.root_element();
        if self.checked.insert(root) {
            let checked = fetcher.take_check(root);
            self.diagnostics.extend(checked.diagnostics);
            self.malformed.extend(checked.malformed);
            self.documents.push(document);
        }
        tag(root) == "schema"
    }

    fn add(
        &mut self,
        root: Node<'d>,
        target: Namespace,
        overrides: Overrides<'d>,
        origin: UnitOrigin,
    ) -> UnitId {
        let mut children = parts(root, self.version).filter(|_| self.version == XsdVersion::V1_1);
        let default_open_content = children.find(|it| it.0 == "defaultOpenContent").map(|it| it.1);
        *self.by_root.entry((root, target, overrides.clone())).or_insert_with(|| {
            self.list.push(SchemaUnit {
                root,
                target,
                is_chameleon: target != declared_target(root),
                is_built_in: false,
                imports: HashSet::default(),
                parts: Vec::new(),
                qualifies_elements: token(root, "elementFormDefault") == Some("qualified"),
                qualifies_attributes: token(root, "attributeFormDefault") == Some("qualified"),
                block_default: token(root, "blockDefault").unwrap_or(""),
                final_default: token(root, "finalDefault").unwrap_or(""),
                default_open_content,
                overrides,
                origin,
            });
            self.list.len() - 1
        })
    }

    fn follow(&mut self, from: UnitId, request: SchemaRequest<'d>, fetcher: &Prefetcher<'_, 'd>) {
        let SchemaUnit { root, target, origin: origin @ UnitOrigin { depth, .. }, .. } =
            self.list[from];
        let wanted = request.imported.unwrap_or(target);
        if let Some(imported) = request.imported {
            self.list[from].imports.insert(imported);
            if imported == declared_target(root) {
                return self.report_missing(
                    request,
                    wanted,
                    imports_own_namespace(request.element, imported),
                );
            }
        }
        if depth == limits::SCHEMA_INCLUDE_DEPTH {
            let message =
                format!("schema documents include or import each other more than {depth} deep");
            let diagnostic =
                Diagnostic::new(codes::limit::SCHEMA, message).at(request.element.location());
            return self.report_missing(request, wanted, diagnostic);
        }
        let overrides = self.list[from].overrides.passed_through(request.element);
        if !overrides.is_empty()
            && self.list.len() > self.documents.len() + limits::SCHEMA_OVERRIDES
        {
            let limit = limits::SCHEMA_OVERRIDES;
            let message =
                format!("schema documents are overridden in more than {limit} different ways");
            let diagnostic =
                Diagnostic::new(codes::limit::SCHEMA, message).at(request.element.location());
            return self.report_missing(request, wanted, diagnostic);
        }
        let documents = match fetcher.locate(request) {
            Ok(documents) if documents.is_empty() => {
                return self.add_missing(request, wanted, None);
            }
            Ok(documents) => documents,
            Err(unavailable) => return self.add_missing(request, wanted, Some(unavailable)),
        };
        for document in documents {
            let found_root = document.root_element();
            let found = declared_target(found_root);
            if !self.admit(document, fetcher) {
                self.missing.add_reported(request, wanted);
            } else if found == wanted || found == Namespace::NONE && request.imported.is_none() {
                let id = self.add(
                    found_root,
                    wanted,
                    overrides.clone(),
                    UnitOrigin { depth: depth + 1, ..origin },
                );
                if request.imported.is_none() {
                    self.list[from].parts.push((request.element, id));
                }
            } else {
                self.report_missing(request, wanted, wrong_namespace(request, wanted, found_root));
                self.missing.add_reported(request, found);
            }
        }
    }

    fn add_missing(
        &mut self,
        request: SchemaRequest<'d>,
        wanted: Namespace,
        cause: Option<Unavailable>,
    ) {
        let is_needed = tag(request.element) == "redefine"
            && parts(request.element, self.version).next().is_some();
        self.missing.add(request, wanted, cause, is_needed);
    }

    fn report_missing(
        &mut self,
        request: SchemaRequest<'d>,
        wanted: Namespace,
        diagnostic: Diagnostic,
    ) {
        self.diagnostics.push(diagnostic);
        self.missing.add_reported(request, wanted);
    }
}

fn imports_own_namespace(import: Node<'_>, namespace: Namespace) -> Diagnostic {
    let message = match namespace {
        Namespace::NONE => {
            "a schema with no target namespace must name the namespace that it imports".to_owned()
        }
        _ => format!("a schema may not import its own target {}", wording::namespace(namespace)),
    };
    Diagnostic::new(codes::xsd::SRC_IMPORT, message)
        .at(attribute_or_self(import, "namespace").location())
        .with_help("use `xs:include` for a document with the same target namespace")
}

fn wrong_namespace(
    request: SchemaRequest<'_>,
    wanted: Namespace,
    found_root: Node<'_>,
) -> Diagnostic {
    let (wanted, found) =
        (wording::namespace(wanted), wording::namespace(declared_target(found_root)));
    let (code, message, help) = match tag(request.element) {
        "import" => (
            codes::xsd::SRC_IMPORT,
            format!("this imports {wanted}, but the schema document is for {found}"),
            "the import's `namespace` must equal that document's `targetNamespace`",
        ),
        verb => (
            if verb == "redefine" { codes::xsd::SRC_REDEFINE } else { codes::xsd::SRC_INCLUDE },
            format!("a schema for {wanted} cannot {verb} one for {found}"),
            "use `xs:import` for a document with another target namespace",
        ),
    };
    Diagnostic::new(code, message)
        .at(request.element.location())
        .with_related(
            attribute_or_self(found_root, "targetNamespace").location(),
            "that schema document",
        )
        .with_help(help)
}
