//! What the targets in `fuzz/` run. A panic is a finding. See docs/fuzzing.md.
//!
//! Where a target needs several texts, NUL bytes divide its input.

use std::io::sink;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use crate::diagnostic::{Diagnostic, ModelReport, Report, Unavailable, Verdict, codes};
use crate::io::{ResolveRequest, Resolver, ResolverSettings, Trust};
use crate::load::FilePath;
use crate::sml::identity::Paths;
use crate::sml::pointer::{Pointer, Syntax};
use crate::util::Deadline;
use crate::util::limits::STACK_BYTES;
use crate::util::uri;
use crate::xml::{Document, Entities, EntityRequest, ExternalEntity, Name, Namespace, XmlInput};
use crate::xml::{Retrieve, RetrieveRequest};
use crate::xpath::{
    Atomic, ContextItemType, ItemFocus, SequenceType, TemporaryTrees, XPathVersion,
    resource_references,
};
use crate::xpath::{Declarations, Environment, Evaluator, Expression, Library, Meter};
use crate::xpath::{Pattern, StaticContext, Variables};
use crate::xsd::{PathKind, SchemaLocator, SchemaRequest};
use crate::{Options, PackOptions, render, xml, xsd};

const TIMEOUT: Option<Duration> = Some(Duration::from_secs(2));

/// What expressions and pointers are evaluated in.
static SAMPLE: LazyLock<Document> = LazyLock::new(|| {
    let text = "<?p q?><a xmlns:t='urn:t' xml:lang='en' n='1'><!--c--><b n='2' xml:id='i'>x<c/>é</b>\
        <t:list><t:item n='a'>1.5</t:item><t:item n='2'>-3</t:item></t:list><b><b> y z </b></b></a>";
    xml::parse_text("sample.xml", text).unwrap()
});

/// Runs a target on a thread that has the stack that the engines need.
pub fn run(target: fn(&[u8]), data: &[u8]) {
    static POOL: LazyLock<rayon::ThreadPool> = LazyLock::new(|| {
        rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(STACK_BYTES).build().unwrap()
    });
    POOL.install(|| target(data));
}

/// A document in any encoding; then, after `%%%`, the content of every external entity. Parsed in
/// pieces, it must give the same tree or error.
pub fn xml(data: &[u8]) {
    let (document, entity) = match memchr::memmem::find(data, b"%%%") {
        Some(at) => (&data[..at], &data[at + 3..]),
        None => (data, &[][..]),
    };
    if let Ok(text) = str::from_utf8(document) {
        assert_eq!(xml::dump(text, Some(8 + data.len() % 200)), xml::dump(text, None));
    }
    let entities: Option<&dyn Entities> = Some(&EveryEntity(entity));
    let input =
        XmlInput { name: "a.xml".into(), bytes: document.into(), container: None, entities };
    let mut diagnostics = Vec::new();
    match xml::parse(input, &mut diagnostics) {
        Err(diagnostic) => diagnostics.push(*diagnostic),
        Ok(document) => {
            for node in document.all_nodes().take(200) {
                let at = [node.location(), node.value_location()];
                let _ = (at.map(|it| it.column()), node.qualified_name());
                let _ = (node.location_in_value(0..node.value().len()), node.namespaces_in_scope());
            }
            let _ = (document.doctype(), document.catalog_instructions());
        }
    }
    show(diagnostics);
}

/// An XPath expression, which is also tried as an XSLT pattern.
pub fn xpath(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let prefixes =
        |prefix: &str| SAMPLE.root_element().lookup_prefix("t").filter(|_| prefix != "u");
    let core = StaticContext::core(&prefixes);
    let mut declarations = Declarations::default();
    let key = (Pattern::compile("*", &core).unwrap(), Expression::compile("@n", &core).unwrap());
    declarations.keys.insert(Name::new(Namespace::NONE, "k"), vec![key]);
    let xslt = StaticContext { library: Library::Xslt, declarations: Some(&declarations), ..core };
    let expressions = [&core, &xslt].map(|it| Expression::compile(&text, it));
    let pattern = Pattern::compile(&text, &xslt);
    let environment = Environment::new(&Nowhere, None, Deadline::after(TIMEOUT));
    let (variables, meter) = (&Variables::default(), &Meter::default());
    for node in SAMPLE.all_nodes() {
        let (environment, declarations, current) = (&environment, &declarations, node.into());
        let evaluator = Evaluator::new(environment, declarations, variables, meter, current);
        for expression in expressions.iter().flatten() {
            if let (Ok(text), Ok(holds)) =
                (evaluator.value_of(expression), evaluator.test(expression))
            {
                assert!(holds || ["", "false", "0", "NaN"].contains(&&*text));
            }
        }
        let _ = pattern.as_ref().map(|it| (it.candidates(), evaluator.matches(it)));
    }
}

