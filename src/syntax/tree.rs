//! The syntax tree of a query. It knows nothing of the schema or of the parameters' values, so it can be kept.

use compact_str::CompactString;

use super::triple::Triple;
use crate::error::Span;
use crate::value::{Aggregation, BinaryOp, ScalarType, UnaryOp, Value};

/// A word of the request, without angle brackets or `$`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Name {
    pub text: CompactString,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    Query(Query),
    Schema(SchemaQuery),
    Write(Write),
}

/// All queries of a request as one, with every fragment in its place.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Query {
    pub parameters: Vec<Parameter>,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: Name,
    pub scalar_type: ScalarType,
    pub required: bool,
    pub default: Option<CompactString>,
}

/// With neither predicates nor types, it asks for the whole schema; with no settings, for all of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SchemaQuery {
    pub predicates: Vec<Name>,
    pub types: Vec<Name>,
    pub settings: Vec<Name>,
}

/// An upsert block, or a plain mutation, whose query is empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Write {
    pub query: Query,
    pub mutations: Vec<Mutation>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mutation {
    pub condition: Option<Filter>,
    pub delete: Vec<Triple>,
    pub set: Vec<Triple>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub name: Name,
    pub variable: Option<Name>,
    pub root: Root,
    pub selection: Selection,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Root {
    Function(Function),
    /// No function: the block holds aggregates of whole variables.
    Empty,
    Shortest(Box<Shortest>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Shortest {
    /// A literal, or a call of `uid`.
    pub from: Argument,
    pub to: Argument,
    pub paths: Option<Literal>,
    pub depth: Option<Literal>,
    pub min_weight: Option<Literal>,
    pub max_weight: Option<Literal>,
}

/// The arguments, directives and fields that follow a block's or a field's name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Selection {
    pub sort: Vec<SortKey>,
    pub first: Option<Literal>,
    pub offset: Option<Literal>,
    pub after: Option<Literal>,
    pub filter: Option<Filter>,
    /// Empty for a bare `@cascade`. A reverse edge keeps its `~`.
    pub cascade: Option<Vec<Name>>,
    pub normalize: bool,
    pub ignore_reflex: bool,
    pub recurse: Option<Recurse>,
    /// Empty without `@groupby`.
    pub group_by: Vec<GroupKey>,
    pub facets: Option<FacetList>,
    pub facet_filter: Option<Filter>,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SortKey {
    pub by: SortBy,
    pub descending: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SortBy {
    Predicate(PredicateRef),
    Variable(Name),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recurse {
    pub depth: Option<Literal>,
    pub looping: Option<Literal>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct GroupKey {
    pub alias: Option<Name>,
    pub predicate: PredicateRef,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FacetList {
    All,
    Named(Vec<FacetItem>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct FacetItem {
    pub key: Name,
    pub alias: Option<Name>,
    pub variable: Option<Name>,
    /// Set for a sort key.
    pub descending: Option<bool>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub alias: Option<Name>,
    pub variable: Option<Name>,
    pub kind: FieldKind,
    /// For a count, what stands inside its brackets and after them, together.
    pub selection: Selection,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FieldKind {
    Uid,
    Predicate(PredicateRef),
    Count(PredicateRef),
    CountUid,
    /// `_predicate_`
    PredicateNames,
    CountPredicateNames,
    Val(Name),
    Math(Math),
    /// `sum(val(x))`, or `sum(age)` inside `@groupby`.
    Aggregate(Aggregation, SortBy),
    Expand(Expand),
    CheckPassword(PredicateRef, Literal),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expand {
    All,
    Forward,
    Reverse,
    Types(Vec<Name>),
    Variable(Name),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PredicateRef {
    /// Without the `~`.
    pub name: Name,
    pub reverse: bool,
    pub languages: Languages,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Languages {
    #[default]
    Untagged,
    /// `@en:fr`; `or_any` is a final `.`, so `@.` has no tags.
    Preferred { tags: Vec<CompactString>, or_any: bool },
    /// `@*`
    All,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    Function(Function),
    Not(Box<Filter>),
    And(Vec<Filter>),
    Or(Vec<Filter>),
}

/// Any call. Which names and arguments make sense is for the planner to say.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    /// In lower case.
    pub name: Name,
    pub arguments: Vec<Argument>,
    /// Such as `ef: 32`.
    pub options: Vec<(Name, Literal)>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    /// Only as the first argument of a function other than `uid`, `val`, `len` and `type`; a facet's key too.
    Predicate(PredicateRef),
    Literal(Literal),
    /// `/source/flags`
    Pattern {
        source: String,
        flags: CompactString,
        span: Span,
    },
    List(Vec<Argument>, Span),
    /// `val(x)`, `len(x)`, `uid(x)` or `count(p)`.
    Call(Function),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Literal {
    pub form: LiteralForm,
    /// Unescaped, and without its quotes, angle brackets or `$`.
    pub text: CompactString,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LiteralForm {
    /// A number, a date, a variable or any other word, also in angle brackets.
    Bare,
    Quoted,
    Parameter,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Math {
    Constant(Value),
    Variable(Name),
    Parameter(Name),
    Unary(UnaryOp, Box<Math>, Span),
    Binary(BinaryOp, Box<[Math; 2]>, Span),
    Cond(Box<[Math; 3]>),
}
