//! Runs mutations and upserts.
//!
//! An upsert runs its query, locks what it would write, and runs the query again if anyone has committed meanwhile.
//! So upserts on one key wait for each other and lose no update, while those that only read the same node do not wait.

use std::collections::BTreeSet;

use compact_str::CompactString;

use super::apply::{Expect, apply};
use super::changes::{Changes, Hashes};
use super::facts::{Action, FRESH, Fact, Grounder, NewNodes, Term};
use super::{begin, infer, locks, number_new_nodes, repack};
use crate::Uid;
use crate::error::Result;
use crate::exec::{self, Results, Trace};
use crate::graph::{Attribute, Graph, NodeSet, Property};
use crate::limits::checkpoint;
use crate::packed::Patches;
use crate::plan::parameters::Parameters;
use crate::plan::{Plan, Planner};
use crate::request::Settings;
use crate::schema::{Predicate, Schema, TYPE_PREDICATE};
use crate::store::{Database, Store};
use crate::syntax::{Languages, Node, Object, Write};

pub struct Written {
    pub plan: Plan,
    /// As they were before the mutations.
    pub results: Results,
    pub uids: Vec<(CompactString, Uid)>,
}

/// What a request would write, going by one snapshot.
pub struct Draft {
    pub plan: Plan,
    pub results: Results,
    /// For each mutation its deletes and its sets, unless its condition fails.
    pub mutations: Vec<Option<(Vec<Fact>, Vec<Fact>)>>,
    new_nodes: NewNodes,
}

/// `names` are the predicates that the request mentions.
pub fn write(
    database: &dyn Database,
    request: &Write,
    names: &[CompactString],
    parameters: &Parameters,
    settings: Settings,
) -> Result<Written> {
    let mut triples = request.mutations.iter().flat_map(|mutation| &mutation.delete);
    let reads_graph = !request.query.blocks.is_empty() || triples.any(|triple| triple.predicate.is_none());
    let schema = begin(database, names)?;
    let gives_back = reads_graph && !database.is_repeatable() && database.may_give_back();
    let mut attempt = Attempt {
        database,
        request,
        names,
        parameters,
        settings,
        reads_graph,
        gives_back,
        schema,
        locks: BTreeSet::new(),
    };
    let (draft, mut mutations) = loop {
        let mut settled = None;
        let mut settle = || attempt.settle().map(|found| settled = found).map(|()| settled.is_some());
        if gives_back { database.tentatively(&mut settle) } else { settle() }?;
        match settled {
            Some(settled) => break settled,
            None => attempt.schema = begin(database, names)?,
        }
    };

    let first = number_new_nodes(database, &mut mutations, draft.new_nodes.count())?;
    let mut patches = Patches::default();
    for (position, changes) in mutations.into_iter().enumerate() {
        if position > 0 {
            database.refresh();
        }
        let is_new = |node: Uid| node >= first;
        let all_new = changes.set_edges.iter().all(|row| is_new(row.subject) || !row.single && is_new(row.object))
            && changes.set_values.iter().all(|row| is_new(row.subject));
        apply(database, changes, if all_new { Expect::Nothing } else { Expect::OldRows }, &mut patches)?;
    }
    repack::store(database, patches)?;
    Ok(Written { plan: draft.plan, results: draft.results, uids: draft.new_nodes.into_uids(first) })
}

struct Attempt<'a> {
    database: &'a dyn Database,
    request: &'a Write,
    names: &'a [CompactString],
    parameters: &'a Parameters<'a>,
    settings: Settings,
    reads_graph: bool,
    /// Whether its locks are given back when it does not settle.
    gives_back: bool,
    schema: Schema,
    /// All that any look has wanted. They only grow, so that attempts come to an end.
    locks: BTreeSet<i64>,
}

impl Attempt<'_> {
    /// Looks and locks until a look wants no further lock. `None` if it wants one below one that is held: waiting for
    /// that could deadlock, so all are to be given back and taken again in order.
    fn settle(&mut self) -> Result<Option<(Draft, Vec<Changes>)>> {
        let database = self.database;
        if !self.locks.is_empty() {
            database.lock_keys(&Vec::from_iter(self.locks.iter().copied()))?;
            database.refresh();
        }
        loop {
            let (draft, mutations) = self.look()?;
            let highest = self.locks.last().copied();
            let mut wanted = locks::needed(&mutations)?;
            wanted.retain(|&lock| self.locks.insert(lock));
            match wanted.first() {
                None => return Ok(Some((draft, mutations))),
                Some(&lowest) if self.gives_back && Some(lowest) < highest => return Ok(None),
                Some(_) => database.lock_keys(&wanted)?,
            }
            if database.is_repeatable() {
                locks::check_keys_unchanged(database, &mutations)?;
            }
            if !(database.refresh() && self.reads_graph) {
                return Ok(Some((draft, mutations)));
            }
        }
    }

    /// What the request would change, going by the current snapshot. It declares the predicates that are missing.
    fn look(&mut self) -> Result<(Draft, Vec<Changes>)> {
        let database = self.database;
        loop {
            checkpoint()?;
            if self.reads_graph {
                database.begin_look();
            }
            let (store, schema) = (Store::new(database), &self.schema);
            let mut draft = draft(&store, schema, self.request, self.parameters, self.settings, None)?;
            let sets = draft.mutations.iter().flatten().flat_map(|(_, sets)| sets);
            if infer::add_missing(database, schema, sets, false)? {
                self.schema = begin(database, self.names)?;
                continue;
            }
            let mutations = std::mem::take(&mut draft.mutations).into_iter().flatten();
            let mutations = mutations.map(|facts| changes(database, &store, schema, facts)).collect::<Result<_>>()?;
            if !self.reads_graph || database.end_look() {
                return Ok((draft, mutations));
            }
        }
    }
}

