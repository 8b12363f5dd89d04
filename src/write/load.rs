//! Loads N-Quads or JSON in bulk.

use std::rc::Rc;

use compact_str::CompactString;
use foldhash::HashMap;

use super::apply::{Expect, apply};
use super::changes::{Changes, Hashes};
use super::facts::{Action, Fact, Grounder, NewNodes};
use super::{begin, infer, number_new_nodes, repack};
use crate::error::Result;
use crate::packed::Patches;
use crate::plan::parameters::{Arguments, Parameters};
use crate::schema::{Predicate, Schema};
use crate::store::Database;
use crate::syntax::{self, Triple};

/// Returns the number of triples read.
pub fn load(database: &dyn Database, text: &str) -> Result<u64> {
    if syntax::looks_like_json(text) {
        load_triples(database, syntax::parse_json_triples(text))
    } else {
        load_triples(database, syntax::parse_nquads(text))
    }
}

fn load_triples(database: &dyn Database, triples: impl Iterator<Item = Result<Triple>>) -> Result<u64> {
    let (built_in, no_arguments) = (begin(database, &[])?, Arguments::new());
    let parameters = Parameters::bind(&[], &no_arguments, true)?;
    let mut grounder =
        Grounder { schema: &built_in, parameters: &parameters, variable: &|_| None, new_nodes: NewNodes::default() };
    let mut loader =
        Loader { database, predicates: HashMap::default(), changes: Changes::default(), undeclared: Vec::new() };
    let mut count = 0;
    for triple in triples {
        grounder.ground(&triple?, Action::Set, &mut |fact| loader.add(fact))?;
        count += 1;
    }
    let mut changes = [loader.finish(&built_in)?];
    number_new_nodes(database, &mut changes, grounder.new_nodes.count())?;
    drop(grounder);

    let ([changes], mut patches) = (changes, Patches::default());
    apply(database, changes, Expect::Nothing, &mut patches)?;
    repack::fold_or_store(database, patches)?;
    Ok(count)
}

struct Loader<'a> {
    database: &'a dyn Database,
    /// Each name met so far, and whether it is declared.
    predicates: HashMap<CompactString, Option<Rc<Predicate>>>,
    changes: Changes,
    /// These wait until the end, since any of them may show that their predicate is a list.
    undeclared: Vec<Fact>,
}

impl Loader<'_> {
    fn add(&mut self, fact: Fact) -> Result<()> {
        let Some(name) = &fact.predicate else { return Ok(()) };
        if !self.predicates.contains_key(name) {
            let schema = begin(self.database, std::slice::from_ref(name))?;
            self.predicates.insert(name.clone(), schema.get(name).cloned());
        }
        match &self.predicates[name] {
            Some(predicate) => self.changes.set(predicate, fact, Hashes::Recognised),
            None => {
                self.undeclared.push(fact);
                Ok(())
            }
        }
    }

    fn finish(mut self, built_in: &Schema) -> Result<Changes> {
        infer::add_missing(self.database, built_in, self.undeclared.iter(), true)?;
        self.predicates.retain(|_, predicate| predicate.is_some());
        std::mem::take(&mut self.undeclared).into_iter().try_for_each(|fact| self.add(fact))?;
        Ok(self.changes)
    }
}
