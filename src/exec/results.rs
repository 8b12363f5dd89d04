//! What evaluation leaves for the reply: levels of nodes, with a column for each field.

use std::rc::Rc;

use compact_str::CompactString;

use super::Binding;
use crate::Uid;
use crate::graph::{Cell, Lists, NodeSet};
use crate::plan::{Body, Field};
use crate::value::{Facets, Value};

#[derive(Default)]
pub struct Results {
    /// One for each block of the plan.
    pub outcomes: Vec<Outcome>,
    /// Side by side rather than nested, so that the edges of a recursion can share the next level.
    pub levels: Vec<Level>,
    pub variables: Vec<Binding>,
    /// Whether the default cap cut a sorted list.
    pub capped: bool,
}

#[derive(Default)]
pub enum Outcome {
    #[default]
    Nothing,
    /// The root nodes, as the targets of one parent.
    Nodes(Data),
    Totals(Vec<(Rc<Field>, Option<Value>)>),
    Paths(Vec<Path>),
}

pub type LevelId = usize;

/// The distinct nodes at one place in a query, however many paths lead to them.
pub struct Level {
    pub nodes: NodeSet,
    pub body: Rc<Body>,
    pub columns: Vec<Column>,
    /// The level and column that lead here, except under `@recurse`.
    pub parent: Option<(LevelId, usize)>,
}

pub struct Column {
    pub field: Rc<Field>,
    pub data: Data,
    /// The nodes that an expanded field applies to; any other field applies to all.
    pub applies: Option<NodeSet>,
}

/// Lists and vectors have one entry for each node of the level.
pub enum Data {
    /// The field needs nothing stored, or has nothing to give.
    None,
    Cells(Lists<Cell>),
    Counts(Vec<usize>),
    Scalars(Vec<Option<Value>>),
    Branch(Branch),
    /// `None` for a parent without targets.
    Groups(Vec<Option<Vec<Group>>>),
}

pub struct Branch {
    pub links: Lists<Link>,
    /// Empty unless the field uses facets.
    pub facets: Vec<Facets>,
    pub level: LevelId,
}

#[derive(Clone, Copy)]
pub struct Link {
    /// A position among the nodes reached.
    pub target: u32,
    /// A position among the facets.
    pub origin: u32,
}

pub struct Group {
    /// One for each key; `None` for a key that no node has.
    pub keys: Vec<Option<GroupKey>>,
    /// One for each total.
    pub totals: Vec<Option<Value>>,
}

#[derive(Clone)]
pub enum GroupKey {
    Node(Uid),
    Value(Value),
}

pub struct Path {
    pub start: Uid,
    pub steps: Vec<PathStep>,
    pub weight: f64,
}

pub struct PathStep {
    pub edge: CompactString,
    pub node: Uid,
    /// The weight facet, with the key that it prints under.
    pub weight: Option<(CompactString, Value)>,
}
