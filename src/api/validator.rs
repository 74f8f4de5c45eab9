//! A validator that is built once and checks any number of documents.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::validate::check_names;
use crate::diagnostic::{Diagnostic, Effect, Location, ModelReport, Verdict, codes};
use crate::load::{FilePath, Intent, LoadedModel, STREAMED_BYTES, Session, Standalone};
use crate::util::Threads;
use crate::util::limits::FILE_BYTES;
use crate::validate::stream::StreamSource;
use crate::validate::{
    CompiledDefinitions, NeedsModel, StreamOutcome, rule_settings, validate_model,
};
use crate::{Error, Options};

/// Collects the schemas, rules and catalogs for a [`Validator`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ValidatorBuilder {
    options: Options,
    schemas: Vec<PathBuf>,
    rules: Vec<PathBuf>,
    catalogs: Vec<PathBuf>,
    files: crate::io::MemoryFiles,
}

impl ValidatorBuilder {
    /// Adds an XML Schema document, a DTD, a WSDL file or a folder of schema documents. All the
    /// schema documents are composed into one schema.
    pub fn schema(mut self, path: impl Into<PathBuf>) -> Self {
        self.schemas.push(path.into());
        self
    }

    /// Adds a Schematron file, or a folder of them.
    pub fn rules(mut self, path: impl Into<PathBuf>) -> Self {
        self.rules.push(path.into());
        self
    }

    /// Adds an OASIS XML Catalog.
    pub fn catalog(mut self, path: impl Into<PathBuf>) -> Self {
        self.catalogs.push(path.into());
        self
    }

    /// Supplies the bytes of the file at `path`, which then need not exist. They are used wherever
    /// that path is named: in the other methods, in an include or import, or in a catalog.
    ///
    /// ```
    /// let main = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema">
    ///   <include schemaLocation="parts/price.xsd"/>
    /// </schema>"#;
    /// let part = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema">
    ///   <element name="price" type="decimal"/>
    /// </schema>"#;
    /// let validator = smlif::Validator::builder()
    ///     .file("main.xsd", main)
    ///     .file("parts/price.xsd", part)
    ///     .schema("main.xsd")
    ///     .build()?;
    /// let report = validator.validate_bytes("price.xml", b"<price>9.50</price>");
    /// assert_eq!(report.verdict, smlif::Verdict::Valid);
    /// # Ok::<(), smlif::Error>(())
    /// ```
    pub fn file(mut self, path: impl AsRef<Path>, bytes: impl Into<Vec<u8>>) -> Self {
        self.files.insert(FilePath::named(path.as_ref()).path, Arc::from(bytes.into()));
        self
    }

    /// Sets the phase, the parameters, the time limit for each document and the other options.
    /// Their schemas, rules and catalogs are added to those of the other methods.
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Reads and compiles the schemas and rules.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Definitions`] if a schema or a rule file is missing or has an error.
    pub fn build(self) -> Result<Validator, Error> {
        let Self { mut options, schemas, rules, catalogs, files } = self;
        let in_memory = |path: PathBuf| {
            let absolute = FilePath::named(&path).path;
            if files.contains_key(&absolute) { absolute.to_path_buf() } else { path }
        };
        options.catalogs.extend(catalogs);
        options.catalogs = options.catalogs.into_iter().map(in_memory).collect();
        options.schemas.extend(schemas);
        options.rules.extend(rules);
        (options.memory_files, options.no_hints) = (files, true);
        if options.schemas.is_empty() && options.rules.is_empty() {
            return Err(Error::Usage("a validator needs a schema or rules".to_owned()));
        }
        let threads = Session::start_threads(&options)?;
        let (engine, warnings) = threads.run(|| compile(options))?;
        Ok(Validator { engine, warnings, threads })
    }
}

/// What the compiled definitions borrow from.
struct Sources {
    options: Options,
    session: Session,
    loaded: LoadedModel,
}

self_cell::self_cell!(
    struct Engine {
        owner: Sources,
        #[covariant]
        dependent: CompiledDefinitions,
    }
);

/// Returns the engine and the warnings.
fn compile(options: Options) -> Result<(Engine, Vec<Diagnostic>), Error> {
    let session = Session::for_many_calls(&options)?;
    let (loaded, mut diagnostics) = session.load_definitions()?;
    let engine = Engine::new(Sources { options, session, loaded }, |sources| {
        let settings = rule_settings(&sources.loaded, &sources.options);
        let deadline = sources.session.deadline();
        CompiledDefinitions::compile(&sources.loaded, &settings, deadline, &mut diagnostics)
    });
    let Sources { options, loaded, .. } = engine.borrow_owner();
    let report = loaded.report(diagnostics);
    if report.verdict != Verdict::Valid {
        return Err(Error::Definitions(Box::new(report)));
    }
    check_names(options, [&engine.borrow_dependent().rule_names()])?;
    Ok((engine, report.diagnostics))
}

/// Checks documents against schemas and rules that it has compiled once.
///
/// Share one between threads: it is `Send` and `Sync`, and its memory does not grow with use. It
/// applies only what it was built from, and ignores the schemas that documents name for themselves.
///
/// Each document is checked on its own. If it or the definitions use SML, they become a model of
/// one instance, which is compiled again for each call. To check references between documents, use
/// [`validate`](crate::validate).
///
/// ```
/// use smlif::{Validator, Verdict};
///
/// let schema = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema">
///   <element name="price" type="decimal"/>
/// </schema>"#;
/// let validator = Validator::builder().file("price.xsd", schema).schema("price.xsd").build()?;
///
/// std::thread::scope(|scope| {
///     for (text, verdict) in [("<price>1</price>", Verdict::Valid), ("<cost/>", Verdict::Invalid)] {
///         let validator = &validator;
///         scope.spawn(move || {
///             assert_eq!(validator.validate_bytes("upload.xml", text.as_bytes()).verdict, verdict);
///         });
///     }
/// });
/// # Ok::<(), smlif::Error>(())
/// ```
pub struct Validator {
    engine: Engine,
    warnings: Vec<Diagnostic>,
    threads: Threads,
}

impl std::fmt::Debug for Validator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Options { schemas, rules, .. } = &self.engine.borrow_owner().options;
        let mut fields = formatter.debug_struct("Validator");
        fields.field("schemas", schemas).field("rules", rules).finish_non_exhaustive()
    }
}

