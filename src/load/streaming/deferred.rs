//! Small files that are validated one at a time, without joining their model.

use std::path::Path;
use std::sync::Arc;

use foldhash::HashSet;

use super::{LargeFile, Retention, TreeNeed};
use crate::diagnostic::Diagnostic;
use crate::io::{ResourceId, Trust, path_below};
use crate::load::file::FilePath;
use crate::load::folder::classify::FolderPaths;
use crate::load::hints::{Hint, HintSubject, HintTarget, hints_in};
use crate::load::layout::Layout;
use crate::load::reference_context::ReferenceContext;
use crate::load::{LoadContext, LoadedModel};
use crate::model::{Content, Kind, MADE_UP_BASE, Member, MemberId, Role};
use crate::util::uri;
use crate::xml::Name;

/// The sample has this many files, and one more for each of this many folders.
const SAMPLE_FILES: usize = 64;
const SAMPLE_FOLDERS: usize = 512;

/// Chooses the files that join the model.
pub(in crate::load) struct Sampler<'r> {
    retention: Option<&'r Retention>,
    taken: usize,
    folders: HashSet<Box<[u8]>>,
    most_folders: usize,
}

impl<'r> Sampler<'r> {
    pub(in crate::load) fn for_folder(retention: Option<&'r Retention>) -> Self {
        Self { retention, taken: 0, folders: HashSet::default(), most_folders: SAMPLE_FOLDERS }
    }

    /// Aliases start from the folder that holds all loose files, so each folder must be sampled.
    pub(in crate::load) fn for_loose_files(retention: Option<&'r Retention>) -> Self {
        Self { most_folders: usize::MAX, ..Self::for_folder(retention) }
    }

    /// `name` returns the file's name as reports show it.
    pub(in crate::load) fn defers(&mut self, path: &Path, name: impl FnOnce() -> Arc<str>) -> bool {
        let Some(retention) = self.retention.filter(|it| !it.is_total) else { return false };
        let bytes = path.as_os_str().as_encoded_bytes();
        if !bytes.ends_with(b".xml") || bytes.ends_with(b".smlif.xml") {
            return false;
        }
        let name_start = bytes.iter().rposition(|&it| std::path::is_separator(it.into()));
        let folder = &bytes[..name_start.unwrap_or(0)];
        let is_first = self.folders.len() < self.most_folders
            && !self.folders.contains(folder)
            && self.folders.insert(folder.into());
        self.taken += 1;
        !is_first
            && self.taken > SAMPLE_FILES
            && (retention.files.is_empty() || !retention.files.contains_key(&name()))
    }
}

#[derive(Default)]
pub(crate) enum DeferredFiles {
    #[default]
    None,
    /// Paths within a folder. They are all that is kept, since there may be millions.
    InFolder(FolderPaths, Vec<Box<Path>>),
    Loose(Vec<FilePath>),
}

impl DeferredFiles {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::None => 0,
            Self::InFolder(_, paths) => paths.len(),
            Self::Loose(files) => files.len(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn file(&self, index: usize) -> Option<FilePath> {
        match self {
            Self::None => None,
            Self::InFolder(folder, paths) => paths.get(index).map(|it| folder.plain_file(it)),
            Self::Loose(files) => files.get(index).cloned(),
        }
    }

    fn has_any(&self, real: &HashSet<&Path>) -> bool {
        match self {
            Self::None => false,
            Self::InFolder(folder, paths) => {
                // Both sides are in normal form, and bytes are quicker to hash than components.
                let relative = real.iter().filter_map(|it| path_below(&folder.root, it));
                let relative: HashSet<_> = relative.map(Path::as_os_str).collect();
                !relative.is_empty() && paths.iter().any(|it| relative.contains(it.as_os_str()))
            }
            Self::Loose(files) => {
                !real.is_empty() && files.iter().any(|it| real.contains(&*it.path))
            }
        }
    }
}

/// All that binding looks at in an instance, where the model's schemas compose.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Profile {
    root: Name,
    hints: Vec<(Hint, ReferenceContext)>,
}

pub(crate) struct DeferredInstance {
    pub(crate) name: Arc<str>,
    pub(crate) member: Member,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// If the file is large, the member is only its stub.
    pub(crate) large: Option<LargeFile>,
}

