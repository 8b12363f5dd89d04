//! Checks a declaration, and works out the predicate or type that it asks for.

use foldhash::HashSet;

use super::{Index, IndexId, NodeType, Predicate, Schema, TYPE_PREDICATE};
use crate::error::{At, Kind, Result};
use crate::index::Tokenizer;
use crate::syntax::{PredicateDeclaration, TokenizerDeclaration, TypeDeclaration};
use crate::value::ScalarType;

/// Names are keys of B-trees, whose entries end at about 2,700 bytes.
const LONGEST_NAME: usize = 2000;

/// Tells the type that a custom tokenizer takes, if there is one of that name.
pub type CustomTokenizers<'a> = &'a dyn Fn(&str) -> Result<Option<ScalarType>>;

/// Refuses a name that no new predicate or type may have.
pub fn check_name(name: &str) -> Result<()> {
    if name.len() > LONGEST_NAME {
        return Err(Kind::Limit.error(format!("a name may have {LONGEST_NAME} bytes, not {}", name.len())));
    }
    let fault = if name.starts_with("dgraph.") {
        "names that start with \"dgraph.\" are reserved"
    } else if matches!(name, "uid" | "_predicate_") {
        "it is reserved"
    } else if name.is_empty() {
        "it is empty"
    } else if name.starts_with('~') {
        "\"~\" marks a reverse edge"
    } else if name.contains(['@', '|']) {
        "\"@\" marks a language and \"|\" a facet"
    } else if name.contains(|c: char| c.is_whitespace() || c.is_control()) {
        "it holds white space"
    } else {
        return Ok(());
    };
    Err(Kind::Misuse.error(format!("\"{name}\" cannot be a name: {fault}")))
}

/// The predicate as declared. It keeps the ids of those of `old`'s indexes that need no rebuilding.
pub fn declare_predicate(
    declaration: &PredicateDeclaration,
    old: Option<&Predicate>,
    custom: CustomTokenizers,
) -> Result<Predicate> {
    let mut new = Predicate {
        id: old.map_or(0, |old| old.id),
        name: declaration.name.text.clone(),
        scalar_type: declaration.scalar_type,
        list: declaration.list,
        last_index: old.map_or(0, |old| old.last_index),
        reverse: declaration.reverse,
        lang: declaration.lang,
        upsert: declaration.upsert || declaration.unique,
        unique: declaration.unique,
        no_conflict: declaration.no_conflict,
        ..Predicate::default()
    };
    let kept = old.filter(|old| old.scalar_type == new.scalar_type);
    for written in &declaration.tokenizers {
        let tokenizer = tokenizer_for(&new, written, custom).at(written.name.span)?;
        let built = kept.and_then(|old| old.current_indexes().find(|index| index.tokenizer == tokenizer));
        let id = built.map_or_else(|| next_index(&mut new, old), |index| index.id);
        new.indexes.push(Index { id, version: tokenizer.version(), tokenizer });
    }
    if declaration.count {
        new.count_index = Some(kept.and_then(|old| old.count_index).unwrap_or_else(|| next_index(&mut new, old)));
    }
    check_directives(&new).at(declaration.name.span)?;
    Ok(new)
}

fn next_index(new: &mut Predicate, old: Option<&Predicate>) -> IndexId {
    let taken = |id| old.is_some_and(|old| old.count_index == Some(id) || old.indexes.iter().any(|it| it.id == id));
    loop {
        new.last_index = new.last_index.wrapping_add(1);
        if !taken(new.last_index) {
            return new.last_index;
        }
    }
}

fn tokenizer_for(predicate: &Predicate, written: &TokenizerDeclaration, custom: CustomTokenizers) -> Result<Tokenizer> {
    let name = &written.name.text;
    let (tokenizer, takes) = match Tokenizer::from_declaration(name, &written.options)? {
        Some(built_in) => (built_in.clone(), built_in.scalar_type()),
        None => (Tokenizer::Custom(name.clone()), custom(name)?),
    };
    let Some(takes) = takes else {
        return Err(Kind::UndefinedName
            .error(format!("no tokenizer is named \"{name}\""))
            .hint("A custom tokenizer is made with dql_create_tokenizer().")
            .suggest(name, Tokenizer::BUILT_IN.iter().copied()));
    };
    if predicate.scalar_type != Some(takes) {
        return Err(Kind::TypeMismatch.error(format!(
            "the tokenizer {name} takes {takes}, but \"{}\" is of type {}",
            predicate.name,
            predicate.type_name()
        )));
    }
    let clashes = |other: &Tokenizer| other.name() == tokenizer.name() || other.is_ordered() && tokenizer.is_ordered();
    match predicate.indexes.iter().find(|index| clashes(&index.tokenizer)) {
        Some(index) => Err(Kind::DuplicateName
            .error(format!("\"{}\" cannot have a {name} index beside its {} index", predicate.name, index.tokenizer))),
        None => Ok(tokenizer),
    }
}

fn check_directives(predicate: &Predicate) -> Result<()> {
    if predicate.name == TYPE_PREDICATE {
        let built_in = Predicate::node_types();
        if *predicate != built_in {
            return Err(Kind::Misuse.error(format!("{TYPE_PREDICATE} can only be declared as it is: {built_in}")));
        }
        return Ok(());
    }
    check_name(&predicate.name)?;
    let fault = if predicate.reverse && !predicate.is_edge() {
        "@reverse is for edges only"
    } else if predicate.lang && (predicate.list || predicate.scalar_type != Some(ScalarType::String)) {
        "@lang is for single strings only"
    } else if predicate.list && predicate.is_password() {
        "a password cannot be a list"
    } else if predicate.unique && predicate.indexes.is_empty() {
        "@unique needs an index"
    } else if predicate.upsert && predicate.indexes.is_empty() && !predicate.is_edge() {
        "@upsert needs an index"
    } else {
        return Ok(());
    };
    Err(Kind::Misuse.error(format!("\"{}\" cannot be declared so: {fault}", predicate.name)))
}

pub fn declare_type(declaration: &TypeDeclaration, schema: &Schema) -> Result<NodeType> {
    let name = &declaration.name.text;
    check_name(name).at(declaration.name.span)?;
    let mut seen = HashSet::default();
    for field in &declaration.fields {
        let predicate = field.text.strip_prefix('~').unwrap_or(&field.text);
        if schema.get(predicate).is_none() {
            return Err(Kind::UndefinedName
                .error(format!("the type {name} names \"{predicate}\", which is not a predicate"))
                .at(field.span)
                .hint("Declare the predicate, in this text or before it."));
        }
        if !seen.insert(&field.text) {
            return Err(Kind::DuplicateName
                .error(format!("the type {name} names \"{}\" twice", field.text))
                .at(field.span));
        }
    }
    Ok(NodeType { name: name.clone(), fields: declaration.fields.iter().map(|field| field.text.clone()).collect() })
}
