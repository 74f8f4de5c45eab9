//! Decides which schema documents make up the schema, and in which namespaces (Part 1, 4.2).

use foldhash::{HashMap, HashSet};

use super::missing::MissingDocuments;
use super::prefetch::{Prefetcher, requests};
use super::syntax::{attribute_or_self, parts, tag, token};
use super::{SchemaLocator, SchemaRequest};
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::util::Deadline;
use crate::util::limits;
use crate::xml::{Document, Namespace, Node};
use crate::xsd::wording;

pub(super) type UnitId = usize;

/// A schema document together with its effective target namespace. A document without a target
/// namespace makes one unit for each namespace that includes it.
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
    by_root: HashMap<(Node<'d>, Namespace), UnitId>,
    checked: HashSet<Node<'d>>,
}

pub(super) fn gather<'d>(
    roots: &[&'d Document],
    built_in: impl Iterator<Item = &'d Document>,
    locator: &dyn SchemaLocator<'d>,
    deadline: Deadline,
) -> SchemaUnits<'d> {
    let fetcher = Prefetcher::new(roots, locator, deadline);
    let mut units = SchemaUnits::default();
    for root in roots {
        if units.admit(root, &fetcher) {
            units.add(root.root_element(), declared_target(root.root_element()), 0);
        }
    }
    let mut next = 0;
    while let Some(unit) = units.list.get(next).filter(|_| !deadline.has_passed()) {
        requests(unit.root).for_each(|request| units.follow(next, request, &fetcher));
        next += 1;
    }
    for root in built_in.map(Document::root_element) {
        let id = units.add(root, declared_target(root), 0);
        units.list[id].is_built_in = true;
        units.list[id].imports.extend(requests(root).filter_map(|request| request.imported));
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

    fn add(&mut self, root: Node<'d>, target: Namespace, depth: usize) -> UnitId {
        *self.by_root.entry((root, target)).or_insert_with(|| {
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
                depth,
            });
            self.list.len() - 1
        })
    }

    fn follow(&mut self, from: UnitId, request: SchemaRequest<'d>, fetcher: &Prefetcher<'_, 'd>) {
        let SchemaUnit { root, target, depth, .. } = self.list[from];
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
                let id = self.add(found_root, wanted, depth + 1);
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
        let is_needed =
            tag(request.element) == "redefine" && parts(request.element).next().is_some();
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
            if verb == "include" { codes::xsd::SRC_INCLUDE } else { codes::xsd::SRC_REDEFINE },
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