/// Runs the query, and grounds the triples of each mutation whose condition holds. It writes nothing.
pub fn draft(
    graph: &dyn Graph,
    schema: &Schema,
    request: &Write,
    parameters: &Parameters,
    settings: Settings,
    trace: Option<&std::cell::RefCell<Trace>>,
) -> Result<Draft> {
    let mut planner = Planner::new(schema, parameters, settings.allow_scan);
    let mut guards = Vec::new();
    for mutation in &request.mutations {
        guards.push(mutation.condition.as_ref().map(|condition| planner.guard(condition)).transpose()?);
        for triple in mutation.delete.iter().chain(&mutation.set) {
            if let Node::Variable(name) = &triple.subject {
                planner.variable(name);
            }
            if let Object::Node(Node::Variable(name)) | Object::Variable(name) = &triple.object {
                planner.variable(name);
            }
        }
    }
    let plan = planner.plan(&request.query)?;
    let results = exec::execute(&plan, graph, settings.execution, trace)?;

    let bindings: foldhash::HashMap<_, _> =
        plan.variables.iter().map(|it| it.name.as_str()).zip(&results.variables).collect();
    let variable = |name: &str| bindings.get(name).copied();
    let mut grounder = Grounder { schema, parameters, variable: &variable, new_nodes: NewNodes::default() };
    let mut mutations = Vec::new();
    for (mutation, guard) in request.mutations.iter().zip(guards) {
        if !guard.map_or(Ok(true), |guard| results.satisfies(&guard))? {
            mutations.push(None);
            continue;
        }
        let (mut deletes, mut sets) = (Vec::new(), Vec::new());
        for (triples, action, facts) in
            [(&mutation.delete, Action::Delete, &mut deletes), (&mutation.set, Action::Set, &mut sets)]
        {
            for triple in triples {
                grounder.ground(triple, action, &mut |fact| {
                    facts.push(fact);
                    Ok(())
                })?;
            }
        }
        mutations.push(Some((deletes, sets)));
    }
    let new_nodes = grounder.new_nodes;
    drop(bindings);
    Ok(Draft { plan, results, mutations, new_nodes })
}

fn changes(
    database: &dyn Database,
    graph: &dyn Graph,
    schema: &Schema,
    (deletes, sets): (Vec<Fact>, Vec<Fact>),
) -> Result<Changes> {
    let mut changes = Changes::default();
    let predicate_of = |fact: &Fact| fact.predicate.as_ref().and_then(|name| schema.get(name));
    for fact in &deletes {
        checkpoint()?;
        predicate_of(fact).map(|predicate| changes.delete(predicate, fact)).transpose()?;
    }
    let emptied = deletes.iter().filter(|fact| fact.predicate.is_none() && fact.object == Term::Star);
    let emptied: NodeSet = emptied.map(|fact| fact.subject).collect();
    if !emptied.is_empty() {
        super::check_schema_is_latest(database, None)?;
        clear_nodes(graph, schema, &emptied, &mut changes)?;
    }
    for fact in sets {
        checkpoint()?;
        predicate_of(&fact).map(|predicate| changes.set(predicate, fact, Hashes::Typed)).transpose()?;
    }
    Ok(changes)
}

/// `S * *` takes from a node the predicates of its types, or all that it has if it has no type.
fn clear_nodes(graph: &dyn Graph, mentioned: &Schema, nodes: &NodeSet, changes: &mut Changes) -> Result<()> {
    let (schema, types) = (graph.schema()?, graph.types()?);
    let property = Property { predicate: Predicate::node_types().into(), languages: Languages::Untagged };
    let own_types = graph.values(&property, nodes, false)?;
    for (&node, names) in nodes.iter().zip(own_types.iter()).filter(|(_, names)| !names.is_empty()) {
        checkpoint()?;
        let own = types.iter().filter(|it| names.iter().any(|name| name.value.as_text() == Some(&it.name)));
        let fields: BTreeSet<&str> =
            own.flat_map(|it| &it.fields).map(CompactString::as_str).chain([TYPE_PREDICATE]).collect();
        fields.into_iter().filter_map(|name| schema.get(name)).for_each(|predicate| changes.clear(predicate, node));
    }
    let untyped = nodes.keep(|position, _| own_types.get(position).is_empty());
    for predicate in schema.iter().filter(|_| !untyped.is_empty()) {
        checkpoint()?;
        // An earlier mutation of this request may be about to write the predicates that it mentions.
        let is_mentioned = mentioned.get(&predicate.name).is_some();
        let counts = graph.counts(&Attribute::whole(predicate), &untyped.keep(|_, node| node & FRESH == 0))?;
        let holders =
            untyped.iter().enumerate().filter(|(position, _)| is_mentioned || counts.get(*position) > Some(&0));
        holders.for_each(|(_, &node)| changes.clear(predicate, node));
    }
    Ok(())
}
