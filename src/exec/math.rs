//! Works out a `math()` expression for each node, by the rules for missing values.

use crate::error::{At, Kind, Result};
use crate::limits::checkpoint;
use crate::plan::Expression;
use crate::value::{BinaryOp, Value};

pub enum Input<'a> {
    Whole(Option<&'a Value>),
    PerNode(Vec<Option<&'a Value>>),
}

/// What an outcome depends on, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Literals,
    WholeVariables,
    Node,
}

pub struct Calculator<'a> {
    inputs: Vec<Input<'a>>,
    now: f64,
}

impl<'a> Calculator<'a> {
    pub fn new(inputs: Vec<Input<'a>>, now: f64) -> Calculator<'a> {
        Calculator { inputs, now }
    }

    pub fn results(&self, expression: &Expression, nodes: usize) -> Result<Vec<Option<Value>>> {
        if self.inputs.iter().all(|input| matches!(input, Input::Whole(_))) {
            return Ok(vec![self.evaluate(expression, 0)?.0; nodes]);
        }
        (0..nodes).map(|node| Ok(self.evaluate(expression, node)?.0)).collect()
    }

    fn evaluate(&self, expression: &Expression, node: usize) -> Result<(Option<Value>, Source)> {
        checkpoint()?;
        Ok(match expression {
            Expression::Constant(value) => (Some(value.clone()), Source::Literals),
            Expression::Operand(operand) => match &self.inputs[*operand] {
                Input::Whole(value) => (value.cloned(), Source::WholeVariables),
                Input::PerNode(values) => (values[node].cloned(), Source::Node),
            },
            Expression::Unary(operator, inner, span) => {
                let (value, source) = self.evaluate(inner, node)?;
                (value.map_or(Ok(None), |value| operator.apply(&value, self.now)).at(*span)?, source)
            }
            Expression::Binary(operator, sides, span) => {
                let (left, right) = (self.evaluate(&sides[0], node)?, self.evaluate(&sides[1], node)?);
                (combine(*operator, &left, &right).at(*span)?, left.1.max(right.1))
            }
            Expression::Cond(parts) => {
                let (test, source) = self.evaluate(&parts[0], node)?;
                let Some(Value::Bool(holds)) = test else { return Ok((None, source)) };
                let (value, chosen) = self.evaluate(&parts[if holds { 1 } else { 2 }], node)?;
                (value, source.max(chosen))
            }
        })
    }
}

/// A missing operand counts as 0 only beside a value of the node's own.
fn combine(
    operator: BinaryOp,
    left: &(Option<Value>, Source),
    right: &(Option<Value>, Source),
) -> Result<Option<Value>> {
    let outcome = match (left, right) {
        ((Some(left), _), (Some(right), _)) => operator.apply(left, right),
        ((Some(_), Source::Node), _) | (_, (Some(_), Source::Node)) => {
            operator.apply_partial(left.0.as_ref(), right.0.as_ref())
        }
        _ => Ok(None),
    };
    match outcome {
        // A variable that is zero for one node costs only that node its result.
        Err(error) if error.kind == Kind::DivisionByZero && right.1 != Source::Literals => Ok(None),
        other => other,
    }
}
