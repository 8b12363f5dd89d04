//! Turns JSON objects into triples.

use std::fmt::Write;
use std::hash::{BuildHasher, RandomState};

use compact_str::{CompactString, format_compact};
use foldhash::HashMap;
use serde_json::{Map, Value as Json};

use super::nquads::Action;
use super::text::{excerpt, node, not_a_node, refuse_nul, tagged_predicate};
use super::tree::Name;
use super::triple::{FacetValue, Node, Object, Shape, Triple};
use crate::error::{Error, Kind, Result, Span};
use crate::limits::{Limit, checkpoint};
use crate::value::{Geometry, Value};

pub(super) type JsonObject = Map<String, Json>;
type Facets = Vec<(CompactString, FacetValue)>;

/// What all the objects of one text share.
pub(super) struct Converter {
    /// Whether `"uid(v)"` and `"val(v)"` are variables rather than text.
    has_query: bool,
    /// Random, so that the names of nodes without a uid meet neither the user's nor those of another text.
    salt: u64,
    unnamed_nodes: u64,
}

impl Converter {
    pub fn new(has_query: bool) -> Self {
        Converter { has_query, salt: RandomState::new().hash_one(()), unnamed_nodes: 0 }
    }

    /// `place` says where `object` stands in the text; an error's detail continues it down to the faulty key.
    pub fn triples(&mut self, object: &JsonObject, action: Action, place: &dyn Fn() -> String) -> Result<Vec<Triple>> {
        let mut walk = Walk { converter: self, action, path: Vec::new(), triples: Vec::new() };
        match walk.outermost(object) {
            Ok(()) => Ok(walk.triples),
            Err(error) => Err(error.detail(walk.describe_path(place()))),
        }
    }
}

enum Step<'j> {
    Key(&'j str),
    Index(usize),
}

struct Walk<'c, 'j> {
    converter: &'c mut Converter,
    action: Action,
    /// Left as it is by an error, which it then describes.
    path: Vec<Step<'j>>,
    triples: Vec<Triple>,
}

/// One key of one object.
struct Slot<'s, 'j> {
    subject: &'s Node,
    key: &'j str,
    shape: Shape,
}

impl<'j> Walk<'_, 'j> {
    fn describe_path(&self, mut path: String) -> String {
        for step in &self.path {
            // Writing to a string cannot fail.
            let _ = match step {
                Step::Key(key) if path.is_empty() => write!(path, "{}", excerpt(key)),
                Step::Key(key) => write!(path, ".{}", excerpt(key)),
                Step::Index(index) => write!(path, "[{index}]"),
            };
        }
        if path.is_empty() { "in the outermost object".into() } else { format!("at {path}") }
    }

    fn within<T>(&mut self, step: Step<'j>, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        checkpoint()?;
        self.path.push(step);
        Limit::Nesting.check(self.path.len())?;
        let result = work(self)?;
        self.path.pop();
        Ok(result)
    }

    fn outermost(&mut self, object: &'j JsonObject) -> Result<()> {
        let Some(subject) = self.identify(object)? else { return Ok(()) };
        if self.action == Action::Delete && object.len() == 1 {
            let (lang, facets, span) = Default::default();
            let (object, shape) = (Object::Star, Shape::Unknown);
            self.triples.push(Triple { subject, predicate: None, object, lang, facets, shape, span });
            return Ok(());
        }
        self.describe(&subject, object)
    }

    /// The node that an object stands for; none if it is empty.
    fn identify(&mut self, object: &'j JsonObject) -> Result<Option<Node>> {
        if let Some(uid) = object.get("uid").filter(|uid| !is_unset(uid)) {
            return self.within(Step::Key("uid"), |walk| walk.named_node(uid)).map(Some);
        }
        if self.action == Action::Delete {
            return Err(Kind::InvalidArgument
                .error("every object in a delete needs a \"uid\"")
                .hint("To delete nodes by their values, find them with a \"query\" and write \"uid(v)\"."));
        }
        if object.keys().all(|key| key == "uid" || key.contains('|')) {
            return Ok(None);
        }
        let Converter { salt, unnamed_nodes, .. } = self.converter;
        *unnamed_nodes += 1;
        Ok(Some(Node::Blank(format_compact!("dg.{salt:x}.{unnamed_nodes}"))))
    }

    fn named_node(&self, uid: &Json) -> Result<Node> {
        let written = match uid {
            Json::String(text) => text.as_str(),
            Json::Number(number) => number.as_str(),
            _ => return Err(Kind::InvalidValue.error("a \"uid\" is a string or a number")),
        };
        refuse_nul(written)?;
        if let Some(variable) = self.variable(written, "uid(") {
            return Ok(Node::Variable(variable));
        }
        match node(written)? {
            Node::Iri(_) if self.action != Action::Load || uid.is_number() => Err(not_a_node(written)),
            node => Ok(node),
        }
    }

    fn variable(&self, text: &str, opening: &str) -> Option<Box<Name>> {
        let inside = text.strip_prefix(opening)?.strip_suffix(')')?.trim();
        let is_name = !inside.is_empty() && inside.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c));
        (self.converter.has_query && is_name).then(|| Box::new(Name { text: inside.into(), span: Span::default() }))
    }

    /// Adds the triples of an object's keys.
    fn describe(&mut self, subject: &Node, object: &'j JsonObject) -> Result<()> {
        let mut facets_by_key: HashMap<&str, Vec<_>> = HashMap::default();
        for (key, facet, value) in facet_entries(object) {
            facets_by_key.entry(key).or_default().push((facet, value));
        }
        for (key, value) in object.iter().filter(|(key, _)| *key != "uid" && !key.contains('|')) {
            let facets = facets_by_key.remove(key.as_str()).unwrap_or_default();
            self.within(Step::Key(key), |walk| match value {
                Json::Array(members) => walk.list(&Slot { subject, key, shape: Shape::List }, members, &facets),
                _ => walk.member(&Slot { subject, key, shape: Shape::Single }, value, facets),
            })?;
        }
        Ok(())
    }

    fn list(&mut self, slot: &Slot<'_, 'j>, members: &'j [Json], facets: &[(&'j str, &'j Json)]) -> Result<()> {
        // Beside a list of nodes, a facet belongs to the edge that leads to this object.
        let holds_values = members.iter().any(|member| as_node(member).is_none());
        let mut facets = if holds_values { facets_by_position(facets)? } else { HashMap::default() };
        members.iter().enumerate().try_for_each(|(index, member)| {
            self.within(Step::Index(index), |walk| walk.member(slot, member, facets.remove(&index).unwrap_or_default()))
        })
    }

    fn member(&mut self, slot: &Slot<'_, 'j>, value: &'j Json, facets: Vec<(&str, &Json)>) -> Result<()> {
        if let Some(target) = as_node(value) {
            if target.is_empty() {
                return Ok(());
            }
            let Some(node) = self.identify(target)? else { return Ok(()) };
            let own =
                facet_entries(target).filter(|(key, ..)| *key == slot.key).map(|(_, facet, value)| (facet, value));
            self.push(slot, Object::Node(node.clone()), facet_values(own)?)?;
            return self.describe(&node, target);
        }
        let object = match value {
            Json::Null if slot.shape == Shape::List => return Err(Kind::InvalidValue.error("a list cannot hold null")),
            Json::Null if self.action == Action::Delete => Object::Star,
            Json::Null => return Ok(()),
            Json::Bool(truth) => Object::Value(Value::Bool(*truth)),
            Json::Number(number) => Object::Number(number.as_str().into()),
            Json::String(text) => self.string(text)?,
            Json::Object(_) => Object::Value(Value::Geo(Geometry::from_json(value)?.into())),
            Json::Array(_) => return Err(Kind::InvalidValue.error("a list cannot hold a list")),
        };
        self.push(slot, object, facet_values(facets)?)
    }

    fn string(&self, text: &str) -> Result<Object> {
        refuse_nul(text)?;
        Ok(match (self.variable(text, "uid("), self.variable(text, "val(")) {
            (Some(nodes), _) => Object::Node(Node::Variable(nodes)),
            (_, Some(values)) => Object::Variable(values),
            _ => Object::Value(Value::String(text.into())),
        })
    }

    fn push(&mut self, slot: &Slot, object: Object, facets: Facets) -> Result<()> {
        refuse_nul(slot.key)?;
        let (predicate, lang) = tagged_predicate(slot.key)?;
        if !lang.is_empty() && matches!(object, Object::Node(_)) {
            return Err(Kind::InvalidValue.error("an edge has no language"));
        }
        self.triples.push(Triple {
            subject: slot.subject.clone(),
            predicate: Some(predicate.into()),
            object,
            lang: lang.into(),
            facets,
            shape: slot.shape,
            span: Span::default(),
        });
        Ok(())
    }
}

