//! Finds the nodes in a JSON object, by the rules of the server.

use serde_json::{Map, Value as Json};

use super::terms::{Node, Object, Triple, Visitor, is_internal, parse_namespace};
use crate::failure::{Failure, Result};

type Keys = Map<String, Json>;

pub fn rewrite(text: &str, visitor: &mut impl Visitor, line: &mut String) -> Result<()> {
    if !text.starts_with('{') {
        return Err(Failure::new("expected a JSON object"));
    }
    let mut object: Keys = serde_json::from_str(text).map_err(|error| explain(error.into(), text))?;
    if let Some(namespace) = object.get("namespace").and_then(Json::as_str).and_then(parse_namespace) {
        if !visitor.admits(namespace) {
            return Ok(());
        }
        object.shift_remove("namespace");
    }
    if is_mutation(&object) {
        let failure = Failure::new("a load takes nodes, but this object is a mutation");
        return Err(failure.hint("Use dql_mutate in SQL. If it is a node, give it a \"uid\"."));
    }
    let keys = object.len();
    object.retain(|key, value| !is_predicate(key) || !is_internal(key, value.as_str().unwrap_or_default()));
    (object.len()..keys).for_each(|_| visitor.internal_triple());
    if object.keys().any(|key| is_predicate(key)) {
        visit(&mut object, visitor)?;
        line.push_str(&Json::Object(object).to_string());
    }
    Ok(())
}

fn is_mutation(object: &Keys) -> bool {
    const KEYS: [&str; 7] = ["set", "delete", "mutations", "cond", "query", "variables", "vars"];
    let holds_objects = |key: &&str| object.get(*key).is_some_and(|value| value.is_object() || value[0].is_object());
    KEYS[..3].iter().any(holds_objects) && object.keys().all(|key| KEYS.contains(&key.as_str()))
}

fn explain(failure: Failure, text: &str) -> Failure {
    if text.trim_start_matches('{').trim_start().starts_with("set") {
        return failure.hint("A load takes bare triples. For a mutation such as { set { … } }, use `dql query`.");
    }
    failure
}

/// Gives the object and those inside it their uids. The parser has limited how deep they go.
fn visit(object: &mut Keys, visitor: &mut impl Visitor) -> Result<Option<u64>> {
    let node = match object.get("uid").filter(|uid| !is_unset(uid)) {
        None => object.keys().any(|key| is_predicate(key)).then_some(Node::Unnamed),
        Some(Json::String(name)) => Node::parse(name),
        Some(Json::Number(number)) => number.as_u64().map(Node::Uid),
        Some(_) => None,
    };
    let Some(subject) = node.map(|node| visitor.uid(node)).transpose()? else { return Ok(None) };
    // First, so that a predicate named "set" does not make the object look like a mutation.
    object.shift_insert(0, "uid".into(), format!("{subject:#x}").into());
    for (key, value) in object.iter_mut().filter(|(key, _)| is_predicate(key)) {
        let (predicate, lang) = key.rsplit_once('@').unwrap_or((key, ""));
        let (members, in_list) = match value {
            Json::Array(members) => (members.as_mut_slice(), true),
            single => (std::slice::from_mut(single), false),
        };
        for member in members {
            let is_fraction = member.is_number() && !member.is_i64();
            let written;
            let object = match member {
                Json::Null => None,
                Json::Object(target) if !is_geometry(target) => visit(target, visitor)?.map(Object::Node),
                value => {
                    written = value.to_string();
                    Some(Object::Value(&written))
                }
            };
            if let Some(object) = object {
                visitor.triple(&Triple { subject, predicate, lang, object, in_list, is_fraction });
            }
        }
    }
    Ok(Some(subject))
}

fn is_predicate(key: &str) -> bool {
    key != "uid" && !key.contains('|')
}

fn is_unset(uid: &Json) -> bool {
    match uid {
        Json::String(text) => ["", "0", "0x0"].contains(&text.as_str()),
        _ => uid.is_null() || *uid == 0,
    }
}

fn is_geometry(object: &Keys) -> bool {
    object.len() == 2 && ["type", "coordinates"].iter().all(|key| object.contains_key(*key))
}
