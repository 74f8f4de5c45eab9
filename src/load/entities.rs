//! Serves a document's external entities, and records them so that a package can hold them.

use std::borrow::Cow;
use std::cell::RefCell;

use foldhash::HashMap;

use super::Intent;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::model::{Model, Resources, is_made_up, short_alias};
use crate::util::uri;
use crate::xml::{Document, Entities, EntityRequest, ExternalEntity};

/// An external entity that was read from outside the model.
pub(super) struct EntityFile {
    /// The system identifiers that lead to the entity from the document, each relative to the last.
    pub(super) route: Vec<String>,
    pub(super) uri: String,
    /// The bytes are kept only if the model is to be stored.
    pub(super) bytes: Vec<u8>,
}

/// Looks among the model's resources first, and records what it reads elsewhere.
pub(super) struct EntityRecorder<'r> {
    pub(super) outside: &'r dyn Entities,
    pub(super) resources: &'r Resources,
    /// The package that the document is in, if its other documents may be included.
    pub(super) package: Option<&'r Model>,
    /// The document's base URI in the model.
    pub(super) base: Option<&'r str>,
    pub(super) is_embedded: bool,
    pub(super) intent: Intent,
    pub(super) read: RefCell<Vec<EntityFile>>,
    /// The route to each entity, by the base URI that the parser was given for it.
    pub(super) routes: RefCell<HashMap<String, Vec<String>>>,
}

impl Entities for EntityRecorder<'_> {
    fn load(&self, request: EntityRequest<'_>) -> Result<ExternalEntity, Unavailable> {
        let route = self.route(request);
        let entity = match self.stored(&route) {
            Some(entity) => entity,
            None if let Some(why) = self.missing_from_package(&route) => return Err(why),
            None => self.read_outside(request, &route)?,
        };
        self.routes.borrow_mut().entry(entity.base.clone()).or_insert(route);
        Ok(entity)
    }

    fn parsed(&self, request: EntityRequest<'_>) -> Option<(Document, String)> {
        let (model, route) = (self.package?, self.route(request));
        let alias =
            follow_route(self.base, &route).filter(|it| self.resources.get(it).is_none())?;
        let document = model[model.aliases().owner(&model.comparable(&alias))?].document()?;
        self.routes.borrow_mut().entry(alias.clone()).or_insert(route);
        Some((document.clone(), alias))
    }
}

impl EntityRecorder<'_> {
    fn route(&self, request: EntityRequest<'_>) -> Vec<String> {
        let route_to = |base| self.routes.borrow().get(base).cloned();
        let mut route = request.base.and_then(route_to).unwrap_or_default();
        route.push(request.system.to_owned());
        route
    }

    /// Returns why a file to include is unavailable, if the package alone decides that. The package
    /// of a folder holds every file that a relative reference found, whatever its base URI.
    fn missing_from_package(&self, route: &[String]) -> Option<Unavailable> {
        let (model, alias) = (self.package?, follow_route(self.base, route)?);
        let name = quote(short_alias(&alias));
        if model.aliases().owner(&model.comparable(&alias)).is_some() {
            let message =
                format!("{name} is a document of the package, and cannot be included this way");
            return Some(Unavailable::Refused(
                Diagnostic::new(codes::io::UNREADABLE, message).into(),
            ));
        }
        let is_relative = route.iter().all(|system| !uri::is_absolute(system));
        (self.is_embedded && is_relative && model.envelope().names_files).then(|| {
            let message = format!("the package has no file {name}");
            Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, message).into())
        })
    }

    fn stored(&self, route: &[String]) -> Option<ExternalEntity> {
        let alias = follow_route(self.base, route)?;
        let resource = self.resources.get(&alias)?;
        let name = resource.path.as_deref().unwrap_or(short_alias(&alias)).into();
        Some(ExternalEntity {
            name,
            base: alias,
            bytes: resource.bytes.clone(),
            warnings: Vec::new(),
        })
    }

    fn read_outside(
        &self,
        request: EntityRequest<'_>,
        route: &[String],
    ) -> Result<ExternalEntity, Unavailable> {
        let base = request.base.or(self.base.filter(|_| self.is_embedded)).map(unreachable_base);
        let entity = self.outside.load(EntityRequest { base: base.as_deref(), ..request })?;
        let bytes = if self.intent == Intent::Store { entity.bytes.clone() } else { Vec::new() };
        self.read.borrow_mut().push(EntityFile {
            route: route.to_vec(),
            uri: entity.base.clone(),
            bytes,
        });
        Ok(entity)
    }
}

/// Turns a made-up base URI into one that catalogs can match, but that names no file and no host.
pub(super) fn unreachable_base(base: &str) -> Cow<'_, str> {
    if is_made_up(base) {
        Cow::Owned(format!("package:/{}", short_alias(base)))
    } else {
        Cow::Borrowed(base)
    }
}

/// Resolves each system identifier against the one before, and returns the last if it is absolute.
pub(super) fn follow_route(base: Option<&str>, route: &[String]) -> Option<String> {
    let end = route
        .iter()
        .fold(base.unwrap_or("").to_owned(), |base, system| uri::resolve(&base, system));
    uri::is_absolute(&end).then_some(end)
}
