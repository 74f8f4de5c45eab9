//! XML Inclusions 1.0: replaces each `xi:include` with what it names.
//!
//! The result is a built tree, whose nodes keep their locations in the files that they came from.

mod pointer;
mod resources;

use std::rc::Rc;
use std::sync::Arc;

use pointer::PointerError;
use resources::{IncludedFile, IncludedFiles, base_within};

use super::{
    BuildError, Document, Entities, EntityPurpose, Name, Namespace, Node, NodeKind, TreeBuilder,
    is_char, is_ncname, trim,
};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Effect, Unavailable, codes};
use crate::util::{limits, uri};

type IncludeResult<T = ()> = Result<T, Box<Diagnostic>>;

/// A built node takes this many times the memory of its text, at most.
const BYTES_PER_TEXT_BYTE: usize = 16;

/// What an inclusion counts as against the limit on expansion, even if it adds nothing.
const INCLUSION_BYTES: usize = 256;

impl Document {
    /// Returns the first element in XInclude's namespace.
    pub(crate) fn first_xinclude(&self) -> Option<Node<'_>> {
        let may_have_one = self.may_use(|it| it == Namespace::XINCLUDE);
        may_have_one.then(|| self.elements().find(|&node| is_xinclude(node)))?
    }

    /// Returns the document with its inclusions made, or the first fatal error. The files are read
    /// through `entities`, for `purpose`.
    pub(crate) fn with_inclusions(
        self,
        entities: &dyn Entities,
        purpose: EntityPurpose,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> IncludeResult<Self> {
        if self.first_xinclude().is_none() {
            return Ok(self);
        }
        let files = IncludedFiles::new(&self, entities, purpose, diagnostics);
        let mut includer = Includer { files, open: Vec::new(), spent_bytes: 0 };
        includer.expand(&IncludedFile::new(self, None))
    }
}

fn is_xinclude(node: Node<'_>) -> bool {
    node.is_element() && node.name().namespace() == Namespace::XINCLUDE
}

/// What the top-level nodes of an inclusion need in order to keep their base URI and language.
#[derive(Clone, Copy)]
struct Fixup<'f> {
    /// The base URI around them, relative to that of their new parent.
    base: &'f str,
    /// The language of their new parent.
    language: &'f str,
}

struct Includer<'i> {
    files: IncludedFiles<'i>,
    /// The inclusions in progress, each as its file's base and its pointer.
    open: Vec<(Option<Rc<str>>, Option<String>)>,
    /// What counts against the limit, apart from the tree that is being built.
    spent_bytes: usize,
}

