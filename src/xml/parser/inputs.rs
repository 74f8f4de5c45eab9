//! The stack of texts being read: the document, and the entities that it has led into.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashSet;

use super::entity::{Entity, EntityDefinition, ExternalId, LoadedEntity};
use super::value::push_lines;
use crate::diagnostic::{Diagnostic, Effect, Location, Source, Unavailable, codes};
use crate::util::limits;
use crate::xml::cursor::Cursor;
use crate::xml::declaration::{FileKind, XmlDeclaration, XmlVersion};
use crate::xml::decode::{decode, replace_new_line_ends};
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::prescan::prescan;
use crate::xml::{Entities, EntityPurpose, EntityRequest};

/// One text, and how far it has been read.
pub(super) struct InputFrame {
    pub(super) source: Arc<Source>,
    pub(super) at: usize,
    /// A number that no other frame of this parse has.
    pub(super) id: usize,
    /// The base of the nearest external entity; `None` if the text is the document's own.
    pub(super) base: Option<Arc<str>>,
    /// How many elements or conditional sections were open when the text began, if it must leave
    /// as many open (XML 1.0, 4.3.2 and "PE Between Declarations").
    pub(super) balance: Option<usize>,
    /// The entity, and its reference in the frame beneath; `None` for the document.
    origin: Option<(Arc<Entity>, Range<usize>)>,
}

pub(super) struct InputStack<'p> {
    pub(super) frame: InputFrame,
    beneath: Vec<InputFrame>,
    entities: Option<&'p dyn Entities>,
    diagnostics: &'p mut Vec<Diagnostic>,
    pub(super) context: InputContext,
    frames_entered: usize,
}

/// What is known of the whole document, and so is carried from one batch of a stream to the next.
#[derive(Default)]
pub(super) struct InputContext {
    /// What the document's `oasis-xml-catalog` instructions name.
    pub(super) catalogs: Vec<String>,
    pub(super) version: XmlVersion,
    /// The size of the document and of the external entities read so far.
    input_bytes: usize,
    /// The names of the files that were read. Many entities can name one file, which counts as
    /// input only once.
    files_read: HashSet<Arc<str>>,
    expanded_bytes: usize,
}

impl InputContext {
    /// Counts more input. Past some size, input is set off against the expansion that it paid for,
    /// since the limit has a ceiling that is meant for what is in memory at once.
    pub(super) fn add_batch(&mut self, bytes: usize) {
        const SETTLED_INPUT: usize = 16 << 20;
        self.input_bytes += bytes;
        if self.input_bytes > 2 * SETTLED_INPUT {
            self.input_bytes -= SETTLED_INPUT;
            let paid =
                limits::expansion_bytes(2 * SETTLED_INPUT) - limits::expansion_bytes(SETTLED_INPUT);
            self.expanded_bytes = self.expanded_bytes.saturating_sub(paid);
        }
    }
}

impl<'p> InputStack<'p> {
    pub(super) fn new(
        source: Arc<Source>,
        entities: Option<&'p dyn Entities>,
        diagnostics: &'p mut Vec<Diagnostic>,
    ) -> Self {
        Self {
            context: InputContext { input_bytes: source.text().len(), ..InputContext::default() },
            frame: InputFrame { source, at: 0, id: 0, base: None, balance: Some(0), origin: None },
            beneath: Vec::new(),
            entities,
            diagnostics,
            frames_entered: 0,
        }
    }

    /// Returns how many entities are open.
    #[inline]
    pub(super) fn depth(&self) -> usize {
        self.beneath.len()
    }

    #[inline]
    pub(super) fn is_in_entity(&self) -> bool {
        !self.beneath.is_empty()
    }

    /// Returns the offset in the document of the reference that led to the current text.
    pub(super) fn outermost_reference(&self) -> Option<usize> {
        let (_, reference) = self.beneath.get(1).unwrap_or(&self.frame).origin.as_ref()?;
        Some(reference.start)
    }

