//! The top-level definitions by name, where redefinitions replace their originals (4.2.2).

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::outline::{TopLevelDefinition, definitions};
use super::syntax::{attribute_or_self, tag, token};
use super::units::{SchemaUnits, UnitId};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Node};
use crate::xsd::simple_type::built_in;

/// A symbol space (Part 1, 2.5): names are unique within each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SymbolSpace {
    Type,
    Element,
    Attribute,
    Group,
    AttributeGroup,
    Notation,
}

impl SymbolSpace {
    pub(super) const ALL: [Self; 6] = [
        Self::Type,
        Self::Element,
        Self::Attribute,
        Self::Group,
        Self::AttributeGroup,
        Self::Notation,
    ];

    pub(super) fn of(tag: &str) -> Option<Self> {
        Some(match tag {
            "simpleType" | "complexType" => Self::Type,
            "element" => Self::Element,
            "attribute" => Self::Attribute,
            "group" => Self::Group,
            "attributeGroup" => Self::AttributeGroup,
            "notation" => Self::Notation,
            _ => return None,
        })
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Type => "type",
            Self::Element => "global element",
            Self::Attribute => "global attribute",
            Self::Group => "group",
            Self::AttributeGroup => "attribute group",
            Self::Notation => "notation",
        }
    }
}

pub(super) type DefinitionId = usize;

#[derive(Clone, Copy)]
pub(super) struct GlobalDefinition<'d> {
    pub(super) space: SymbolSpace,
    pub(super) name: Name,
    pub(super) node: Node<'d>,
    pub(super) unit: UnitId,
    /// Whether it is a child of an `xs:redefine`.
    pub(super) is_redefinition: bool,
    /// The definition that it redefines, if that was found.
    pub(super) original: Option<DefinitionId>,
}

#[derive(Default)]
pub(super) struct Globals<'d> {
    pub(super) definitions: Vec<GlobalDefinition<'d>>,
    by_name: HashMap<(SymbolSpace, Name), DefinitionId>,
}

type DefinitionsByName = HashMap<(SymbolSpace, Name), SmallVec<[DefinitionId; 1]>>;

