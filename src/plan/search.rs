//! Plans the functions that look at a predicate's values, and checks that each has its index.

use std::cell::OnceCell;

use compact_str::CompactString;

use super::arguments::{check_arity, unbracketed};
use super::comparison::read_operand;
use super::functions::{Position, check_one_language};
use super::parameters::{parse_count, parse_float};
use super::{Comparator, CustomSearch, Operand, Planner, Search, SearchKind, Similar, Test, VariableId, alter_hint};
use crate::error::{Kind, Result};
use crate::graph::Property;
use crate::index::{GeoRelation, Matcher, Metric, Quantifier, Tokenizer};
use crate::schema::{Index, Predicate};
use crate::syntax::{Argument, Function, Languages};
use crate::value::{ScalarType, Value};

impl SearchKind {
    pub(super) fn from_name(name: &str) -> Option<SearchKind> {
        Some(match name {
            "allofterms" => SearchKind::Terms(Quantifier::All),
            "anyofterms" => SearchKind::Terms(Quantifier::Any),
            "alloftext" => SearchKind::FullText(Quantifier::All),
            "anyoftext" => SearchKind::FullText(Quantifier::Any),
            "ngram" => SearchKind::Ngram,
            "regexp" => SearchKind::Regexp,
            "match" => SearchKind::Match,
            "near" => SearchKind::Near,
            "within" => SearchKind::Within,
            "contains" => SearchKind::Contains,
            "intersects" => SearchKind::Intersects,
            _ => SearchKind::Compare(Comparator::from_name(name)?),
        })
    }

    /// The index that the function calls for on a predicate of this type.
    fn tokenizer(self, scalar_type: ScalarType) -> Tokenizer {
        match self {
            SearchKind::Terms(_) => Tokenizer::Term,
            SearchKind::FullText(_) => Tokenizer::Fulltext,
            SearchKind::Ngram => Tokenizer::Ngram,
            SearchKind::Regexp | SearchKind::Match => Tokenizer::Trigram,
            SearchKind::Near | SearchKind::Within | SearchKind::Contains | SearchKind::Intersects => Tokenizer::Geo,
            SearchKind::Compare(_) => match scalar_type {
                ScalarType::Int => Tokenizer::Int,
                ScalarType::Float => Tokenizer::Float,
                ScalarType::BigFloat => Tokenizer::BigFloat,
                ScalarType::Bool => Tokenizer::Bool,
                ScalarType::DateTime => Tokenizer::Year,
                ScalarType::Geo => Tokenizer::Geo,
                ScalarType::Vector => Tokenizer::Hnsw(Metric::Euclidean),
                ScalarType::Default | ScalarType::String | ScalarType::Password => Tokenizer::Exact,
            },
        }
    }

    fn is_served_by(self, tokenizer: &Tokenizer, wanted: &Tokenizer) -> bool {
        match self {
            SearchKind::Compare(Comparator::Eq) => true,
            SearchKind::Compare(_) => tokenizer.is_ordered() || tokenizer == wanted,
            _ => tokenizer == wanted,
        }
    }

    /// Whether the function looks for words, which `@.` lets it find in any of a node's languages.
    pub fn is_on_words(self) -> bool {
        matches!(self, SearchKind::Terms(_) | SearchKind::FullText(_) | SearchKind::Ngram)
    }
}

impl Search {
    /// `values` gives the distinct values of a variable.
    pub fn matcher(&self, values: &dyn Fn(VariableId) -> Vec<Value>) -> Result<&Matcher> {
        if let Some(matcher) = self.matcher.get() {
            return Ok(matcher);
        }
        let scalar_type = match self.kind {
            SearchKind::Compare(_) => self.property.predicate.scalar_type.unwrap_or(ScalarType::Default),
            _ => ScalarType::String,
        };
        let mut operands = Vec::new();
        for operand in &self.operands {
            match operand {
                Operand::Text(text) => operands.push(read_operand(text, scalar_type)?),
                Operand::Variable(variable) => {
                    let values = values(*variable);
                    if values.len() > 1 && self.kind != SearchKind::Compare(Comparator::Eq) {
                        let message = format!("this function takes one value, but the variable has {}", values.len());
                        return Err(Kind::InvalidArgument.error(message));
                    }
                    for value in values {
                        operands.push(comparable(value, scalar_type)?);
                    }
                }
            }
        }
        let matcher = self.build(operands)?;
        Ok(self.matcher.get_or_init(|| matcher))
    }