    pub(super) fn cursor(&self) -> Cursor<'_> {
        Cursor { text: self.frame.source.text(), at: self.frame.at }
    }

    /// Reads something that lies within the current text.
    pub(super) fn token<T>(&mut self, read: impl FnOnce(&mut Cursor<'_>) -> T) -> T {
        let mut cursor = self.cursor();
        let token = read(&mut cursor);
        self.frame.at = cursor.at;
        token
    }

    /// Starts reading an entity's text. If the text is unavailable, reports that and returns
    /// `false`.
    pub(super) fn enter(
        &mut self,
        entity: &Arc<Entity>,
        reference: Range<usize>,
        balance: Option<usize>,
    ) -> ParseResult<bool> {
        let description = &entity.description;
        if entity.is_open.load(Relaxed) {
            return Err(ParseError::malformed(
                reference,
                format!("{description} refers to itself"),
            ));
        }
        let (source, at, base) = match &entity.definition {
            EntityDefinition::Internal(source) => (Arc::clone(source), 0, self.frame.base.clone()),
            EntityDefinition::External(external) => {
                if external.loaded.get().is_none() {
                    let loaded = self.load(description, external, &reference)?;
                    external.loaded.get_or_init(|| loaded);
                }
                let Some(Some(loaded)) = external.loaded.get() else { return Ok(false) };
                (Arc::clone(&loaded.source), loaded.start, Some(Arc::clone(&loaded.base)))
            }
            EntityDefinition::Unparsed => {
                let message = format!("{description} is unparsed, so it cannot be included");
                return Err(ParseError::malformed(reference, message));
            }
        };
        if self.depth() == limits::ENTITY_DEPTH {
            let message = format!("entities nest more than {} deep", limits::ENTITY_DEPTH);
            return Err(ParseError::new(codes::limit::ENTITY, reference, message));
        }
        self.charge(source.text().len(), &reference)?;
        entity.is_open.store(true, Relaxed);
        let origin = Some((Arc::clone(entity), reference));
        self.frames_entered += 1;
        let frame = InputFrame { source, at, id: self.frames_entered, base, balance, origin };
        self.beneath.push(std::mem::replace(&mut self.frame, frame));
        Ok(true)
    }

    /// Goes back to the text that referred to the current one.
    pub(super) fn leave(&mut self) {
        if let Some(frame) = self.beneath.pop()
            && let Some((entity, _)) = std::mem::replace(&mut self.frame, frame).origin
        {
            entity.is_open.store(false, Relaxed);
        }
    }

    /// Counts text that an entity or an attribute default adds to the document.
    pub(super) fn charge(&mut self, bytes: usize, cause: &Range<usize>) -> ParseResult<()> {
        // Empty entities take time too.
        self.context.expanded_bytes = self.context.expanded_bytes.saturating_add(bytes.max(4));
        let allowed = limits::expansion_bytes(self.context.input_bytes);
        if self.context.expanded_bytes <= allowed {
            return Ok(());
        }
        let message = format!(
            "entities and attribute defaults expand {} bytes of input to more than {allowed}",
            self.context.input_bytes
        );
        Err(ParseError::new(codes::limit::ENTITY, cause.clone(), message))
    }

    fn load(
        &mut self,
        description: &str,
        external: &ExternalId,
        reference: &Range<usize>,
    ) -> ParseResult<Option<LoadedEntity>> {
        let request = EntityRequest {
            system: &external.system,
            public: external.public.as_deref(),
            base: external.base.as_deref().filter(|base| !base.is_empty()),
            purpose: if external.is_dtd { EntityPurpose::Dtd } else { EntityPurpose::Content },
            catalogs: &self.context.catalogs,
        };
        let none = || Diagnostic::new(codes::io::NOT_FOUND, "this text has no files around it");
        let result = match self.entities {
            Some(entities) => entities.load(request),
            None => Err(Unavailable::Absent(none().into())),
        };
        let (asked_at, _) = self.locate(reference.clone());
        let file = match result {
            Ok(file) => file,
            Err(broken @ Unavailable::Broken(_)) => {
                return Err(ParseError::located(broken.report(asked_at, true)));
            }
            Err(unavailable) => {
                let mut diagnostic = unavailable.report(asked_at, true);
                diagnostic.message = format!("{description} was not read: {}", diagnostic.message);
                if !external.is_dtd {
                    // Part of the document is missing, so no verdict on it could be trusted.
                    diagnostic.effect = Effect::Undecided;
                }
                self.diagnostics.push(diagnostic);
                return Ok(None);
            }
        };
        self.diagnostics.extend(file.warnings.into_iter().map(|it| it.at(asked_at.clone())));

        let base = file.base.into();
        let loaded = self.read_entity(file.name, file.bytes, base).map_err(|error| {
            let is_malformed = error.diagnostic.code == codes::xml::MALFORMED;
            if is_malformed { error.related(asked_at, "read from here") } else { error }
        })?;
        Ok(Some(loaded))
    }

    /// Decodes and checks an external entity. It is read by the rules of the document's version of
    /// XML, whatever its own (XML 1.1, 4.3.4).
    pub(super) fn read_entity(
        &mut self,
        name: Arc<str>,
        bytes: Vec<u8>,
        base: Arc<str>,
    ) -> ParseResult<LoadedEntity> {
        let (kind, version) = (FileKind::ExternalEntity, self.context.version);
        let decoded = decode(Arc::clone(&name), bytes, None, kind, self.diagnostics)
            .map_err(|it| ParseError::located(*it))?;
        let mut text = decoded.text().to_owned();
        if version == XmlVersion::V1_1 {
            let declaration = text.starts_with("<?xml ").then(|| text.find("?>")).flatten();
            replace_new_line_ends(&mut text, declaration.unwrap_or(0));
        }
        if text.contains('\r') {
            let written = std::mem::take(&mut text);
            push_lines(&mut text, &written);
        }
        let source = Source::new(Arc::clone(&name), text, None);
        let mut cursor = Cursor { text: source.text(), at: 0 };
        let checked = prescan(cursor.text, 0..cursor.text.len(), version);
        let error = match checked.and_then(|_| XmlDeclaration::read(&mut cursor, kind)) {
            Ok(own) if own.version != XmlVersion::V1_0 && version == XmlVersion::V1_0 => {
                let message = "an XML 1.0 document cannot use a later version's entity";
                ParseError::malformed(0..cursor.at, message)
            }
            Ok(_) => {
                if self.context.files_read.insert(name) {
                    self.context.input_bytes =
                        self.context.input_bytes.saturating_add(cursor.text.len());
                }
                return Ok(LoadedEntity { start: cursor.at, source, base });
            }
            Err(error) => error,
        };
        Err(ParseError::located(error.in_source(&source)))
    }

    /// Returns the location of a range of the current text. An internal entity's text is in no
    /// file, so for one this returns the location of its reference, and the entity.
    pub(super) fn locate(&self, mut span: Range<usize>) -> (Location, Option<&Entity>) {
        let mut innermost = None;
        let mut file = &self.frame;
        for beneath in self.beneath.iter().rev() {
            match &file.origin {
                Some((entity, reference))
                    if matches!(entity.definition, EntityDefinition::Internal(_)) =>
                {
                    innermost.get_or_insert(&**entity);
                    (span, file) = (reference.clone(), beneath);
                }
                _ => break,
            }
        }
        (file.source.locate(span), innermost)
    }

    /// Turns an error in the current text into a diagnostic with a location.
    pub(super) fn diagnose(&self, error: ParseError) -> Diagnostic {
        let ParseError { mut diagnostic, span, .. } = error;
        if diagnostic.location.is_some() {
            return diagnostic;
        }
        let (location, entity) = self.locate(span);
        if let Some(entity) = entity.filter(|_| diagnostic.code != codes::limit::ENTITY) {
            diagnostic.message = format!("in {}: {}", entity.description, diagnostic.message);
        }
        if let (Some(document), Some(at)) = (self.beneath.first(), self.outermost_reference())
            && !Arc::ptr_eq(&document.source, &location.source)
            && !document.source.text().is_empty()
        {
            diagnostic =
                diagnostic.with_related(document.source.locate(at..at + 1), "read from here");
        }
        diagnostic.at(location)
    }

    /// Reports something that does not stop the parse.
    pub(super) fn report(&mut self, error: ParseError) {
        let diagnostic = self.diagnose(error);
        self.diagnostics.push(diagnostic);
    }
}