impl<'d> Globals<'d> {
    pub(super) fn collect(units: &mut SchemaUnits<'d>) -> Self {
        let mut globals = Self::default();
        let mut same_name = DefinitionsByName::default();
        let vocabularies: Vec<_> = units.vocabularies().collect();
        // With overrides one document can make several units, which share what is not replaced.
        let has_overrides = units.list.iter().any(|unit| !unit.overrides.is_empty());
        let mut seen = HashSet::default();
        for (id, unit) in units.list.iter().enumerate() {
            let mut add = |node: Node<'d>, space, name: Name, is_redefinition: bool| {
                let is_copy = has_overrides && !seen.insert((node, unit.target))
                    || !is_redefinition
                        && (space == SymbolSpace::Type
                            && built_in::named(name, units.version).is_some()
                            || vocabularies.contains(&unit.target)
                                && same_name.get(&(space, name)).is_some_and(|earlier| {
                                    earlier
                                        .iter()
                                        .any(|&it| !globals.definitions[it].is_redefinition)
                                }));
                if !is_copy {
                    same_name.entry((space, name)).or_default().push(globals.definitions.len());
                    globals.definitions.push(GlobalDefinition {
                        space,
                        name,
                        node,
                        unit: id,
                        is_redefinition,
                        original: None,
                    });
                }
            };
            for definition in definitions(unit.root, units.version) {
                let TopLevelDefinition { space, local_name, node, is_replacement } = definition;
                // The children of an `xs:override` count where they replace something.
                if is_replacement && node.parent().is_some_and(|parent| tag(parent) == "override") {
                    continue;
                }
                let name = Name::new(unit.target, local_name);
                match unit.overrides.replacing(node) {
                    [] => add(node, space, name, is_replacement),
                    nodes => nodes.iter().for_each(|&node| add(node, space, name, is_replacement)),
                }
            }
        }
        globals.link_redefinitions(units, &same_name);
        globals.name_definitions(units);
        globals
    }

    pub(super) fn find(&self, space: SymbolSpace, name: Name) -> Option<DefinitionId> {
        self.by_name.get(&(space, name)).copied()
    }

    pub(super) fn names(&self, space: SymbolSpace) -> impl Iterator<Item = Name> + Clone {
        self.definitions.iter().filter(move |it| it.space == space).map(|it| it.name)
    }

    fn link_redefinitions(&mut self, units: &mut SchemaUnits<'d>, same_name: &DefinitionsByName) {
        let mut reach = None;
        for id in 0..self.definitions.len() {
            let GlobalDefinition { space, name, node, unit, is_redefinition: true, .. } =
                self.definitions[id]
            else {
                continue;
            };
            let redefine = (unit, node.parent());
            reach.take_if(|(of, _)| *of != redefine);
            let (_, distances) =
                reach.get_or_insert_with(|| (redefine, redefined_units(units, redefine)));
            // In a chain of redefinitions, the nearest one is what the redefined schema has.
            let rank = |&other: &DefinitionId| {
                let candidate = self.definitions[other];
                Some((!candidate.is_redefinition, *distances.get(&candidate.unit)?, other))
            };
            let original = same_name[&(space, name)].iter().filter_map(rank).min().map(|it| it.2);
            self.definitions[id].original = original;
            let was_loaded = units.list[unit].parts.iter().any(|part| Some(part.0) == redefine.1);
            if original.is_none() && was_loaded {
                let message =
                    format!("the redefined schema has no {} {}", space.noun(), quote(name.local()));
                let diagnostic = Diagnostic::new(codes::xsd::SRC_REDEFINE, message);
                units.diagnostics.push(diagnostic.at(attribute_or_self(node, "name").location()));
            }
        }
    }

    fn name_definitions(&mut self, units: &mut SchemaUnits<'d>) {
        let replaced: HashSet<DefinitionId> =
            self.definitions.iter().filter_map(|it| it.original).collect();
        self.by_name.reserve(self.definitions.len());
        for (id, definition) in
            self.definitions.iter().enumerate().filter(|(id, _)| !replaced.contains(id))
        {
            let first = *self.by_name.entry((definition.space, definition.name)).or_insert(id);
            if first != id {
                units.diagnostics.push(duplicate(
                    definition.space.noun(),
                    definition.node,
                    self.definitions[first].node,
                ));
            }
        }
        // Definitions that redefine each other are all replaced. Building them reports the cycle.
        for (id, definition) in
            self.definitions.iter().enumerate().filter(|(id, _)| replaced.contains(id))
        {
            self.by_name.entry((definition.space, definition.name)).or_insert(id);
        }
    }
}

/// Returns the units of the schema that an `xs:redefine` names, each with its distance in includes.
fn redefined_units(
    units: &SchemaUnits<'_>,
    (from, redefine): (UnitId, Option<Node<'_>>),
) -> HashMap<UnitId, usize> {
    let named = units.list[from].parts.iter().filter(|part| Some(part.0) == redefine);
    let mut queue: std::collections::VecDeque<_> = named.map(|part| (part.1, 0)).collect();
    let mut distances = HashMap::default();
    while let Some((unit, distance)) = queue.pop_front() {
        if unit != from && !distances.contains_key(&unit) {
            distances.insert(unit, distance);
            queue.extend(units.list[unit].parts.iter().map(|part| (part.1, distance + 1)));
        }
    }
    distances
}

pub(super) fn duplicate(noun: &str, second: Node<'_>, first: Node<'_>) -> Diagnostic {
    let name = quote(token(second, "name").unwrap_or(tag(second)));
    let help = match std::ptr::eq(first.document(), second.document()) {
        true => "rename or remove one of them",
        false => "rename one of them, or load only one of the two documents",
    };
    Diagnostic::new(codes::xsd::SCH_PROPS_CORRECT, format!("the {noun} {name} is defined twice"))
        .at(attribute_or_self(second, "name").location())
        .with_related(attribute_or_self(first, "name").location(), "first defined here")
        .with_help(help)
}
