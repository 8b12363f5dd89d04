//! `eq`, the inequalities and `between`, whatever they are applied to.

use std::cell::RefCell;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::RangeInclusive;

use compact_str::CompactString;

use super::parameters::parse_integer;
use crate::error::{Kind, Result};
use crate::index::Matcher;
use crate::value::{ScalarType, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparator {
    Eq,
    Lt,
    Le,
    Gt,
    Ge,
    Between,
}

impl Comparator {
    pub fn from_name(name: &str) -> Option<Comparator> {
        Some(match name {
            "eq" => Comparator::Eq,
            "lt" => Comparator::Lt,
            "le" => Comparator::Le,
            "gt" => Comparator::Gt,
            "ge" => Comparator::Ge,
            "between" => Comparator::Between,
            _ => return None,
        })
    }

    /// How many values it compares with.
    pub fn arity(self) -> RangeInclusive<usize> {
        match self {
            Comparator::Eq => 0..=usize::MAX,
            Comparator::Between => 2..=2,
            _ => 1..=1,
        }
    }

    /// With too few values, as an empty variable gives, nothing matches. Nor does an inequality on bools.
    pub fn matcher(self, values: Vec<Value>) -> Matcher {
        let (from, to) = match (self, &values[..]) {
            (Comparator::Eq, _) => return Matcher::equal(values),
            (_, [Value::Bool(_), ..]) => return Matcher::equal(Vec::new()),
            (Comparator::Lt, [value]) => (Unbounded, Excluded(value)),
            (Comparator::Le, [value]) => (Unbounded, Included(value)),
            (Comparator::Gt, [value]) => (Excluded(value), Unbounded),
            (Comparator::Ge, [value]) => (Included(value), Unbounded),
            (Comparator::Between, [low, high]) => (Included(low), Included(high)),
            _ => return Matcher::equal(Vec::new()),
        };
        Matcher::range(from.cloned(), to.cloned())
    }

    /// The counts that pass.
    pub fn counts(self, operands: &[CompactString]) -> Result<Vec<RangeInclusive<usize>>> {
        let bounds: Vec<i128> =
            operands.iter().map(|text| parse_integer(text).map(i128::from)).collect::<Result<_>>()?;
        let ranges = match (self, &bounds[..]) {
            (Comparator::Lt, &[bound]) => vec![(0, bound - 1)],
            (Comparator::Le, &[bound]) => vec![(0, bound)],
            (Comparator::Gt, &[bound]) => vec![(bound + 1, i128::MAX)],
            (Comparator::Ge, &[bound]) => vec![(bound, i128::MAX)],
            (Comparator::Between, &[low, high]) => vec![(low, high)],
            _ => bounds.iter().map(|&bound| (bound, bound)).collect(),
        };
        let clamp = |bound: i128| bound.clamp(0, usize::MAX as i128) as usize;
        let possible = ranges.into_iter().filter(|&(low, high)| low <= high && high >= 0);
        Ok(possible.map(|(low, high)| clamp(low)..=clamp(high)).collect())
    }
}

/// A comparison with values of no fixed type: its operands are read as the type of each value in turn.
pub struct Comparison {
    comparator: Comparator,
    operands: Vec<CompactString>,
    matchers: RefCell<Vec<(ScalarType, Result<Matcher>)>>,
}

impl Comparison {
    pub fn new(comparator: Comparator, operands: Vec<CompactString>) -> Comparison {
        Comparison { comparator, operands, matchers: RefCell::default() }
    }

    /// Fails if the operands do not read as the value's type.
    pub fn passes(&self, value: &Value) -> Result<bool> {
        let (scalar_type, mut matchers) = (value.scalar_type(), self.matchers.borrow_mut());
        let position = matchers.iter().position(|(known, _)| *known == scalar_type).unwrap_or_else(|| {
            let values = self.operands.iter().map(|text| read_operand(text, scalar_type)).collect::<Result<_>>();
            matchers.push((scalar_type, values.map(|values| self.comparator.matcher(values))));
            matchers.len() - 1
        });
        matchers[position].1.as_ref().map_err(Clone::clone)?.matches(&[("", value)])
    }
}

pub fn read_operand(text: &str, scalar_type: ScalarType) -> Result<Value> {
    if scalar_type == ScalarType::Password {
        return Err(Kind::Misuse.error("a password cannot be compared").hint("Use checkpwd(predicate, \"guess\")."));
    }
    Value::parse(text, scalar_type)
}