/// Programs write these for a field that they have not filled in.
fn is_unset(uid: &Json) -> bool {
    uid.is_null() || uid.as_u64() == Some(0) || matches!(uid.as_str(), Some("" | "0" | "0x0"))
}

/// Every object is a node, except a GeoJSON geometry.
fn as_node(value: &Json) -> Option<&JsonObject> {
    value.as_object().filter(|keys| !(keys.len() == 2 && keys.contains_key("type") && keys.contains_key("coordinates")))
}

/// The entries `key|facet: value` of an object.
fn facet_entries(object: &JsonObject) -> impl Iterator<Item = (&str, &str, &Json)> {
    object.iter().filter(|(_, value)| !value.is_null()).filter_map(|(written, value)| {
        let (key, facet) = written.split_once('|')?;
        Some((key, facet, value))
    })
}

fn facets_by_position<'j>(facets: &[(&'j str, &'j Json)]) -> Result<HashMap<usize, Vec<(&'j str, &'j Json)>>> {
    let mut by_position: HashMap<usize, Vec<_>> = HashMap::default();
    for &(facet, values) in facets {
        let malformed = || bad_facet(facet, "of a list must map positions to values, like {\"0\": 5}");
        for (written, value) in values.as_object().ok_or_else(malformed)? {
            checkpoint()?;
            let position = written.parse().map_err(|_| malformed())?;
            by_position.entry(position).or_default().extend((!value.is_null()).then_some((facet, value)));
        }
    }
    Ok(by_position)
}

fn facet_values<'j>(entries: impl IntoIterator<Item = (&'j str, &'j Json)>) -> Result<Facets> {
    let mut facets = Facets::new();
    for (facet, value) in entries {
        checkpoint()?;
        refuse_nul(facet)?;
        let value = match value {
            _ if facet.is_empty() => return Err(bad_facet(facet, "needs a name after the \"|\"")),
            Json::Bool(truth) => Value::Bool(*truth),
            Json::Number(number) => Value::from_json_number(number.as_str(), None)?,
            Json::String(text) => refuse_nul(text).map(|()| Value::facet_from_json_string(text))?,
            _ => return Err(bad_facet(facet, "must be a string, a number or a bool")),
        };
        facets.push((facet.into(), FacetValue::Value(value)));
    }
    facets.sort_by(|(a, _), (b, _)| a.cmp(b));
    // The positions "1" and "01" are the same.
    facets.dedup_by(|(a, _), (b, _)| a == b);
    Ok(facets)
}

fn bad_facet(facet: &str, fault: &str) -> Error {
    Kind::InvalidValue.error(format!("the facet \"{}\" {fault}", excerpt(facet)))
}
