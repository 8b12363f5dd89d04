//! A row of the view `dql.triples`, and the fact that it stands for.

use compact_str::{CompactString, ToCompactString};
use serde_json::Value as Json;

use super::facts::{Fact, Term};
use crate::Uid;
use crate::error::{Error, Kind, Result, Span};
use crate::schema::Predicate;
use crate::syntax::Shape;
use crate::value::{Facets, Geometry, ScalarType, Value};

pub struct ViewRow<'a> {
    pub subject: Uid,
    pub predicate: &'a str,
    pub object: Option<Uid>,
    /// JSON text, as are the facets.
    pub value: Option<String>,
    /// Empty for an untagged value.
    pub lang: &'a str,
    pub facets: Option<String>,
}

impl ViewRow<'_> {
    pub(super) fn text_size(&self) -> usize {
        self.predicate.len() + self.lang.len() + self.value.iter().chain(&self.facets).map(String::len).sum::<usize>()
    }

    /// `predicate` is `None` if it has not been declared.
    pub(super) fn fact(&self, predicate: Option<&Predicate>, facets: &Facets) -> Result<Fact> {
        if !self.lang.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_') {
            return Err(Kind::InvalidValue.error("a language tag has only letters, digits, \"-\" and \"_\""));
        }
        let object = match (self.object, &self.value) {
            (Some(_), None) if !self.lang.is_empty() => return Err(Kind::InvalidValue.error("an edge has no language")),
            (Some(node), None) => Term::Node(node),
            (None, Some(value)) => term(parse(value)?, predicate)?,
            (Some(_), Some(_)) => {
                return Err(Kind::InvalidArgument.error("a triple has an object or a value, not both"));
            }
            (None, None) => return Err(no_value()),
        };
        let mut stored = Vec::new();
        facets.encode(&mut stored);
        Ok(Fact {
            subject: self.subject,
            predicate: Some(self.predicate.into()),
            object,
            lang: self.lang.into(),
            facets: stored,
            shape: Shape::Unknown,
            span: Span::default(),
        })
    }

    pub(super) fn facets(&self) -> Result<Facets> {
        let misshapen = || {
            Kind::InvalidValue
                .error("facets are a JSON object of named strings, numbers and bools")
                .hint("For example: '{\"since\": 2006, \"close\": true}'")
        };
        let members = match self.facets.as_deref().map(parse).transpose()? {
            None | Some(Json::Null) => return Ok(Facets::default()),
            Some(Json::Object(members)) => members,
            Some(_) => return Err(misshapen()),
        };
        let facets = members.iter().filter(|(_, json)| !json.is_null()).map(|(key, json)| {
            let value = match json {
                Json::Bool(truth) => Some(Value::Bool(*truth)),
                Json::Number(number) => Some(Value::from_json_number(number.as_str(), None)?),
                Json::String(text) => Some(Value::facet_from_json_string(text)),
                _ => None,
            };
            Ok((key.into(), value.filter(|_| !key.is_empty()).ok_or_else(misshapen)?))
        });
        facets.collect()
    }

    /// Of a row that came from the view.
    pub(super) fn identity(&self) -> Result<Identity> {
        let Some(value) = &self.value else { return Ok(Identity::of_edge(self.subject, self.object.unwrap_or(0))) };
        let value = match parse(value)? {
            Json::Null => Value::Password(CompactString::default()),
            Json::Bool(truth) => Value::Bool(truth),
            Json::Number(number) => Value::parse(number.as_str(), ScalarType::BigFloat)?,
            Json::String(text) => Value::String(text.into()),
            Json::Array(_) => Value::parse(value, ScalarType::Vector)?,
            geometry @ Json::Object(_) => Geometry::from_json(&geometry)?.into(),
        };
        Identity::of_value(self.subject, self.lang.into(), value)
    }
}

/// Tells the rows of one predicate apart, by no more than the view shows of them.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Identity {
    pub subject: Uid,
    object: Uid,
    lang: CompactString,
    value: Vec<u8>,
}

impl Identity {
    pub fn of_edge(subject: Uid, object: Uid) -> Identity {
        Identity { subject, object, lang: CompactString::default(), value: Vec::new() }
    }

    pub fn of_value(subject: Uid, lang: CompactString, shown: Value) -> Result<Identity> {
        // JSON has one type for all numbers, and one for text and dates.
        let in_json = match shown {
            Value::Int(_) | Value::Float(_) => Value::parse(&shown.to_compact_string(), ScalarType::BigFloat)?,
            Value::Default(text) => Value::String(text),
            Value::DateTime(_) => Value::String(shown.to_compact_string()),
            other => other,
        };
        let mut value = Vec::new();
        in_json.encode(&mut value);
        Ok(Identity { subject, object: 0, lang, value })
    }
}

/// A stored value in its predicate's type. One that does not convert stays as it is: queries skip it, but the view is
/// where to find and mend it.
pub fn shown_value(stored: &[u8], scalar_type: ScalarType) -> Result<Value> {
    let value = Value::decode(stored)?;
    Ok(if value.scalar_type() == scalar_type { value } else { value.convert(scalar_type).unwrap_or(value) })
}

/// What a facet would become if it were written as the view shows it.
pub(super) fn facet_as_reread(facet: &Value) -> Value {
    match facet {
        Value::String(_) | Value::Default(_) | Value::DateTime(_) => {
            Value::facet_from_json_string(&facet.to_compact_string())
        }
        _ if facet.is_number() => {
            Value::from_json_number(&facet.to_compact_string(), None).unwrap_or_else(|_| facet.clone())
        }
        _ => facet.clone(),
    }
}

pub(super) fn in_triple(error: Error, subject: Uid, predicate: &str) -> Error {
    match error.detail {
        Some(_) => error,
        None => error.detail(format!("in a row with the subject {subject} and the predicate \"{predicate:.100}\"")),
    }
}

fn parse(json: &str) -> Result<Json> {
    // jsonb is well formed, so only its depth can be at fault.
    serde_json::from_str(json).map_err(|_| Kind::TooDeep.error("a value or facet is nested too deeply"))
}

fn term(json: Json, predicate: Option<&Predicate>) -> Result<Term> {
    let is_vector = predicate.is_some_and(|it| it.scalar_type == Some(ScalarType::Vector));
    Ok(match json {
        Json::Null => return Err(no_value()),
        _ if predicate.is_some_and(Predicate::is_edge) => {
            return Err(Kind::TypeMismatch
                .error("the predicate takes a node, not a value")
                .hint("Put the node's uid in the column object."));
        }
        Json::Bool(truth) => Term::Value(Value::Bool(truth)),
        Json::Number(number) => Term::Number(number.as_str().into()),
        Json::String(text) => Term::Value(Value::String(text.into())),
        Json::Object(_) => Term::Value(Geometry::from_json(&json)?.into()),
        Json::Array(_) if is_vector => Term::Value(Value::parse(&json.to_string(), ScalarType::Vector)?),
        Json::Array(_) => {
            return Err(Kind::TypeMismatch
                .error("a row holds one value, not an array")
                .hint("Make a row of each member with jsonb_array_elements, or declare a float32vector."));
        }
    })
}

fn no_value() -> Error {
    Kind::InvalidArgument
        .error("a triple needs an object or a value, and null is neither")
        .hint("Leave such rows out, with WHERE … IS NOT NULL.")
}