/// An XPath 3.1 expression, which is also tried as an XSLT 3.0 pattern and as a sequence type.
pub fn xpath31(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let prefixes = |prefix: &str| SAMPLE.root_element().lookup_prefix(prefix);
    let at_node = StaticContext {
        version: XPathVersion::V3_1,
        library: Library::Xslt,
        ..StaticContext::core(&prefixes)
    };
    let anywhere = StaticContext { context_item: ContextItemType::Unknown, ..at_node };
    let _ = (SequenceType::parse(&text, &at_node), resource_references(&text));
    let (trees, declarations) = (TemporaryTrees::default(), Declarations::default());
    let environment = Environment::new(&Nowhere, None, Deadline::after(TIMEOUT)).with_trees(&trees);
    let (variables, meter) = (Variables::default(), Meter::default());
    let evaluator = Evaluator::new(
        &environment,
        &declarations,
        &variables,
        &meter,
        SAMPLE.root_element().into(),
    );
    match Expression::compile(&text, &at_node) {
        Ok(expression) => {
            _ = (
                evaluator.value_of(&expression),
                evaluator.within(SAMPLE.root_element()).test(&expression),
            )
        }
        Err(error) => assert!(text.get(error.span).is_some()),
    }
    if let Ok(expression) = Expression::compile(&text, &anywhere) {
        for item in [None, Some(&Atomic::string("é1").into())] {
            let _ = evaluator.evaluate_at(&expression, ItemFocus { item, position: 1, size: 1 });
        }
    }
    if let Ok(pattern) = Pattern::compile(&text, &at_node) {
        let _ = (pattern.candidates(), pattern.split());
        SAMPLE.all_nodes().for_each(|node| _ = evaluator.at(node.into()).matches(&pattern));
    }
}

/// An XPath regular expression, then its flags, then texts to search.
pub fn regex(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let mut parts = text.split('\0');
    let (pattern, flags) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    let Ok(regex) = crate::regex::XPathRegex::new(pattern, flags) else { return };
    for text in parts.chain([pattern]) {
        if let (Ok(is_match), Ok(ranges), Ok(captures)) =
            (regex.is_match(text), regex.find_all(text), regex.captures_all(text))
        {
            assert_eq!(is_match, !ranges.is_empty());
            assert_eq!(ranges, Vec::from_iter(captures.iter().filter_map(|it| it[0].clone())));
            assert!(captures.into_iter().flatten().flatten().all(|it| text.get(it).is_some()));
        }
    }
}

/// An XML Schema regular expression, then values to match.
pub fn pattern(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let (source, values) = text.split_once('\0').unwrap_or((&text, &text));
    if let Ok(expression) = crate::regex::RegexAst::parse(source, crate::regex::RegexDialect::Xsd11)
    {
        let pattern = crate::regex::FacetPattern::any_of(vec![expression]);
        values.split('\0').for_each(|value| _ = pattern.matches(value));
    }
}

/// The content of an `sml:uri`, which is also tried as the path of an `sml:key`.
pub fn pointer(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let escaped = quick_xml::escape::escape(&*text);
    let holder = format!(
        "<uri xmlns:t='urn:t' xmlns:smlfn='http://www.w3.org/ns/sml-function' xpath='{escaped}'>{escaped}</uri>"
    );
    let Ok(holder) = xml::parse_text("a.xml", &holder) else { return };
    let (at, (reference, fragment)) = (holder.root_element(), uri::split_fragment(&text));
    let _ = uri::to_path(&uri::normalize(&uri::resolve("file:///a/b?c", reference)));
    let _ = uri::resolve(reference, "../d");
    let environment = Environment::new(&Nowhere, None, Deadline::after(TIMEOUT));
    let mut diagnostics = Vec::new();
    for syntax in [Syntax::Sml, Syntax::XPointer] {
        match Pointer::parse(fragment.unwrap_or(&text), syntax, at) {
            Ok(Pointer::Paths(paths)) => {
                paths.iter().for_each(|path| _ = environment.evaluate(path, SAMPLE.root_element()))
            }
            Ok(Pointer::Id(_)) => {}
            Err(diagnostic) => diagnostics.push(*diagnostic),
        }
    }
    for kind in [PathKind::Selector, PathKind::Field] {
        let path = Paths::parse(at.plain_attribute("xpath").unwrap(), kind);
        diagnostics.extend(path.err().map(|diagnostic| *diagnostic));
    }
    diagnostics.iter().filter_map(Diagnostic::location).for_each(|it| _ = it.column());
}

/// Schema documents and instances. Every include, import and redefine leads to the last schema.
pub fn schema(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let documents: Vec<_> =
        text.split('\0').filter_map(|text| xml::parse_text("a.xml", text).ok()).collect();
    let (schemas, instances): (Vec<_>, Vec<_>) =
        documents.iter().partition(|it| xsd::is_schema_document(it));
    let (Some(first), Some(last)) = (schemas.first(), schemas.last()) else { return };
    let deadline = Deadline::after(TIMEOUT);
    let (schema, mut diagnostics) = xsd::compose(&[first], &[], &EverySchema(last), deadline);
    diagnostics.extend(instances.iter().flat_map(|it| schema.assess(it, deadline).1));
    show(diagnostics);
}

