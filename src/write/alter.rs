//! Schema changes and drops. They wait for all writers, and then work on the latest state.

use std::ops::ControlFlow::Break;

use foldhash::HashSet;

use super::{build, require};
use crate::error::{At, Kind, Result};
use crate::packed::{KeyRange, key};
use crate::schema::{NodeType, Predicate, Schema, TYPE_PREDICATE, declare_predicate, declare_type};
use crate::store::{Access, Database, load_schema};
use crate::syntax::{self, Declarations};

pub fn with_schema_locked(database: &dyn Database, work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
    require(database, Access::Admin)?;
    require_all_rows(database)?;
    database.lock_for_alter()?;
    database.on_latest(work)
}

pub(super) fn require_all_rows(database: &dyn Database) -> Result<()> {
    if database.sees_all_rows() {
        return Ok(());
    }
    Err(Kind::Privilege
        .error("this needs every triple, but row-level security applies to this role")
        .hint("Run it as the owner of the tables, or as a role with BYPASSRLS."))
}

pub fn alter(database: &dyn Database, text: &str) -> Result<()> {
    require(database, Access::Admin)?;
    let declarations = syntax::parse_schema(text)?;
    // Applications restate their schema at each start, which should not hold up anyone.
    let mut is_needed = true;
    database.on_latest(&mut || differences(database, &declarations).map(|found| is_needed = !found.is_empty()))?;
    if !is_needed {
        return Ok(());
    }
    with_schema_locked(database, &mut || {
        for difference in differences(database, &declarations)? {
            match difference {
                Difference::Predicate { old: None, new, .. } => database.add_predicate(&new)?,
                Difference::Predicate { old: Some(old), new, span } => change(database, &old, &new).at(span)?,
                Difference::Type(node_type) => database.put_type(&node_type)?,
            }
        }
        Ok(())
    })
}

enum Difference {
    Predicate { old: Option<std::rc::Rc<Predicate>>, new: Predicate, span: crate::error::Span },
    Type(NodeType),
}

fn differences(database: &dyn Database, declarations: &Declarations) -> Result<Vec<Difference>> {
    let (schema, types) = (load_schema(database, None)?, foldhash::HashSet::from_iter(database.types()?));
    let (mut differences, mut declared) = (Vec::new(), Vec::new());
    let mut names = HashSet::default();
    let mut check_once = |name: &syntax::Name, what: &'static str| match names.insert((what, name.text.clone())) {
        true => Ok(()),
        false => {
            Err(Kind::DuplicateName.error(format!("the {what} \"{}\" is declared twice", name.text)).at(name.span))
        }
    };
    for declaration in &declarations.predicates {
        check_once(&declaration.name, "predicate")?;
        let old = schema.get(&declaration.name.text).cloned();
        let new = declare_predicate(declaration, old.as_deref(), &|name| database.tokenizer_type(name))?;
        if old.as_deref() != Some(&new) {
            declared.push(new.clone());
            differences.push(Difference::Predicate { old, new, span: declaration.name.span });
        }
    }
    let known = Schema::new(schema.iter().map(|it| Predicate::clone(it)).chain(declared).collect());
    for declaration in &declarations.types {
        check_once(&declaration.name, "type")?;
        let node_type = declare_type(declaration, &known)?;
        differences.extend((!types.contains(&node_type)).then_some(Difference::Type(node_type)));
    }
    Ok(differences)
}

fn change(database: &dyn Database, old: &Predicate, new: &Predicate) -> Result<()> {
    let obstacle = if old.is_edge() != new.is_edge() {
        Some("between edges and values")
    } else if old.is_password() != new.is_password() {
        Some("to or from a password")
    } else {
        (old.list && !new.list).then_some("from a list to a single value")
    };
    if let Some(change) = obstacle
        && has_data(database, old)?
    {
        return Err(Kind::TypeMismatch
            .error(format!("\"{}\" has data, so it cannot change {change}", old.name))
            .hint(format!("To start afresh: SELECT dql_drop_predicate('{}');", old.name.replace('\'', "''"))));
    }
    database.replace_predicate(new)?;
    database.refresh();
    build::bring_up_to_date(database, old, new)
}

fn has_data(database: &dyn Database, predicate: &Predicate) -> Result<bool> {
    let mut found = false;
    let mut stop = || {
        found = true;
        Ok(Break(()))
    };
    if predicate.is_edge() {
        database.edges_after(predicate.id, (0, 0), &mut |_| stop())?;
    } else {
        database.values_after(predicate.id, 0, &mut |_| stop())?;
    }
    Ok(found)
}

pub fn drop_predicate(database: &dyn Database, name: &str) -> Result<()> {
    if name == TYPE_PREDICATE {
        return Err(Kind::Misuse.error(format!("{TYPE_PREDICATE} is built in and cannot be dropped")));
    }
    with_schema_locked(database, &mut || {
        for predicate in database.predicates(Some(&[name.into()]))? {
            database.remove_rows(Some(predicate.id))?;
            build::remove(database, key::predicate_range(predicate.id))?;
            database.remove_predicates(Some(predicate.id))?;
        }
        Ok(())
    })
}

pub fn drop_type(database: &dyn Database, name: &str) -> Result<()> {
    with_schema_locked(database, &mut || database.remove_types(Some(name)))
}

pub fn drop_data(database: &dyn Database) -> Result<()> {
    with_schema_locked(database, &mut || {
        database.remove_rows(None)?;
        build::remove(database, KeyRange::with_prefix(&[]))
    })
}

pub fn drop_all(database: &dyn Database) -> Result<()> {
    drop_data(database)?;
    with_schema_locked(database, &mut || database.remove_predicates(None).and_then(|()| database.remove_types(None)))
}

/// Derives everything from the rows again, with this release's tokenizers.
pub fn rebuild(database: &dyn Database) -> Result<()> {
    with_schema_locked(database, &mut || {
        build::remove(database, KeyRange::with_prefix(&[]))?;
        for stored in Schema::new(database.predicates(None)?).iter() {
            let mut predicate = Predicate::clone(stored);
            predicate.indexes.iter_mut().for_each(|index| index.version = index.tokenizer.version());
            if predicate != **stored {
                database.replace_predicate(&predicate)?;
            }
            build::everything(database, &predicate)?;
        }
        Ok(())
    })
}
