//! Finds `xs:key`, `xs:unique` and `xs:keyref` whose selector or field can select nothing.
//!
//! The paths are followed through the schema's types, not through instances. The lint is therefore
//! the same for a document that is streamed, and for a schema that is checked alone.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::correction::{Correction, Miss, NameMistake, prefixes_at, xmlns_declaration};
use super::vocabulary::NodeName;
use super::{lint, with_count};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Namespace, Node, is_space};
use crate::xsd::{Schema, TypeId};

/// The number of particles after which the remaining keys of a schema get no lint.
const MOST_PARTICLES: usize = 200_000;

/// A schema with more element declarations than this is most likely a published one, which its
/// users cannot fix. It is linted only when it is checked without instances, as its authors do.
const LARGE_SCHEMA: usize = 1000;

pub(super) fn check(schema: &Schema<'_>, has_instances: bool) -> Vec<Diagnostic> {
    if has_instances && schema.elements().len() > LARGE_SCHEMA {
        return Vec::new();
    }
    let keys = ["key", "unique", "keyref"].map(|local| Name::new(Namespace::XSD, local));
    let mut walker =
        TypeWalker { schema, derived: None, contents: HashMap::default(), particles: 0 };
    let mut by_document = BTreeMap::new();
    for (_, owner) in schema.elements() {
        for key in owner.source.child_elements().filter(|it| keys.contains(&it.name())) {
            if let Some(found) = check_key(&mut walker, key, owner.type_id) {
                by_document
                    .entry(key.document().root())
                    .or_insert_with(BTreeMap::new)
                    .insert(key, found);
            }
        }
    }
    let first = |lints: BTreeMap<_, _>| {
        let total = lints.len();
        lints.into_values().next().map(|it| with_count(it, total))
    };
    by_document.into_values().filter_map(first).collect()
}

fn check_key(walker: &mut TypeWalker<'_, '_>, key: Node<'_>, owner: TypeId) -> Option<Diagnostic> {
    let has_default = |it: Node<'_>| it.plain_attribute("xpathDefaultNamespace").is_some();
    if has_default(key.document().root_element()) || key.child_elements().any(has_default) {
        return None;
    }
    let mut paths = key.child_elements().filter_map(|it| it.plain_attribute("xpath"));
    let selector = paths.next()?;
    let (xpath, dead_end) = match walker.union(selector, &[owner]) {
        Ok(targets) => {
            paths.find_map(|field| Some((field, walker.union(field, &targets).err()??)))?
        }
        Err(dead_end) => (selector, dead_end?),
    };
    let role = if xpath == selector { "selector" } else { "field" };
    let name = quote(key.plain_attribute("name")?.value());
    let correction = dead_end.miss.and_then(|miss| {
        let find = |name: NodeName| match name.name.namespace() == miss.written.name.namespace() {
            _ if name == miss.written => Some(miss),
            // An author who leaves out one prefix leaves out all of them.
            true if miss.mistake == NameMistake::Namespace
                && name.is_attribute == miss.written.is_attribute =>
            {
                let meant = NodeName {
                    name: Name::new(miss.meant.name.namespace(), name.name.local()),
                    ..name
                };
                walker
                    .schema
                    .elements()
                    .any(|(_, it)| it.name == meant.name)
                    .then_some(Miss { meant, ..miss })
            }
            _ => None,
        };
        Correction::of(xpath.value(), &prefixes_at(xpath), find)
    });
    let (reason, help) = match correction {
        Some(it) => (it.first.describe(), it.help(xmlns_declaration)),
        None => (
            format!("the schema allows no {} there", quote(dead_end.name.local())),
            "a selector starts at the element that declares the key, and a field at each selected \
             element; `.//` searches at any depth"
                .to_owned(),
        ),
    };
    let message = format!("the {role} of {name} can select nothing: {reason}");
    Some(lint(codes::lint::EMPTY_KEY, xpath.value_location(), message, help))
}

/// The step at which a path can go no further.
struct DeadEnd {
    name: Name,
    miss: Option<Miss>,
}

/// The types that a path leads to. The error is `None` if that cannot be told.
type WalkResult = Result<Vec<TypeId>, Option<DeadEnd>>;

/// What the elements of some types may contain.
#[derive(Default)]
struct AllowedContent {
    /// The types of the children by name. Attributes have none.
    names: HashMap<NodeName, Vec<TypeId>>,
    has_element_wildcard: bool,
    has_attribute_wildcard: bool,
}

