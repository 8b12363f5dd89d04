//! Grounds triples: puts nodes and values in the place of blank names, variables and parameters.

use compact_str::{CompactString, format_compact};
use foldhash::HashMap;
use serde_json::Value as Json;

use crate::Uid;
use crate::error::{At, Kind, Result, Span};
use crate::exec::{Binding, Content};
use crate::limits::checkpoint;
use crate::plan::parameters::{Parameters, parse_uids, text_of};
use crate::schema::Schema;
use crate::syntax::{FacetValue, Name, Node, Object, Shape, Triple};
use crate::value::{Facets, Value};

/// Marks a node that has no uid yet; the other bits number it within its request.
pub const FRESH: Uid = 1 << 63;

#[derive(Clone, Debug)]
pub struct Fact {
    pub subject: Uid,
    /// `None` is the `*` of `S * *`.
    pub predicate: Option<CompactString>,
    pub object: Term,
    pub lang: CompactString,
    /// In their stored form.
    pub facets: Vec<u8>,
    pub shape: Shape,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Node(Uid),
    /// Stored in the predicate's type.
    Value(Value),
    /// A literal with an RDF type, which it keeps.
    Typed(Value),
    Number(CompactString),
    Star,
}

/// The nodes that a request makes, by the names that its reply lists them under.
#[derive(Default)]
pub struct NewNodes {
    numbers: HashMap<CompactString, Uid>,
}

impl NewNodes {
    fn make(&mut self, name: &CompactString) -> Uid {
        match self.numbers.get(name) {
            Some(&node) => node,
            None => {
                let node = FRESH | self.numbers.len() as Uid;
                self.numbers.insert(name.clone(), node);
                node
            }
        }
    }

    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    /// Names and uids, once the first has its uid.
    pub fn into_uids(self, first: Uid) -> Vec<(CompactString, Uid)> {
        let mut uids: Vec<_> = self.numbers.into_iter().map(|(name, node)| (name, first + (node & !FRESH))).collect();
        uids.sort_unstable_by_key(|(_, uid)| *uid);
        uids
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Set,
    Delete,
}

pub struct Grounder<'a> {
    pub schema: &'a Schema,
    pub parameters: &'a Parameters<'a>,
    pub variable: &'a dyn Fn(&str) -> Option<&'a Binding>,
    pub new_nodes: NewNodes,
}

