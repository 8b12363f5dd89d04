//! Gives every node of the input one uid, whichever file or batch it turns up in.
//!
//! The first pass numbers the new nodes in the order of the input. Later passes meet them in the same order.

use foldhash::{HashMap, HashSet};
use serde_json::json;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::terms::{Node, Visitor, parse_number};
use crate::database::Database;
use crate::failure::{Failure, Result};

const MAX_UID: u64 = i64::MAX as u64;

/// The server keeps new nodes away from a uid below this as soon as it is told of it.
const RESERVED_UIDS: u64 = 1 << 62;

/// How many IRIs are looked up in the graph at once.
const LOOKUP: usize = 10_000;

/// Stands for a name of any length. As two halves it needs no padding.
type Digest = [u64; 2];

fn digest(name: &str, is_iri: bool) -> Digest {
    let hash = xxh3_128_with_seed(name.as_bytes(), is_iri.into());
    [hash as u64, (hash >> 64) as u64]
}

fn check_range(uid: u64) -> Result<u64> {
    if uid <= MAX_UID {
        return Ok(uid);
    }
    Err(Failure::new(format_args!("the uid {uid:#x} is out of range"))
        .hint(format_args!("Uids end at {MAX_UID:#x}. With --new-uids, every node gets a new one.")))
}

/// The nodes that the first pass has met so far.
#[derive(Default)]
pub struct Census {
    new_uids: bool,
    numbers: HashMap<Digest, u64>,
    count: u64,
    /// With `new_uids` all explicit uids; otherwise those that cannot be reserved.
    explicit: HashSet<u64>,
    highest_reserved: u64,
    pub has_iris: bool,
    pending_iris: Vec<String>,
    /// The uids of those numbers whose IRI the graph has already.
    existing: HashMap<u64, u64>,
}

impl Census {
    pub fn new(new_uids: bool) -> Census {
        Census { new_uids, ..Census::default() }
    }

    /// Returns a stand-in for the node's uid.
    pub fn add(&mut self, node: Node) -> Result<u64> {
        let number = match node {
            Node::Uid(uid) if self.new_uids || check_range(uid)? >= RESERVED_UIDS => {
                self.explicit.insert(uid);
                return Ok(uid);
            }
            Node::Uid(uid) => {
                self.highest_reserved = self.highest_reserved.max(uid);
                return Ok(uid);
            }
            Node::Blank(name) => *self.numbers.entry(digest(name, false)).or_insert(self.count),
            Node::Iri(name) => *self.numbers.entry(digest(name, true)).or_insert_with(|| {
                self.has_iris = true;
                self.pending_iris.push(name.into());
                self.count
            }),
            Node::Unnamed => self.count,
        };
        self.count = self.count.max(number + 1);
        Ok(!number)
    }

    pub fn is_lookup_due(&self) -> bool {
        self.pending_iris.len() >= LOOKUP
    }

    /// Finds the nodes that an earlier load made for the IRIs met since the last call, if the graph has any `xid`.
    pub fn look_up_iris(&mut self, graph: Option<&Database>) -> Result<()> {
        let iris = std::mem::take(&mut self.pending_iris);
        let Some(graph) = graph.filter(|_| !iris.is_empty()) else { return Ok(()) };
        graph.run("SET LOCAL dql.allow_scan = on")?;
        let request = "query known($iris: string) { known(func: eq(xid, $iris)) { uid xid } }";
        for node in graph.query_block(request, &json!({ "iris": iris }), "known")? {
            let names = node["xid"].as_array().map_or(std::slice::from_ref(&node["xid"]), Vec::as_slice);
            let numbers = names.iter().filter_map(|name| self.numbers.get(&digest(name.as_str()?, true)));
            for (&number, uid) in numbers.zip(node["uid"].as_str().and_then(parse_number).into_iter().cycle()) {
                self.existing.entry(number).or_insert(uid);
            }
        }
        Ok(())
    }

    /// Sets uids aside for all new nodes, clear of all that the input writes itself.
    pub fn allocate(self, database: &Database) -> Result<Uids> {
        let mut explicit = Vec::from_iter(self.explicit);
        explicit.sort_unstable();
        let (renumbered, kept) = if self.new_uids { (Some(explicit), Vec::new()) } else { (None, explicit) };
        let count = self.count + renumbered.as_ref().map_or(0, Vec::len) as u64;
        let bounds = [count.max(1).to_string(), self.highest_reserved.to_string()];
        let first = loop {
            let statement = "SELECT dql.allocate_uids($1::bigint, $2::bigint)";
            let first = database.run_with(statement, &bounds.each_ref().map(String::as_str))?.number()?;
            if kept.get(kept.partition_point(|&uid| uid < first)).is_none_or(|&uid| uid - first >= count) {
                break first;
            }
        };
        Ok(Uids { first, count, renumbered, numbers: self.numbers, existing: self.existing })
    }
}

pub struct Uids {
    first: u64,
    count: u64,
    /// In order, which their new uids keep. They come before the numbered nodes.
    renumbered: Option<Vec<u64>>,
    numbers: HashMap<Digest, u64>,
    existing: HashMap<u64, u64>,
}

impl Uids {
    pub fn new_nodes(&self) -> u64 {
        self.count - self.existing.len() as u64
    }
}

/// A later pass over the input.
pub struct Numbering<'a> {
    uids: &'a Uids,
    namespace: Option<u64>,
    next_number: u64,
    /// The IRIs that have just become nodes, each of which needs its `xid`.
    pub new_iris: Vec<(u64, String)>,
}

impl<'a> Numbering<'a> {
    pub fn new(uids: &'a Uids, namespace: Option<u64>) -> Self {
        Numbering { uids, namespace, next_number: 0, new_iris: Vec::new() }
    }

    fn known_uid(&mut self, node: Node) -> Option<u64> {
        let Uids { first, count, renumbered, numbers, existing } = self.uids;
        let renumbered = renumbered.as_deref().unwrap_or_default();
        let number = match node {
            Node::Uid(uid) => return Some(first + renumbered.binary_search(&uid).ok()? as u64),
            Node::Blank(name) => *numbers.get(&digest(name, false))?,
            Node::Iri(name) => *numbers.get(&digest(name, true))?,
            Node::Unnamed => self.next_number,
        };
        let is_first_sight = number == self.next_number;
        self.next_number += u64::from(is_first_sight);
        if let Some(&uid) = existing.get(&number) {
            return Some(uid);
        }
        let uid = first + Some(renumbered.len() as u64 + number).filter(|offset| offset < count)?;
        if let (Node::Iri(name), true) = (node, is_first_sight) {
            self.new_iris.push((uid, name.into()));
        }
        Some(uid)
    }
}

impl Visitor for Numbering<'_> {
    fn admits(&mut self, namespace: u64) -> bool {
        self.namespace.is_none_or(|chosen| chosen == namespace)
    }

    fn uid(&mut self, node: Node) -> Result<u64> {
        match node {
            Node::Uid(uid) if self.uids.renumbered.is_none() => check_range(uid),
            node => self.known_uid(node).ok_or_else(|| Failure::new("the file changed during the load")),
        }
    }
}