struct TypeWalker<'s, 'd> {
    schema: &'s Schema<'d>,
    /// The types that are directly derived from each type.
    derived: Option<HashMap<TypeId, Vec<TypeId>>>,
    /// The content of a list of types, without and with their descendants.
    contents: HashMap<(Vec<TypeId>, bool), Rc<AllowedContent>>,
    particles: usize,
}

impl TypeWalker<'_, '_> {
    /// A union is a dead end only if all its paths are.
    fn union(&mut self, xpath: Node<'_>, from: &[TypeId]) -> WalkResult {
        let text = xpath.value().replace(is_space, "");
        let (mut reached, mut first_dead_end) = (None, None);
        for path in text.split('|') {
            match self.path(path, xpath, from) {
                Ok(types) => reached.get_or_insert_with(Vec::new).extend(types),
                Err(None) => return Err(None),
                Err(dead_end) => first_dead_end = first_dead_end.or(dead_end),
            }
        }
        reached.ok_or(first_dead_end)
    }

    fn path(&mut self, path: &str, xpath: Node<'_>, from: &[TypeId]) -> WalkResult {
        let (mut is_deep, steps) = path.strip_prefix(".//").map_or((false, path), |it| (true, it));
        let mut types = from.to_vec();
        for step in steps.split('/').filter(|&it| it != ".") {
            let attribute = step.strip_prefix('@').or(step.strip_prefix("attribute::"));
            let test = attribute.unwrap_or(step.trim_start_matches("child::"));
            let (namespace, local) = match test.split_once(':') {
                _ if test.contains('*') => return Err(None),
                Some((prefix, local)) => (xpath.lookup_prefix(prefix).ok_or(None)?, local),
                None => (Namespace::NONE, test),
            };
            let name =
                NodeName { name: Name::new(namespace, local), is_attribute: attribute.is_some() };
            let content = self.content(types, std::mem::take(&mut is_deep)).ok_or(None)?;
            types = content.names.get(&name).ok_or_else(|| self.dead_end(name, &content))?.clone();
        }
        if is_deep { Err(None) } else { Ok(types) }
    }

    fn dead_end(&self, written: NodeName, content: &AllowedContent) -> Option<DeadEnd> {
        let miss = Miss::find(written, content.names.keys().copied());
        let is_open = if written.is_attribute {
            content.has_attribute_wildcard
        } else {
            content.has_element_wildcard
        };
        // A wildcard may admit the name, so only a near miss of an undeclared name is then sure.
        let is_sure =
            !is_open || miss.is_some() && self.schema.global_element(written.name).is_none();
        (is_sure && written.name.namespace() != Namespace::XSI)
            .then_some(DeadEnd { name: written.name, miss })
    }

    /// Returns `None` once the schema has cost too much.
    fn content(&mut self, mut types: Vec<TypeId>, is_deep: bool) -> Option<Rc<AllowedContent>> {
        types.sort_unstable_by_key(|it| it.index());
        types.dedup();
        let key = (types, is_deep);
        if let Some(known) = self.contents.get(&key) {
            return Some(Rc::clone(known));
        }
        let schema = self.schema;
        let derived = self.derived.get_or_insert_with(|| {
            let mut derived: HashMap<_, Vec<_>> = HashMap::default();
            for (id, base) in schema.types().filter_map(|(id, it)| Some((id, it.base?))) {
                derived.entry(base).or_default().push(id);
            }
            derived
        });
        let (mut content, mut pending, mut seen) =
            (AllowedContent::default(), key.0.clone(), HashSet::default());
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            // `xsi:type` can bring in any derived type. Every type derives from `anyType`, whose
            // wildcards stand for them all.
            let is_any = schema.type_definition(id).base.is_none();
            pending.extend(derived.get(&id).into_iter().flatten().filter(|_| !is_any));
            content.has_element_wildcard |= schema.has_element_wildcard(id);
            content.has_attribute_wildcard |= schema.has_attribute_wildcard(id);
            for name in schema.attribute_names(id) {
                content.names.entry(NodeName { name, is_attribute: true }).or_default();
            }
            for particle in schema.element_particles(id) {
                for child in
                    schema.with_substitutes(particle.declaration).map(|it| schema.element(it))
                {
                    let name = NodeName { name: child.name, is_attribute: false };
                    content.names.entry(name).or_default().push(child.type_id);
                    pending.extend(is_deep.then_some(child.type_id));
                    self.particles += 1;
                }
            }
            if self.particles > MOST_PARTICLES {
                return None;
            }
        }
        content.has_attribute_wildcard |= is_deep && content.has_element_wildcard;
        Some(Rc::clone(self.contents.entry(key).or_insert(content.into())))
    }
}