    fn build(&self, operands: Vec<Value>) -> Result<Matcher> {
        let lang = self.property.lang().unwrap_or_default();
        let texts: Vec<&str> = operands.iter().filter_map(Value::as_text).collect();
        match (self.kind, &texts[..]) {
            (SearchKind::Compare(comparator), _) => Ok(comparator.matcher(operands)),
            (SearchKind::Terms(quantifier), [text]) => Matcher::terms(text, lang, quantifier),
            (SearchKind::FullText(quantifier), [text]) => Matcher::full_text(text, lang, quantifier),
            (SearchKind::Ngram, [text]) => Matcher::ngram(text, lang),
            (SearchKind::Regexp, [pattern]) => match pattern.strip_prefix('/').and_then(|rest| rest.rsplit_once('/')) {
                Some((source, flags)) => Matcher::pattern(source, flags),
                None => Err(Kind::InvalidPattern.error("a pattern stands between slashes, as in /^Ma/ or /mars/i")),
            },
            (SearchKind::Match, [text, distance]) => Matcher::fuzzy(text, parse_count(distance)?),
            (SearchKind::Near, [point, metres]) => geo(GeoRelation::Near(parse_float(metres)?), point),
            (SearchKind::Within, [shape]) => geo(GeoRelation::Within, shape),
            (SearchKind::Contains, [shape]) => geo(GeoRelation::Contains, shape),
            (SearchKind::Intersects, [shape]) => geo(GeoRelation::Intersects, shape),
            // An empty variable has left an operand out.
            _ => Ok(Matcher::equal(Vec::new())),
        }
    }
}

/// A variable's value as an operand. A fraction is not cut to fit an int, which would change the comparison.
fn comparable(value: Value, scalar_type: ScalarType) -> Result<Value> {
    let converted = value.convert(scalar_type)?;
    if value.is_number() && scalar_type == ScalarType::Int && !converted.equals(&value) {
        return Err(Kind::InvalidValue
            .error(format!("{value} is not an int"))
            .hint("Round it with floor() or ceil()."));
    }
    Ok(converted)
}

fn geo(relation: GeoRelation, shape: &str) -> Result<Matcher> {
    let invalid =
        |error| Kind::InvalidValue.error(format!("\"{shape:.60}\" is neither coordinates nor GeoJSON: {error}"));
    Matcher::geo(relation, &serde_json::from_str(&shape.replace('\'', "\"")).map_err(invalid)?)
}