impl Grounder<'_> {
    pub fn ground(&mut self, triple: &Triple, action: Action, emit: &mut dyn FnMut(Fact) -> Result<()>) -> Result<()> {
        self.facts(triple, action, emit).at(triple.span)
    }

    fn facts(&mut self, triple: &Triple, action: Action, emit: &mut dyn FnMut(Fact) -> Result<()>) -> Result<()> {
        let (subjects, facets) = (self.nodes(&triple.subject, action)?, self.facets(triple)?);
        let (objects, shape) = self.objects(triple, action)?;
        for subject in subjects {
            let own = match &triple.object {
                Object::Variable(name) => self.value_at(name, subject)?.map(Term::Value),
                _ => None,
            };
            for object in objects.iter().cloned().chain(own) {
                checkpoint()?;
                let (predicate, lang) = (triple.predicate.clone(), triple.lang.clone());
                emit(Fact { subject, predicate, object, lang, facets: facets.clone(), shape, span: triple.span })?;
            }
        }
        Ok(())
    }

    fn binding(&self, name: &Name) -> Result<&Binding> {
        (self.variable)(&name.text)
            .ok_or_else(|| Kind::UndefinedName.error(format!("the variable \"{}\" is not defined", name.text)))
    }

    fn value_at(&self, name: &Name, subject: Uid) -> Result<Option<Value>> {
        let binding = self.binding(name)?;
        Ok(match &binding.content {
            Content::Whole(value) => value.clone(),
            _ => binding.nodes.position(subject).and_then(|position| binding.values().get(position)).cloned(),
        })
    }

    fn nodes(&mut self, node: &Node, action: Action) -> Result<Vec<Uid>> {
        match node {
            Node::Uid(uid) => Ok(vec![*uid]),
            Node::Blank(name) => Ok(self.new_node(name, action)),
            Node::Variable(name) => match &self.binding(name)?.nodes {
                nodes if nodes.is_empty() => Ok(self.new_node(&format_compact!("uid({})", name.text), action)),
                nodes => nodes.iter().map(|&node| crate::uid::storable(node)).collect(),
            },
            Node::Parameter(name) => self.parameter_nodes(name, action),
            Node::Iri(text) => {
                Err(Kind::InvalidValue.error(format!("<{text:.60}> is neither a uid nor a blank node")).hint(
                    "Write a uid like <0x1f>, or _:name for a new node. The command `dql load` turns IRIs into nodes.",
                ))
            }
        }
    }

    /// A delete makes no node, but may name one that an earlier mutation of the request made.
    fn new_node(&mut self, name: &CompactString, action: Action) -> Vec<Uid> {
        match action {
            Action::Set => vec![self.new_nodes.make(name)],
            Action::Delete => self.new_nodes.numbers.get(name).copied().into_iter().collect(),
        }
    }

    fn parameter_nodes(&mut self, name: &Name, action: Action) -> Result<Vec<Uid>> {
        let text = text_of(&self.parameters.to_write(name)?);
        match text.strip_prefix("_:") {
            Some(blank) => Ok(self.new_node(&blank.into(), action)),
            None => {
                parse_uids(&text).and_then(|uids| uids.into_iter().map(crate::uid::storable).collect()).at(name.span)
            }
        }
    }

    /// The objects that are the same for every subject.
    fn objects(&mut self, triple: &Triple, action: Action) -> Result<(Vec<Term>, Shape)> {
        let terms = match &triple.object {
            Object::Node(node) => self.nodes(node, action)?.into_iter().map(Term::Node).collect(),
            Object::Value(value) if triple.shape == Shape::Unknown && !matches!(value, Value::Default(_)) => {
                vec![Term::Typed(value.clone())]
            }
            Object::Value(value) => vec![Term::Value(value.clone())],
            Object::Number(digits) => vec![Term::Number(digits.clone())],
            Object::Star => vec![Term::Star],
            Object::Variable(_) => Vec::new(),
            Object::Parameter(name) => return self.parameter_objects(triple, name, action),
        };
        Ok((terms, triple.shape))
    }

    /// An array gives one triple for each member, unless it is a vector; null gives none.
    fn parameter_objects(&mut self, triple: &Triple, name: &Name, action: Action) -> Result<(Vec<Term>, Shape)> {
        let predicate = triple.predicate.as_ref().and_then(|name| self.schema.get(name));
        let json = self.parameters.to_write(name)?;
        let is_vector = predicate.is_some_and(|it| it.scalar_type == Some(crate::value::ScalarType::Vector));
        let term = |json: &Json| match json {
            Json::Null => None,
            Json::Number(number) => Some(Term::Number(number.as_str().into())),
            Json::Bool(truth) => Some(Term::Value(Value::Bool(*truth))),
            other => Some(Term::Value(Value::String(text_of(other)))),
        };
        Ok(match &json {
            Json::Null => (Vec::new(), triple.shape),
            _ if predicate.is_some_and(|it| it.is_edge()) => {
                (self.parameter_nodes(name, action)?.into_iter().map(Term::Node).collect(), triple.shape)
            }
            Json::Array(members) if !is_vector => (members.iter().filter_map(term).collect(), Shape::List),
            single => (term(single).into_iter().collect(), triple.shape),
        })
    }

    fn facets(&self, triple: &Triple) -> Result<Vec<u8>> {
        let (mut facets, mut stored) = (Vec::new(), Vec::new());
        for (key, facet) in &triple.facets {
            let value = match facet {
                FacetValue::Value(value) => value.clone(),
                FacetValue::Parameter(name) => match self.parameters.to_write(name)? {
                    Json::Null => continue,
                    Json::Array(_) | Json::Object(_) => {
                        return Err(Kind::InvalidValue.error("a facet is a string, a number or a bool").at(name.span));
                    }
                    _ => match self.parameters.typed(name)? {
                        Value::String(text) => Value::facet_from_json_string(&text),
                        other => other,
                    },
                },
            };
            facets.push((key.clone(), value));
        }
        if !facets.is_empty() {
            Facets::from_iter(facets).encode(&mut stored);
        }
        Ok(stored)
    }
}