impl LoadedModel {
    /// Whether an instance's checks follow from its profile, and nothing else counts the instances.
    pub(super) fn can_defer(&self) -> bool {
        let (model, Some(input)) = (&self.model, &self.binding_input) else { return false };
        let is_plain = |settings: &crate::formats::manifest::ManifestSettings| {
            settings.schema_binding.is_empty()
                && settings.no_schema.is_empty()
                && settings.default_schema.is_none()
                && settings.document.is_empty()
                && !settings.confined
        };
        let files = model.members().iter().filter_map(|it| {
            if let ResourceId::File(path) = it.resource_id()? { Some(&**path) } else { None }
        });
        let has_doctype =
            |id: MemberId| model[id].document().is_some_and(|it| it.doctype().is_some());
        input.candidates.are_one_schema()
            && self.binding_diagnostics.is_empty()
            && input.manifest.as_ref().is_none_or(|it| is_plain(&it.settings))
            && model.of_kind(Kind::Schema).next().is_some()
            && !model.with_role(Role::Instance).any(has_doctype)
            && !self.deferred.has_any(&files.collect())
    }

    /// Returns `None` if a hint stands below the root, where its position matters too.
    pub(crate) fn profile(&self, member: &Member) -> Option<Profile> {
        let (document, input) = (member.document()?, self.binding_input.as_ref()?);
        let with_context = |(node, hint): (crate::xml::Node<'_>, Hint)| {
            let context =
                ReferenceContext::of(&self.model, member, node).for_reference(&hint.location);
            node.ancestors().nth(2).is_none().then_some((hint, context))
        };
        let hints = if input.follows_hints { hints_in(document) } else { Vec::new() };
        Some(Profile {
            root: document.root_element().name(),
            hints: hints.into_iter().map(with_context).collect::<Option<_>>()?,
        })
    }

    /// Whether every instance with a member's profile gets what that member gets. That is not so if
    /// one of its hints went unreported only because the member does not use the namespace.
    pub(crate) fn is_representative(&self, id: MemberId) -> bool {
        let Some(input) = &self.binding_input else { return false };
        let mut hints = input
            .hints
            .iter()
            .filter(|it| it.instances.binary_search(&id).is_ok())
            .flat_map(|it| &it.hints);
        hints.all(|(hint, target)| match hint.subject {
            HintSubject::Schema(namespace) => {
                input.candidates.cover(namespace) || matches!(target, HintTarget::Member(_))
            }
            _ => true,
        })
    }

    /// Whether an instance with this profile gets the schema that all the model's schemas make.
    pub(crate) fn gets_default_schema(&self, profile: &Profile) -> bool {
        profile.hints.is_empty()
            && self.binding_input.as_ref().is_some_and(|it| it.candidates.declare(profile.root))
    }

    /// Reads and parses a deferred file. The error is its name, if it is not a plain instance.
    pub(crate) fn open_deferred(
        &self,
        index: usize,
        layout: &Layout,
        context: LoadContext<'_>,
    ) -> Option<Result<DeferredInstance, (Arc<str>, TreeNeed)>> {
        let (file, manifest) =
            (self.deferred.file(index)?, self.binding_input.as_ref()?.manifest.as_ref());
        context.resolver.note_read(&file.path);
        let alias = match manifest.zip(file.relative.as_deref()) {
            Some((manifest, path)) => Some(manifest.path_alias(path)),
            None => layout
                .path_of(&file.path)
                .map(|path| [MADE_UP_BASE, &uri::escape_path(&path)].concat()),
        };
        let (name, origin) = (Arc::clone(&file.name), file.origin(Trust::Own));
        let mut input = file.open_for(Some(&Retention::default()));
        if input.is_package() || input.is_catalog() || alias.is_none() {
            return Some(Err((name, TreeNeed::Binding)));
        }
        let large = input.large.take().map(|it| *it);
        let new = match &large {
            Some(large) => context.stub(large, &origin),
            None => {
                context.parse(input.into_raw().0, &origin, alias.as_deref(), self.model.resources())
            }
        };
        let has_entities = !new.entities.is_empty();
        let (mut member, diagnostics) = (new.member, new.diagnostics);
        member.origin = Some(Box::new(origin));
        if let Content::Document(document) = &mut member.content {
            document.set_alias(alias.map(Into::into));
        }
        Some(match member.document() {
            _ if has_entities => Err((name, TreeNeed::Dtd)),
            Some(document) if document.doctype().is_some() => Err((name, TreeNeed::Dtd)),
            Some(document) if Kind::of(document) != Kind::Other => Err((name, TreeNeed::Binding)),
            _ => Ok(DeferredInstance { name, member, diagnostics, large }),
        })
    }
}