impl Includer<'_> {
    fn expand(&mut self, file: &Rc<IncludedFile>) -> IncludeResult<Document> {
        let (source, root) = (&file.document, file.document.root());
        let mut builder = TreeBuilder::document_in(Arc::clone(source.source()), usize::MAX);
        // This makes the including document the first of the originals.
        builder.locate_at(Some(root));
        self.open.push((file.base.clone(), None));
        self.copy(&mut builder, file, root, Fixup { base: "", language: "" })?;
        self.open.pop();
        self.spent_bytes += builder.bytes();
        let mut result = Document::new(builder.into_tree());
        let is_content = |node: &Node<'_>| node.is_element() || node.is_nonblank_text();
        if result.root().children().filter(is_content).map(Node::is_element).ne([true]) {
            let message = "this must be replaced by exactly one element, since it is the root";
            return Err(fatal(source.root_element(), message).into());
        }
        result.inherit_from(source);
        Ok(result)
    }

    /// Copies a node, or the children of a document or fallback, and makes the inclusions in it.
    fn copy(
        &mut self,
        builder: &mut TreeBuilder,
        file: &Rc<IncludedFile>,
        top: Node<'_>,
        fixup: Fixup<'_>,
    ) -> IncludeResult {
        let is_container =
            top.kind() == NodeKind::Root || is_xinclude(top) && top.local_name() == "fallback";
        // Each open element has the number at which it ends, and its language.
        let mut open: Vec<(u32, &str)> = Vec::new();
        let first = if is_container { top.children().next() } else { Some(top) };
        let mut number = first.map_or(top.end_number(), Node::number);
        while number < top.end_number() {
            while open.pop_if(|(end, _)| *end <= number).is_some() {
                builder.end_element();
            }
            let node = file.document.node(number);
            let inner = open.last().map(|&(_, language)| Fixup { base: "", language });
            number = node.end_number();
            if is_xinclude(node) && matches!(node.local_name(), "include" | "fallback") {
                self.include(builder, file, node, inner.unwrap_or(fixup))?;
            } else if node.is_element() {
                let language =
                    start_element(builder, node, inner.unwrap_or(fixup), inner.is_none());
                open.push((number, language.map_err(|error| too_large(node, error))?));
                number = node.children().next().map_or(number, Node::number);
            } else if !node.record().belongs_to(node.document.container) {
                builder.copy(node, true).map_err(|error| too_large(node, error))?;
            }
        }
        open.iter().for_each(|_| builder.end_element());
        Ok(())
    }

    fn include(
        &mut self,
        builder: &mut TreeBuilder,
        file: &Rc<IncludedFile>,
        include: Node<'_>,
        fixup: Fixup<'_>,
    ) -> IncludeResult {
        let request = IncludeRequest::of(include)?;
        self.check_limits(builder, include)?;
        let base = base_of(include, fixup.base);
        let missing = match self.replace(builder, file, &request, Fixup { base: &base, ..fixup }) {
            Ok(()) => return self.check_limits(builder, include),
            Err(Unavailable::Absent(why)) => why,
            // What could not be read may exist, so the fallback may not be what is meant.
            Err(unavailable) => return Err(unavailable.report(include.location(), true).into()),
        };
        let Some(fallback) = request.fallback else {
            let error = fatal(include, &format!("this cannot be included: {}", missing.message));
            let help =
                missing.help.unwrap_or_else(|| "fix the reference, or add an `xi:fallback`".into());
            return Err(Diagnostic { related: missing.related, ..error }.with_help(help).into());
        };
        // A fallback is nested like an inclusion, so it counts towards the same limit.
        self.open.push((file.base.clone(), Some("#fallback".to_owned())));
        let base = base_of(fallback, &base);
        self.copy(builder, file, fallback, Fixup { base: &base, ..fixup })?;
        self.open.pop();
        Ok(())
    }

    /// Adds what an inclusion names. [`Unavailable::Absent`] is XInclude's "resource error".
    fn replace(
        &mut self,
        builder: &mut TreeBuilder,
        holder: &Rc<IncludedFile>,
        request: &IncludeRequest<'_>,
        fixup: Fixup<'_>,
    ) -> Result<(), Unavailable> {
        let &IncludeRequest { element, href, pointer, .. } = request;
        if request.is_text {
            let text = match href {
                "" => holder.document.source().text().into(),
                _ => self.files.text(holder, element, href)?,
            };
            return add_text(builder, element, &text).map_err(Unavailable::Broken);
        }
        let mut file = match href {
            "" => Rc::clone(holder),
            _ => self.files.document(holder, element, href)?,
        };
        let inclusion = (file.base.clone(), pointer.map(str::to_owned));
        if self.open.contains(&inclusion) {
            let message = format!("this inclusion is a loop: it leads back to {}", quote(href));
            return Err(Unavailable::Broken(fatal(element, &message).into()));
        }
        self.open.push(inclusion);
        // A pointer applies to the result of the file's own inclusions (4.2), unless it is an ID
        // that the file itself has.
        let is_own_id =
            |pointer: &str| is_ncname(pointer) && file.element_with_id(pointer).is_some();
        if !href.is_empty()
            && pointer.is_some_and(|it| !is_own_id(it))
            && file.document.first_xinclude().is_some()
        {
            file = self.expanded(&file).map_err(Unavailable::Broken)?;
        }
        let result = select(&file, pointer).and_then(|top| {
            let base = match (href, top.parent()) {
                ("", _) => String::new(),
                (_, parent) => base_within(&uri::resolve(fixup.base, href), parent.unwrap_or(top)),
            };
            self.copy(builder, &file, top, Fixup { base: &base, ..fixup })
                .map_err(Unavailable::Broken)
        });
        self.open.pop();
        result
    }

    fn expanded(&mut self, file: &Rc<IncludedFile>) -> IncludeResult<Rc<IncludedFile>> {
        if let Some(known) = file.expanded.get() {
            return Ok(Rc::clone(known));
        }
        let expanded = IncludedFile::new(self.expand(file)?, file.base.clone());
        Ok(Rc::clone(file.expanded.get_or_init(|| expanded)))
    }

    fn check_limits(&mut self, builder: &TreeBuilder, include: Node<'_>) -> IncludeResult {
        self.spent_bytes += INCLUSION_BYTES;
        let input = self.files.input_bytes;
        let allowed = (input + limits::expansion_bytes(input)).saturating_mul(BYTES_PER_TEXT_BYTE);
        let message = if self.open.len() > limits::INCLUSION_DEPTH {
            format!("inclusions nest more than {} deep", limits::INCLUSION_DEPTH)
        } else if self.spent_bytes + self.files.read_bytes + builder.bytes() > allowed {
            format!("inclusions expand {input} bytes of input past the limit")
        } else {
            return Ok(());
        };
        Err(Diagnostic::new(codes::limit::ENTITY, message).at(include.location()).into())
    }
}

/// What an `xi:include` asks for.
struct IncludeRequest<'d> {
    element: Node<'d>,
    /// Empty for the same document.
    href: &'d str,
    is_text: bool,
    pointer: Option<&'d str>,
    fallback: Option<Node<'d>>,
}

