//! The values of a request's `$parameters`.

use compact_str::{CompactString, ToCompactString};
use foldhash::HashMap;
use serde_json::Value as Json;

use crate::Uid;
use crate::error::{At, Error, Kind, Result, Span};
use crate::limits::checkpoint;
use crate::syntax::{Literal, LiteralForm, Name, Parameter};
use crate::value::{ScalarType, Value};

/// Values by name, with or without the `$`.
pub type Arguments = serde_json::Map<String, Json>;

pub struct Parameters<'a> {
    declared: HashMap<&'a str, &'a Parameter>,
    arguments: &'a Arguments,
    /// A mutation has no place to declare its parameters.
    must_declare: bool,
}

impl<'a> Parameters<'a> {
    pub fn bind(declared: &'a [Parameter], arguments: &'a Arguments, must_declare: bool) -> Result<Parameters<'a>> {
        let by_name = declared.iter().rev().map(|parameter| (parameter.name.text.as_str(), parameter)).collect();
        let parameters = Parameters { declared: by_name, arguments, must_declare };
        for parameter in declared {
            checkpoint()?;
            let Name { text: name, span } = &parameter.name;
            parameters.check(parameter).map_err(|error| error.context(format_args!("${name}"))).at(*span)?;
        }
        Ok(parameters)
    }

    fn check(&self, parameter: &Parameter) -> Result<()> {
        let Some(value) = self.value(parameter) else {
            let missing = || Kind::InvalidArgument.error("a value is required").hint("Pass it in the vars argument.");
            return if parameter.required { Err(missing()) } else { Ok(()) };
        };
        let texts = match parameter.scalar_type {
            ScalarType::Int | ScalarType::Float | ScalarType::Bool => members(&value),
            _ => vec![text_of(&value)],
        };
        texts.iter().try_for_each(|text| match parameter.scalar_type {
            ScalarType::Int => parse_integer(text).map(drop),
            ScalarType::Password => Ok(()),
            other => Value::parse(text, other).map(drop),
        })
    }

    fn given(&self, name: &str) -> Option<&'a Json> {
        self.arguments.get(&*(CompactString::const_new("$") + name)).or_else(|| self.arguments.get(name))
    }

    /// As in Dgraph, an empty string counts as no value.
    fn value(&self, parameter: &Parameter) -> Option<Json> {
        let given = self.given(&parameter.name.text).filter(|value| !value.is_null() && value.as_str() != Some(""));
        given.cloned().or_else(|| parameter.default.as_deref().map(Json::from))
    }

    fn declaration(&self, name: &str) -> Option<&'a Parameter> {
        self.declared.get(name).copied()
    }

    fn json(&self, name: &str, span: Span) -> Result<Json> {
        match (self.declaration(name), self.given(name)) {
            (Some(parameter), _) => Ok(self.value(parameter).unwrap_or_else(|| Json::from(""))),
            (None, Some(given)) if !self.must_declare => Ok(given.clone()),
            (None, _) => Err(self.undefined(name).at(span)),
        }
    }

    /// For a mutation, where taking a missing value or a null for an empty string would overwrite data.
    pub fn to_write(&self, name: &Name) -> Result<Json> {
        let declared = self.declaration(&name.text).and_then(|parameter| self.value(parameter));
        declared.or_else(|| self.given(&name.text).cloned()).ok_or_else(|| self.undefined(&name.text).at(name.span))
    }

    fn undefined(&self, name: &str) -> Error {
        if self.must_declare {
            let error = Kind::UndefinedName.error(format!("${name} is not declared"));
            error
                .hint(format!("Start the request with: query q(${name}: string)"))
                .suggest(name, self.declared.keys().copied())
        } else {
            let error = Kind::UndefinedName.error(format!("${name} has no value"));
            let given = self.arguments.keys().map(|key| key.trim_start_matches('$'));
            error.hint("Pass it in the vars argument.").suggest(name, given)
        }
    }

    pub fn text(&self, literal: &Literal) -> Result<CompactString> {
        match literal.form {
            LiteralForm::Parameter => Ok(text_of(&self.json(&literal.text, literal.span)?)),
            _ => Ok(literal.text.clone()),
        }
    }

    /// The literal's text, or the members of the array that a parameter holds.
    pub fn texts(&self, literal: &Literal) -> Result<Vec<CompactString>> {
        match literal.form {
            LiteralForm::Parameter => Ok(members(&self.json(&literal.text, literal.span)?)),
            _ => Ok(vec![literal.text.clone()]),
        }
    }

    /// An optional argument, which a parameter without a value leaves out.
    pub fn optional<T>(&self, literal: Option<&Literal>, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        let Some(literal) = literal else { return Ok(None) };
        let text = self.text(literal)?;
        if text.is_empty() && literal.form == LiteralForm::Parameter {
            return Ok(None);
        }
        parse(&text).map(Some).at(literal.span)
    }

    /// The value in its declared type, or else in its JSON type.
    pub fn typed(&self, name: &Name) -> Result<Value> {
        let value = self.json(&name.text, name.span)?;
        match (self.declaration(&name.text), &value) {
            (Some(parameter), _) => Value::parse(&text_of(&value), parameter.scalar_type),
            (None, Json::Number(number)) => Value::from_json_number(number.as_str(), None),
            (None, Json::Bool(truth)) => Ok(Value::Bool(*truth)),
            (None, Json::Array(_)) => Value::parse(&text_of(&value), ScalarType::Vector),
            (None, _) => Ok(Value::String(text_of(&value))),
        }
        .at(name.span)
    }
}

pub fn text_of(value: &Json) -> CompactString {
    value.as_str().map_or_else(|| value.to_compact_string(), CompactString::from)
}

fn members(value: &Json) -> Vec<CompactString> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().map(text_of).collect()
}

pub fn parse_integer(text: &str) -> Result<i64> {
    let parsed = match text.strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    parsed.map_err(|_| Kind::InvalidValue.error(format!("\"{text:.60}\" is not a whole number of 64 bits")))
}

pub fn parse_count(text: &str) -> Result<usize> {
    usize::try_from(parse_integer(text)?)
        .map_err(|_| Kind::InvalidArgument.error(format!("{text} must not be negative")))
}

pub fn parse_float(text: &str) -> Result<f64> {
    Ok(Value::parse(text, ScalarType::Float)?.as_f64().unwrap_or_default())
}

/// One uid, or a list of them in square brackets.
pub fn parse_uids(text: &str) -> Result<Vec<Uid>> {
    let Some(list) = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
        return Ok(vec![crate::uid::parse(text.trim())?]);
    };
    let members = list.split(',').map(|member| member.trim().trim_matches('"'));
    members.filter(|member| !member.is_empty()).map(crate::uid::parse).collect()
}