impl Planner<'_> {
    pub(super) fn search(&mut self, function: &Function, kind: SearchKind, position: Position) -> Result<Test> {
        let (written, rest) = function.subject()?;
        check_one_language(written)?;
        let property = self.property(written, &function.name.text)?;
        let bracketed_values = property.as_ref().is_some_and(|it| it.predicate.scalar_type == Some(ScalarType::Vector));
        let mut operands = Vec::new();
        match kind {
            SearchKind::Compare(comparator) if !bracketed_values => {
                for argument in unbracketed(rest) {
                    match argument {
                        Argument::Literal(it) => {
                            operands.extend(self.parameters.texts(it)?.into_iter().map(Operand::Text))
                        }
                        other => operands.push(self.operand(other, position.usage())?),
                    }
                }
                check_arity(function, comparator, rest, operands.len())?;
            }
            _ => {
                let arguments: &[Argument] = match kind {
                    SearchKind::Match | SearchKind::Near => function.exactly::<2>(rest)?,
                    _ => function.exactly::<1>(rest)?,
                };
                operands = arguments.iter().map(|it| self.operand(it, position.usage())).collect::<Result<_>>()?;
            }
        }
        let Some(mut property) = property else { return Ok(Test::Nothing) };

        let wanted = kind.tokenizer(property.predicate.scalar_type.unwrap_or(ScalarType::Default));
        check_type(function, &property.predicate, &wanted)?;
        let is_inequality = matches!(kind, SearchKind::Compare(comparator) if comparator != Comparator::Eq);
        if is_inequality && property.predicate.scalar_type == Some(ScalarType::Bool) {
            return Err(Kind::TypeMismatch
                .error(format!("\"{}\" is a bool, and bools have no order", property.predicate.name))
                .hint("Use eq."));
        }
        let scans_in_filters = matches!(kind, SearchKind::Compare(_) | SearchKind::Regexp | SearchKind::Match);
        if position == Position::Root || !scans_in_filters {
            self.require_index(function, &property.predicate, &wanted, |it| kind.is_served_by(it, &wanted))?;
        }
        if kind.is_on_words() && property.lang().is_none() {
            property.languages = Languages::All;
        }
        let search = Search { property, kind, operands, matcher: OnceCell::new() };
        if search.operands.iter().all(|operand| matches!(operand, Operand::Text(_))) {
            search.matcher(&|_| Vec::new())?;
        }
        Ok(Test::Search(search))
    }

    fn require_index(
        &self,
        function: &Function,
        predicate: &Predicate,
        wanted: &Tokenizer,
        serves: impl Fn(&Tokenizer) -> bool,
    ) -> Result<()> {
        if self.allow_scan || predicate.indexes.iter().any(|index| serves(&index.tokenizer)) {
            return Ok(());
        }
        let mut remedy = Predicate { scalar_type: wanted.scalar_type().or(predicate.scalar_type), ..predicate.clone() };
        remedy.indexes.push(Index { id: 0, tokenizer: wanted.clone(), version: 0 });
        let article = if wanted.name().starts_with(['a', 'e', 'i', 'o', 'u']) { "an" } else { "a" };
        let message =
            format!("{} needs {article} {} index on \"{}\"", function.name.text, wanted.name(), predicate.name);
        Err(Kind::Misuse.error(message).hint(alter_hint(&remedy)))
    }

    /// `allof` and `anyof`.
    pub(super) fn custom(&mut self, function: &Function) -> Result<Test> {
        let (written, rest) = function.subject()?;
        check_one_language(written)?;
        let [tokenizer, text] = function.exactly(rest)?;
        let (tokenizer, text): (CompactString, _) = (self.text(tokenizer)?, self.text(text)?);
        let Some(property) = self.property(written, &function.name.text)? else { return Ok(Test::Nothing) };
        let wanted = Tokenizer::Custom(tokenizer.clone());
        self.require_index(function, &property.predicate, &wanted, |it| *it == wanted)?;
        let quantifier = if function.name.text == "allof" { Quantifier::All } else { Quantifier::Any };
        let value = read_operand(&text, property.predicate.scalar_type.unwrap_or(ScalarType::Default))?;
        Ok(Test::Custom(CustomSearch { property, tokenizer, quantifier, value }))
    }

    pub(super) fn similar(&mut self, function: &Function, position: Position) -> Result<Test> {
        let (written, rest) = function.subject()?;
        let [count, vector] = function.exactly(rest)?;
        let (count, vector) = (parse_count(&self.text(count)?)?, self.operand(vector, position.usage())?);
        if let Operand::Text(text) = &vector {
            Value::parse(text, ScalarType::Vector)?;
        }
        let mut threshold = None;
        for (option, literal) in &function.options {
            match option.text.as_str() {
                "distance_threshold" => threshold = self.parameters.optional(Some(literal), parse_float)?,
                // It tunes an approximate search, and this one is exact.
                "ef" => drop(self.parameters.optional(Some(literal), parse_count)?),
                other => {
                    let error = Kind::Syntax.error(format!("similar_to has no option \"{other}\"")).at(option.span);
                    return Err(error.suggest(other, ["distance_threshold", "ef"]));
                }
            }
        }
        let Some(Property { predicate, .. }) = self.property(written, "similar_to")? else { return Ok(Test::Nothing) };
        let wanted = Tokenizer::Hnsw(Metric::Euclidean);
        check_type(function, &predicate, &wanted)?;
        self.require_index(function, &predicate, &wanted, |it| matches!(it, Tokenizer::Hnsw(_)))?;
        let metric = predicate.vector_metric().unwrap_or(Metric::Euclidean);
        Ok(Test::Similar(Similar { predicate, metric, count, vector, threshold }))
    }
}

fn check_type(function: &Function, predicate: &Predicate, wanted: &Tokenizer) -> Result<()> {
    match (wanted.scalar_type(), predicate.scalar_type) {
        (Some(takes), Some(has)) if takes != has && !(takes.is_text() && has.is_text()) => Err(Kind::TypeMismatch
            .error(format!(
                "{} takes a {takes} predicate, but \"{}\" is of type {has}",
                function.name.text, predicate.name
            ))),
        _ => Ok(()),
    }
}
