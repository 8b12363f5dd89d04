//! `min`, `max`, `sum` and `avg` over many values.

use std::cmp::Ordering;

use bigdecimal::BigDecimal;

use super::{BigFloat, Value, number, vector};
use crate::error::{Kind, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregation {
    Min,
    Max,
    Sum,
    Avg,
}

impl Aggregation {
    pub const ALL: [Aggregation; 4] = [Aggregation::Min, Aggregation::Max, Aggregation::Sum, Aggregation::Avg];

    pub const fn name(self) -> &'static str {
        match self {
            Aggregation::Min => "min",
            Aggregation::Max => "max",
            Aggregation::Sum => "sum",
            Aggregation::Avg => "avg",
        }
    }

    /// Ignores case.
    pub fn from_name(name: &str) -> Option<Aggregation> {
        Aggregation::ALL.into_iter().find(|aggregation| aggregation.name().eq_ignore_ascii_case(name))
    }
}

/// An aggregate under way. It skips what it does not accept: `min` and `max` take values that have an order, and `sum`
/// and `avg` take numbers or vectors.
#[derive(Clone, Debug)]
pub struct Accumulator {
    aggregation: Aggregation,
    extreme: Option<Value>,
    sum: Sum,
}

impl Accumulator {
    pub fn new(aggregation: Aggregation) -> Accumulator {
        Accumulator { aggregation, extreme: None, sum: Sum::default() }
    }

    #[inline]
    pub fn add(&mut self, value: &Value) -> Result<()> {
        match self.aggregation {
            Aggregation::Min => self.keep_if(Ordering::Less, value),
            Aggregation::Max => self.keep_if(Ordering::Greater, value),
            Aggregation::Sum | Aggregation::Avg => self.sum.add(value)?,
        }
        Ok(())
    }

    /// With no values there is no result, not even a sum of 0.
    pub fn finish(self) -> Result<Option<Value>> {
        match self.aggregation {
            Aggregation::Min | Aggregation::Max => Ok(self.extreme),
            _ if self.sum.count == 0 => Ok(None),
            Aggregation::Sum => self.sum.total().map(Some),
            Aggregation::Avg => self.sum.divided_by(self.sum.count).map(Some),
        }
    }

    #[inline]
    fn keep_if(&mut self, wanted: Ordering, value: &Value) {
        let ordered = !matches!(value, Value::Geo(_) | Value::Vector(_) | Value::Password(_));
        if ordered && self.extreme.as_ref().is_none_or(|extreme| value.total_order(extreme) == wanted) {
            self.extreme = Some(value.clone());
        }
    }
}

/// Each type is summed apart and ints widely, so that neither type nor overflow depends on the order of the values.
#[derive(Clone, Debug, Default)]
struct Sum {
    count: u64,
    ints: i128,
    floats: Option<f64>,
    bigfloats: Option<BigDecimal>,
    vectors: Option<VectorSum>,
}

#[derive(Clone, Debug)]
struct VectorSum {
    count: u64,
    elements: Vec<f64>,
}

impl Sum {
    #[inline]
    fn add(&mut self, value: &Value) -> Result<()> {
        match value {
            Value::Int(int) => self.ints += i128::from(*int),
            Value::Float(float) => *self.floats.get_or_insert(0.0) += float,
            Value::BigFloat(big) => *self.bigfloats.get_or_insert_default() += big.decimal(),
            Value::Vector(elements) => self.add_vector(elements)?,
            _ => return Ok(()),
        }
        self.count += 1;
        Ok(())
    }

    fn add_vector(&mut self, elements: &[f32]) -> Result<()> {
        let sum = self.vectors.get_or_insert_with(|| VectorSum { count: 0, elements: vec![0.0; elements.len()] });
        vector::check_lengths(sum.elements.len(), elements.len())?;
        for (sum, &element) in sum.elements.iter_mut().zip(elements) {
            *sum += f64::from(element);
        }
        sum.count += 1;
        Ok(())
    }

    fn total(&self) -> Result<Value> {
        match self {
            Sum { ints, floats: None, bigfloats: None, vectors: None, .. } => {
                i64::try_from(*ints).map(Value::Int).map_err(|_| number::overflow("sum"))
            }
            _ => self.divided_by(1),
        }
    }

    fn divided_by(&self, divisor: u64) -> Result<Value> {
        let floats = self.floats.unwrap_or(0.0);
        if let Some(vectors) = &self.vectors {
            if vectors.count != self.count {
                return Err(Kind::InvalidArgument.error("numbers and vectors cannot be summed together"));
            }
            Ok(vector::collect(vectors.elements.iter().map(|element| element / divisor as f64)))
        } else if let Some(bigfloats) = &self.bigfloats {
            let mut total = bigfloats + BigDecimal::from(self.ints);
            if let Some(floats) = BigFloat::from_f64(number::clamp(floats)) {
                total += floats.decimal();
            }
            BigFloat::round(total / BigDecimal::from(divisor)).map(Value::from)
        } else {
            Ok(Value::Float(number::clamp((self.ints as f64 + floats) / divisor as f64)))
        }
    }
}
