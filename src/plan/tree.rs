//! A query once it has been checked: names are resolved, parameters bound, and literals have their types.

use std::cell::OnceCell;
use std::ops::RangeInclusive;
use std::rc::Rc;

use compact_str::CompactString;

use super::Comparison;
use crate::Uid;
use crate::error::Span;
use crate::graph::{Attribute, Edge, NodeSet, Property};
use crate::index::{Matcher, Metric, Quantifier};
use crate::schema::Predicate;
use crate::value::{Aggregation, BinaryOp, UnaryOp, Value};

pub struct Plan {
    /// As written.
    pub blocks: Vec<Block>,
    /// Positions of the blocks, each after those whose variables it needs.
    pub order: Vec<usize>,
    pub variables: Vec<Variable>,
}

/// A position in [`Plan::variables`].
pub type VariableId = usize;

/// Names one pair of braces.
pub type ScopeId = usize;

pub struct Variable {
    pub name: CompactString,
    /// The braces whose nodes the variable's values belong to.
    pub scope: ScopeId,
    /// A derived variable has a higher rank than all that it is derived from.
    pub rank: usize,
}

pub struct Block {
    pub name: CompactString,
    pub prints: bool,
    pub variable: Option<VariableId>,
    pub kind: BlockKind,
}

pub enum BlockKind {
    Nodes {
        root: Condition,
        step: Step,
        recursion: Option<Recursion>,
        ignore_reflex: bool,
    },
    /// Aggregates of whole variables, and math on them.
    Totals(Rc<Body>),
    Shortest(Shortest),
}

#[derive(Clone, Copy)]
pub struct Recursion {
    /// Levels of nodes, the root included.
    pub depth: Option<usize>,
    pub looping: bool,
}

pub struct Shortest {
    pub from: Nodes,
    pub to: Nodes,
    pub edges: Vec<(Edge, Step)>,
    pub paths: usize,
    pub max_edges: usize,
    pub weights: RangeInclusive<f64>,
    pub span: Span,
}

/// What becomes of the nodes that a root function finds or an edge reaches.
#[derive(Clone)]
pub struct Step {
    pub filter: Option<Rc<Condition>>,
    pub facets: FacetPlan,
    pub sort: Vec<SortKey>,
    pub page: Page,
    pub body: Rc<Body>,
}

#[derive(Clone, Copy, Default)]
pub struct Page {
    /// Negative to count from the end.
    pub first: Option<i64>,
    pub offset: usize,
    pub after: Option<Uid>,
    /// Whether `first` is the default for sorted results rather than the user's.
    pub capped: bool,
}

#[derive(Clone)]
pub struct SortKey {
    pub by: SortBy,
    pub descending: bool,
    pub span: Span,
}

#[derive(Clone)]
pub enum SortBy {
    Property(Property),
    Variable(VariableId),
    Facet(CompactString),
}

#[derive(Clone, Default)]
pub struct FacetPlan {
    pub filter: Option<Rc<Logic<FacetTest>>>,
    pub all: bool,
    pub named: Vec<NamedFacet>,
}

impl FacetPlan {
    pub fn is_used(&self) -> bool {
        self.filter.is_some() || self.prints()
    }

    pub fn prints(&self) -> bool {
        self.all || !self.named.is_empty()
    }
}

#[derive(Clone)]
pub struct NamedFacet {
    pub key: CompactString,
    pub alias: Option<CompactString>,
    pub variable: Option<VariableId>,
}

#[derive(Default)]
pub struct Body {
    pub scope: ScopeId,
    pub fields: Vec<Rc<Field>>,
    pub cascade: Cascade,
    pub normalize: bool,
    pub grouping: Option<Grouping>,
}

#[derive(Clone, Default)]
pub enum Cascade {
    #[default]
    Off,
    All,
    Listed(Rc<foldhash::HashSet<CompactString>>),
}

impl Cascade {
    pub fn requires(&self, predicate: &str) -> bool {
        match self {
            Cascade::Off => false,
            Cascade::All => true,
            Cascade::Listed(names) => names.contains(predicate),
        }
    }
}

pub struct Grouping {
    /// `None` for a predicate that the schema lacks.
    pub keys: Vec<(CompactString, Option<Attribute>)>,
    pub totals: Vec<GroupTotal>,
}

pub struct GroupTotal {
    pub key: CompactString,
    pub variable: Option<VariableId>,
    pub kind: TotalKind,
    pub span: Span,
}