impl<'d> IncludeRequest<'d> {
    /// Checks the syntax (XInclude, 3.1 and 3.2).
    fn of(element: Node<'d>) -> IncludeResult<Self> {
        let [href, parse, pointer] =
            ["href", "parse", "xpointer"].map(|name| element.plain_attribute(name));
        let is_text = parse.is_some_and(|it| it.value() == "text");
        let mut children = element.child_elements().filter(|&child| is_xinclude(child));
        let fallback = children.clone().next().filter(|it| it.local_name() == "fallback");
        let reference = href.map_or("", |it| trim(it.value()));
        let is_header =
            |it: &Node<'_>| matches!(&*it.qualified_name(), "accept" | "accept-language");
        let bad_header = element
            .attributes()
            .filter(is_header)
            .find(|it| it.value().contains(|c| !(' '..='~').contains(&c)));
        let (at, message) = if element.local_name() == "fallback" {
            (element, "an `xi:fallback` must be a child of an `xi:include`")
        } else if let Some(extra) = children.nth(usize::from(fallback.is_some())) {
            (extra, "an `xi:include` may hold one `xi:fallback`, and no other element of XInclude")
        } else if let Some(parse) = parse.filter(|it| !is_text && it.value() != "xml") {
            (parse, "`parse` must be `xml` or `text`")
        } else if let Some(href) = href.filter(|_| reference.contains('#')) {
            (href, "`href` cannot have a fragment: put what follows the `#` in `xpointer`")
        } else if let Some(pointer) = pointer.filter(|_| is_text) {
            (pointer, "`xpointer` cannot be used with `parse=\"text\"`")
        } else if let Some(header) = bad_header {
            (header, "this value may hold only printable ASCII characters")
        } else if reference.is_empty() && pointer.is_none() && !is_text {
            (element, "an `xi:include` needs `href` or `xpointer`")
        } else {
            let pointer = pointer.map(|it| trim(it.value()));
            return Ok(Self { element, href: reference, is_text, pointer, fallback });
        };
        Err(fatal(at, message).into())
    }
}

fn select<'f>(file: &'f IncludedFile, pointer: Option<&str>) -> Result<Node<'f>, Unavailable> {
    let Some(pointer) = pointer else { return Ok(file.document.root()) };
    pointer::select(&file.document, pointer, &|id| file.element_with_id(id)).map_err(|error| {
        let (pointer, name) = (quote(pointer), quote(file.document.source().name()));
        let new = |message, help| {
            Box::new(Diagnostic::new(codes::xml::XINCLUDE, message).with_help(help))
        };
        let supported = "write an ID, or a path such as `element(/1/2)`";
        match error {
            PointerError::Syntax => {
                Unavailable::Absent(new(format!("{pointer} is not a pointer"), supported))
            }
            PointerError::NoMatch => Unavailable::Absent(new(
                format!("the pointer {pointer} selects nothing in {name}"),
                "an ID is an `xml:id`, or an attribute that the file's DTD declares as `ID`",
            )),
            PointerError::Unsupported(scheme) => {
                let message =
                    format!("smlif does not support the pointer scheme {}", quote(&scheme));
                Unavailable::Broken(new(message, supported).with_effect(Effect::Undecided).into())
            }
        }
    })
}

/// Opens a copy of an element with its attributes, and returns its language.
fn start_element<'l>(
    builder: &mut TreeBuilder,
    element: Node<'l>,
    fixup: Fixup<'l>,
    is_top: bool,
) -> Result<&'l str, BuildError> {
    builder.start_copy(element, is_top)?;
    for (prefix, namespace) in element.namespace_declarations() {
        builder.namespace(prefix, namespace)?;
    }
    element.attributes().try_for_each(|attribute| builder.copy(attribute, false))?;
    let language_of = |node: Node<'l>| node.attribute(Name::XML_LANG).map(Node::value);
    if !is_top {
        return Ok(language_of(element).unwrap_or(fixup.language));
    }
    builder.locate_at(Some(element));
    if !fixup.base.is_empty() {
        builder.fixup_attribute(Name::XML_BASE, &base_of(element, fixup.base))?;
    }
    let language =
        [element].into_iter().chain(element.ancestors()).find_map(language_of).unwrap_or("");
    if language_of(element).is_none() && !language.eq_ignore_ascii_case(fixup.language) {
        builder.fixup_attribute(Name::XML_LANG, language)?;
    }
    Ok(language)
}

fn base_of(element: Node<'_>, outer: &str) -> String {
    element
        .attribute(Name::XML_BASE)
        .map_or_else(|| outer.to_owned(), |own| uri::resolve(outer, trim(own.value())))
}

fn add_text(builder: &mut TreeBuilder, include: Node<'_>, text: &str) -> IncludeResult {
    if let Some(character) = text.chars().find(|&c| !is_char(c)) {
        let message = format!(
            "the included text has the character U+{:04X}, which XML does not allow",
            u32::from(character)
        );
        return Err(fatal(include, &message).into());
    }
    builder.locate_at(Some(include));
    builder.text(text).map_err(|error| too_large(include, error))
}

fn fatal(at: Node<'_>, message: &str) -> Diagnostic {
    Diagnostic::new(codes::xml::XINCLUDE, message).at(at.location())
}

fn too_large(at: Node<'_>, error: BuildError) -> Box<Diagnostic> {
    Diagnostic::new(codes::limit::XML, format!("with its inclusions, {error}"))
        .at(at.location())
        .into()
}