impl Validator {
    /// Returns an empty builder.
    pub fn builder() -> ValidatorBuilder {
        ValidatorBuilder::default()
    }

    /// Returns the warnings about the schemas and rules. Reports do not repeat them.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Checks a document in memory. `name` is what the report calls it.
    ///
    /// The bytes may come from a stranger, so they cannot make smlif read a local file, unless a
    /// catalog maps what they name to one.
    pub fn validate_bytes(&self, name: &str, bytes: &[u8]) -> ModelReport {
        self.threads.run(|| self.check_whole(Standalone::bytes(name), bytes))
    }

    /// Checks the document that a reader gives, which is trusted as little as
    /// [bytes](Self::validate_bytes) are. A large one is streamed if it needs only XML Schema. If the
    /// reader fails, the verdict is `undecided`.
    pub fn validate_reader(&self, name: &str, mut reader: impl Read + Send) -> ModelReport {
        let (source, compiled) = (Standalone::bytes(name), self.engine.borrow_dependent());
        let most = if compiled.can_stream() { STREAMED_BYTES } else { FILE_BYTES + 1 };
        let mut head = Vec::new();
        if let Err(error) = (&mut reader).take(most).read_to_end(&mut head) {
            return self.unreadable(&source, &error);
        }
        self.threads.run(|| {
            if !compiled.can_stream() || (head.len() as u64) < most {
                return self.check_whole(source, &head);
            }
            let input = StreamSource::Reader(Box::new(head.as_slice().chain(reader)));
            self.check_stream(&source, input).map(|it| it.report).unwrap_or_else(|NeedsModel| {
                let message = "this document uses SML, which cannot be checked in a stream";
                let error = Diagnostic::new(codes::io::UNREADABLE, message)
                    .with_effect(Effect::Undecided)
                    .with_help("use `validate_bytes` or `validate_path`");
                compiled.failure(&source, error.at(Location::of_file(name)))
            })
        })
    }

    /// Checks a file. A large one is streamed if it needs only XML Schema. If the file cannot be read,
    /// the verdict is `undecided`.
    pub fn validate_path(&self, path: impl AsRef<Path>) -> ModelReport {
        let path = path.as_ref();
        let source = Standalone::file(path);
        let check = || {
            let file = File::open(path)?;
            let size = file.metadata()?.len();
            if self.engine.borrow_dependent().can_stream()
                && size > STREAMED_BYTES
                && let Ok(outcome) =
                    self.check_stream(&source, StreamSource::File(File::open(path)?))
                && (!outcome.prefers_tree || size > FILE_BYTES)
            {
                return Ok(outcome.report);
            }
            let mut bytes = Vec::new();
            file.take(FILE_BYTES + 1).read_to_end(&mut bytes)?;
            Ok(self.check_whole(source.clone(), &bytes))
        };
        self.threads.run(check).unwrap_or_else(|error| self.unreadable(&source, &error))
    }

    fn check_whole(&self, source: Standalone, bytes: &[u8]) -> ModelReport {
        let (Sources { options, session, .. }, compiled) =
            (self.engine.borrow_owner(), self.engine.borrow_dependent());
        let check_alone = || {
            session.with_context(|context| compiled.check_bytes(&source, bytes.to_vec(), context))
        };
        let report = if compiled.uses_sml() { Err(NeedsModel) } else { check_alone() };
        report.unwrap_or_else(|NeedsModel| {
            let input = source.into_input(bytes.to_vec());
            let mut report = session.with_model(input, Intent::Validate, |loaded, context| {
                validate_model(loaded, context, options, false).report
            });
            let is_of_definitions = |it: &Diagnostic| {
                let is_elsewhere = it.location().is_some_and(|at| at.file() != report.source);
                is_elsewhere && it.effect == Effect::Warning
            };
            report.diagnostics.retain(|it| !is_of_definitions(it));
            ModelReport { documents: 1, ..report }
        })
    }

    fn check_stream(
        &self,
        source: &Standalone,
        input: StreamSource<'_>,
    ) -> Result<StreamOutcome, NeedsModel> {
        let (session, compiled) =
            (&self.engine.borrow_owner().session, self.engine.borrow_dependent());
        session.with_context(|context| compiled.check_stream(source, input, context))
    }

    fn unreadable(&self, source: &Standalone, error: &io::Error) -> ModelReport {
        let error = crate::io::read_error(source.name(), error);
        self.engine.borrow_dependent().failure(source, error.at(Location::of_file(source.name())))
    }
}
