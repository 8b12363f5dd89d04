//! Plans `math()`.

use super::{Expression, Formula, Planner, VariableId};
use crate::error::{Kind, Result};
use crate::limits::checkpoint;
use crate::syntax::Math;
use crate::value::BinaryOp;

impl Planner<'_> {
    pub(super) fn formula(&mut self, math: &Math) -> Result<Formula> {
        let mut operands = Vec::new();
        let expression = self.expression(math, &mut operands)?;
        Ok(Formula { operands, expression })
    }

    fn expression(&mut self, math: &Math, operands: &mut Vec<VariableId>) -> Result<Expression> {
        checkpoint()?;
        Ok(match math {
            Math::Constant(value) => Expression::Constant(value.clone()),
            Math::Parameter(name) => Expression::Constant(self.parameters.typed(name)?),
            Math::Variable(name) => {
                let variable = self.variable(name);
                Expression::Operand(operands.iter().position(|&known| known == variable).unwrap_or_else(|| {
                    operands.push(variable);
                    operands.len() - 1
                }))
            }
            Math::Unary(operator, inner, span) => {
                Expression::Unary(*operator, Box::new(self.expression(inner, operands)?), *span)
            }
            Math::Binary(operator, sides, span) => {
                let sides = [self.expression(&sides[0], operands)?, self.expression(&sides[1], operands)?];
                if let (BinaryOp::Divide | BinaryOp::Remainder, Expression::Constant(divisor)) = (operator, &sides[1])
                    && divisor.as_f64() == Some(0.0)
                {
                    return Err(Kind::DivisionByZero.error("division by zero").at(*span));
                }
                Expression::Binary(*operator, Box::new(sides), *span)
            }
            Math::Cond(parts) => {
                let [test, yes, no] = parts.each_ref().map(|part| self.expression(part, operands));
                Expression::Cond(Box::new([test?, yes?, no?]))
            }
        })
    }
}
