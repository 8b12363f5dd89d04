//! Applies schema files, without what an export adds to them, and reads the schema back.

use foldhash::{HashMap, HashSet};
use serde_json::{Value as Json, json};

use super::namespaces::Namespaces;
use super::terms::{is_internal_name, parse_number};
use crate::database::Database;
use crate::failure::{Failure, Result};
use crate::input::Source;

/// The graph's predicates, as a schema query describes them.
pub struct Declared(HashMap<String, Json>);

impl Declared {
    pub fn read(database: &Database) -> Result<Declared> {
        let predicates = database.query_block("schema {}", &json!({}), "schema")?.into_iter();
        Ok(Declared(predicates.filter_map(|it| Some((it["predicate"].as_str()?.into(), it))).collect()))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn is_list(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(|it| it["list"] == true)
    }

    pub fn has_lang(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(|it| it["lang"] == true)
    }

    pub fn type_of(&self, name: &str) -> Option<&str> {
        self.0.get(name)?["type"].as_str()
    }

    pub fn is_text(&self, name: &str) -> bool {
        matches!(self.type_of(name), Some("string" | "default"))
    }
}

/// All files go in one call, since a type in one may name a predicate in another.
pub fn apply(database: &Database, sources: &[Source], namespaces: &mut Namespaces) -> Result<()> {
    let texts = sources.iter().map(Source::text).collect::<Result<Vec<_>>>()?;
    let (mut whole, mut earlier) = (String::new(), HashSet::default());
    for text in &texts {
        let defined = append_wanted(text, &earlier, namespaces, &mut whole);
        earlier.extend(defined);
    }
    namespaces.check_is_unambiguous()?;
    if whole.trim().is_empty() {
        return Ok(());
    }
    database.call("dql_alter($1)", &[&whole]).map(drop).map_err(|failure| locate(failure, sources, &texts))
}

/// A role that may only write gets the predicate inferred instead, without an index.
pub fn declare_xid(database: &Database) -> Result<()> {
    match database.attempt(|| database.call("dql_alter($1)", &["xid: string @index(exact) @upsert ."])) {
        Err(failure) if !failure.is_about_privilege() => Err(failure),
        _ => Ok(()),
    }
}

enum Definition<'a> {
    Predicate(&'a str),
    Type(&'a str),
}

/// Leaves blank the lines of Dgraph's own definitions, of other namespaces, and of types that each group of an export
/// repeats. It goes by the lines of an export; the server reads any other layout unchanged.
fn append_wanted<'a>(
    text: &'a str,
    earlier: &HashSet<&str>,
    namespaces: &mut Namespaces,
    whole: &mut String,
) -> Vec<&'a str> {
    let (mut types, mut in_unwanted_type) = (Vec::new(), false);
    for line in text.lines() {
        let (namespace, rest) = split_namespace(line);
        let is_foreign = namespace.is_some_and(|namespace| !namespaces.admits(namespace));
        let is_wanted = match definition(rest) {
            _ if in_unwanted_type => false,
            Definition::Type(name) => {
                in_unwanted_type = is_foreign || is_internal_name(name) || earlier.contains(name);
                types.extend((!in_unwanted_type).then_some(name));
                !in_unwanted_type
            }
            Definition::Predicate(name) => !is_foreign && !is_internal_name(name),
        };
        in_unwanted_type &= !line.contains('}');
        whole.extend([if is_wanted { line } else { "" }, "\n"]);
    }
    types
}

fn split_namespace(line: &str) -> (Option<u64>, &str) {
    let split = line.trim_start().strip_prefix('[').and_then(|rest| rest.split_once(']'));
    split.map_or((None, line), |(number, rest)| (parse_number(number), rest))
}

/// A field of a type counts as a predicate.
fn definition(line: &str) -> Definition<'_> {
    fn name(text: &str) -> &str {
        let text = text.trim_start();
        let name = match text.strip_prefix('<') {
            Some(iri) => iri.split('>').next(),
            None => text.split([' ', '\t', ':', '{']).next(),
        };
        name.unwrap_or_default()
    }
    match line.trim_start().strip_prefix("type ").filter(|_| line.contains('{')) {
        Some(rest) => Definition::Type(name(rest)),
        None => Definition::Predicate(name(line)),
    }
}

fn locate(mut failure: Failure, sources: &[Source], texts: &[String]) -> Failure {
    let Some((mut line, column)) = failure.position else { return failure };
    for (index, (source, text)) in sources.iter().zip(texts).enumerate() {
        let lines = text.lines().count();
        if line <= lines || index + 1 == sources.len() {
            failure.position = Some((line, column));
            return failure.within(&source.name, text);
        }
        line -= lines;
    }
    failure
}