pub enum TotalKind {
    Count,
    Aggregate(Aggregation, Option<Property>),
}

pub struct Field {
    pub key: CompactString,
    /// Whether it prints under `@normalize`.
    pub flat: bool,
    /// Whether `@cascade` removes a node without it.
    pub required: bool,
    pub variable: Option<VariableId>,
    pub kind: FieldKind,
    pub span: Span,
}

impl Field {
    /// Whether it is computed from variables, once its block has been read.
    pub fn is_derived(&self) -> bool {
        matches!(self.kind, FieldKind::Val(_) | FieldKind::Math(_) | FieldKind::Aggregate(..))
    }
}

pub enum FieldKind {
    Uid,
    CountUid,
    Values(Property, FacetPlan),
    Edge(Edge, Step),
    Count(Attribute, Step),
    PredicateNames,
    CountPredicateNames,
    Val(VariableId),
    Math(Formula),
    Aggregate(Aggregation, VariableId),
    /// With the predicates that other fields of the block name.
    Expand(Expansion, Step, Vec<CompactString>),
    CheckPassword(Rc<Predicate>, CompactString),
    /// A password, or a predicate that the schema lacks.
    Absent,
}

pub enum Expansion {
    All,
    Forward,
    Reverse,
    Types(Vec<CompactString>),
    Variable(VariableId),
}

pub struct Formula {
    /// Each variable once.
    pub operands: Vec<VariableId>,
    pub expression: Expression,
}

pub enum Expression {
    Constant(Value),
    /// A position in [`Formula::operands`].
    Operand(usize),
    Unary(UnaryOp, Box<Expression>, Span),
    Binary(BinaryOp, Box<[Expression; 2]>, Span),
    Cond(Box<[Expression; 3]>),
}

pub enum Logic<T> {
    Test(T),
    Not(Box<Logic<T>>),
    And(Vec<Logic<T>>),
    Or(Vec<Logic<T>>),
}

impl<T> Logic<T> {
    pub fn holds<E>(&self, test: &mut impl FnMut(&T) -> Result<bool, E>) -> Result<bool, E> {
        match self {
            Logic::Test(leaf) => test(leaf),
            Logic::Not(inner) => Ok(!inner.holds(test)?),
            Logic::And(parts) => parts.iter().try_fold(true, |all, part| Ok(all && part.holds(test)?)),
            Logic::Or(parts) => parts.iter().try_fold(false, |any, part| Ok(any || part.holds(test)?)),
        }
    }
}

pub type Condition = Logic<Function>;

pub struct Function {
    pub test: Test,
    pub span: Span,
}

/// Uids and variables, united.
#[derive(Default)]
pub struct Nodes {
    pub literal: NodeSet,
    pub variables: Vec<VariableId>,
}

pub enum Test {
    /// Any function on a predicate that the schema lacks.
    Nothing,
    Uid(Nodes),
    UidIn(Edge, Nodes),
    Has(Attribute),
    Count(Attribute, Vec<RangeInclusive<usize>>),
    Len(VariableId, Vec<RangeInclusive<usize>>),
    Val(VariableId, Comparison),
    Search(Search),
    Custom(CustomSearch),
    Similar(Similar),
    CheckPassword(Rc<Predicate>, CompactString),
}

/// `allof` or `anyof`.
pub struct CustomSearch {
    pub property: Property,
    pub tokenizer: CompactString,
    pub quantifier: Quantifier,
    pub value: Value,
}

pub struct Similar {
    pub predicate: Rc<Predicate>,
    pub metric: Metric,
    pub count: usize,
    pub vector: Operand,
    pub threshold: Option<f64>,
}

/// A function that looks at a predicate's values.
pub struct Search {
    pub property: Property,
    pub kind: SearchKind,
    pub operands: Vec<Operand>,
    /// Made by the planner, unless it has to wait for a variable.
    pub matcher: OnceCell<Matcher>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum SearchKind {
    Compare(super::Comparator),
    Terms(Quantifier),
    FullText(Quantifier),
    Ngram,
    Regexp,
    Match,
    Near,
    Within,
    Contains,
    Intersects,
}

#[derive(Clone)]
pub enum Operand {
    Text(CompactString),
    Variable(VariableId),
}

pub struct FacetTest {
    pub key: CompactString,
    pub kind: FacetTestKind,
}

pub enum FacetTestKind {
    Compare(Comparison),
    Terms(Matcher),
}