/// A catalog, confined to a folder of its own, then identifiers to look up.
pub fn catalog(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let mut parts = text.split('\0');
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("catalog.xml");
    std::fs::write(&path, parts.next().unwrap_or_default()).unwrap();
    let resolver = Resolver::new(&ResolverSettings::default()).unwrap();
    let mut access = resolver.access(Some(folder.path()));
    access.add_catalog(&path, Trust::Confined);
    let base = uri::from_path(&path);
    for reference in parts.chain(["a.xsd"]) {
        let wanted =
            ResolveRequest { reference, base: &base, trust: Trust::Confined, catalogs: &[] };
        let found = [access.locate(wanted).ok(), access.locate_namespace(wanted).ok().flatten()];
        for found in found.into_iter().flatten() {
            assert!(found.id.name().ends_with("catalog.xml"), "the folder was left");
        }
    }
    show(access.catalog_warnings());
}

/// An SML-IF file, in a folder of its own. One that conforms keeps its verdict when packed again.
pub fn model(data: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let paths = [folder.path().join("model.xml")];
    std::fs::write(&paths[0], data).unwrap();
    // Any other file would be the user's own, which may name files anywhere.
    if !FilePath::named(&paths[0]).open().is_package() {
        return;
    }
    keeps_its_verdict(folder.path(), &paths[0]);
}

/// The `smlif.toml` of a folder of four files. A model that conforms keeps its verdict when packed.
pub fn manifest(data: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    // Otherwise it would be the user's own, which may name files anywhere.
    let manifest = [&b"confined = true\n"[..], data].concat();
    std::fs::write(folder.path().join("smlif.toml"), manifest).unwrap();
    std::fs::create_dir(folder.path().join("d")).unwrap();
    let files = [
        ("a.xml", "<a>1</a>"),
        ("d/b.xml", "<a>x</a>"),
        (
            "s.xsd",
            "<schema xmlns='http://www.w3.org/2001/XMLSchema'>\
             <element name='a' type='int'/></schema>",
        ),
        (
            "r.sch",
            "<schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern>\
             <rule context='a'><assert test='. > 1'>low</assert></rule></pattern></schema>",
        ),
    ];
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    keeps_its_verdict(folder.path(), folder.path());
}

fn keeps_its_verdict(folder: &Path, input: &Path) {
    let paths = [input.to_owned()];
    let options = Options { timeout: TIMEOUT, jobs: Some(NonZeroUsize::MIN), ..Options::default() };
    let is_late = |report: &Report| {
        report.models[0].diagnostics.iter().any(|it| it.code == codes::limit::TIMEOUT)
    };
    let before = crate::validate(&paths, &options).unwrap();
    write_reports(&before);
    if is_late(&before) || !matches!(before.verdict(), Verdict::Valid | Verdict::Invalid) {
        return;
    }
    let packed = folder.join("packed.xml");
    let packing = PackOptions { destination: Some(packed.clone()), skip_validation: true };
    if let Some(text) = crate::pack(&paths, &options, &packing).ok().and_then(|it| it.text) {
        std::fs::write(&packed, &text).unwrap();
        let after = crate::validate(&[packed], &options).unwrap();
        assert!(is_late(&after) || after.verdict() == before.verdict(), "{after:?}\n{text}");
    }
}

fn show(mut diagnostics: Vec<Diagnostic>) {
    diagnostics.truncate(3);
    diagnostics.iter().for_each(|diagnostic| _ = render::human::diagnostic(diagnostic, false));
}

fn write_reports(report: &Report) {
    let models = report.models.iter().map(|model| ModelReport {
        diagnostics: model.diagnostics.iter().take(3).cloned().collect(),
        ..model.clone()
    });
    let report = Report { models: models.collect() };
    render::human::write(&mut sink(), &report, Default::default()).unwrap();
    for write in [render::json::write, render::sarif::write, render::junit::write] {
        write(&mut sink(), &report).unwrap();
    }
}

struct EveryEntity<'a>(&'a [u8]);

impl Entities for EveryEntity<'_> {
    fn load(&self, request: EntityRequest<'_>) -> Result<ExternalEntity, Unavailable> {
        let (name, base) = (request.system.into(), request.system.into());
        Ok(ExternalEntity { name, base, bytes: self.0.into(), warnings: Vec::new() })
    }
}

struct EverySchema<'d>(&'d Document);

impl<'d> SchemaLocator<'d> for EverySchema<'d> {
    fn locate(&self, _: SchemaRequest<'d>) -> Result<Vec<&'d Document>, Unavailable> {
        Ok(vec![self.0])
    }
}

struct Nowhere;

impl Retrieve for Nowhere {
    fn retrieve(&self, _: RetrieveRequest<'_>) -> Result<&Document, Unavailable> {
        Err(Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, "not there").into()))
    }
}
