//! The first pass over the input, which learns all that no single batch can show.

use std::collections::BTreeSet;
use std::ops::ControlFlow::Continue;

use super::namespaces::Namespaces;
use super::nodes::Census;
use super::places::{Place, each_record};
use super::progress;
use super::schema::Declared;
use super::shapes::Shapes;
use super::terms::{Node, Triple, Visitor, rewrite};
use crate::arguments::Load;
use crate::database::Database;
use crate::failure::Result;
use crate::input::Source;

pub struct Survey {
    pub records: u64,
    pub internal_triples: u64,
    pub census: Census,
    pub witnesses: BTreeSet<u64>,
    pub plural: Vec<(String, Place)>,
}

struct Surveyor<'a> {
    namespaces: &'a mut Namespaces,
    census: Census,
    shapes: Shapes<'a>,
    internal_triples: u64,
    position: u64,
    place: Place,
}

pub fn survey(
    database: &Database,
    sources: &[Source],
    options: &Load,
    declared: &Declared,
    namespaces: &mut Namespaces,
) -> Result<Survey> {
    let (census, shapes) = (Census::new(options.new_uids), Shapes::new(declared));
    let mut surveyor =
        Surveyor { namespaces, census, shapes, internal_triples: 0, position: 0, place: Place::default() };
    let graph_with_iris = declared.is_text("xid").then_some(database);
    let (progress, mut line) = (progress::reading(sources.iter().map(|source| source.size).sum()), String::new());
    let records = each_record(sources, &progress, |record, position, place| {
        (surveyor.position, surveyor.place) = (position, place);
        line.clear();
        if let Err(failure) = rewrite(record, &mut surveyor, &mut line)
            && options.skip_bad.is_none()
        {
            return Err(place.locate(failure, sources));
        }
        if surveyor.census.is_lookup_due() {
            surveyor.census.look_up_iris(graph_with_iris)?;
        }
        Ok(Continue(()))
    })?;
    let Surveyor { mut census, mut shapes, internal_triples, .. } = surveyor;
    census.look_up_iris(graph_with_iris)?;
    let witnesses = std::mem::take(&mut shapes.witnesses);
    Ok(Survey { records, internal_triples, census, witnesses, plural: shapes.into_plural() })
}

impl Visitor for Surveyor<'_> {
    fn admits(&mut self, namespace: u64) -> bool {
        self.namespaces.admits(namespace)
    }

    fn uid(&mut self, node: Node) -> Result<u64> {
        self.census.add(node)
    }

    fn triple(&mut self, triple: &Triple) {
        self.shapes.observe(triple, self.position, self.place);
    }

    fn internal_triple(&mut self) {
        self.internal_triples += 1;
    }
}
