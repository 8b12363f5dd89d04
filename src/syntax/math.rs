//! Builds the expression inside `math()`.

use std::iter::Peekable;

use super::parser::{Part, Parts, Rule};
use super::text::{decode, excerpt, name, unknown};
use super::tree::Math;
use crate::error::{At, Kind, Result};
use crate::limits::{Limit, checkpoint};
use crate::value::{BinaryOp, UnaryOp, Value};

pub(super) fn math(part: &Part) -> Result<Math> {
    Ok(expression(part)?.math)
}

/// An expression with its height, since a chain such as `1 + 1 + …` grows deep without any bracket.
struct Tree {
    math: Math,
    height: usize,
}

impl Tree {
    fn leaf(math: Math) -> Tree {
        Tree { math, height: 0 }
    }

    fn above(operands_height: usize, math: Math, place: &Part) -> Result<Tree> {
        checkpoint()?;
        Limit::Nesting.check(operands_height + 1).at(place.span())?;
        Ok(Tree { math, height: operands_height + 1 })
    }
}

fn expression(part: &Part) -> Result<Tree> {
    let mut parts = part.parts();
    let first = factor(&parts.required()?)?;
    extend(first, &mut parts.peekable(), 0)
}

/// Takes, from the left, all following operators that bind at least as tightly as `loosest`.
fn extend(mut left: Tree, rest: &mut Peekable<Parts>, loosest: u8) -> Result<Tree> {
    while let Some(sign) = rest.next_if(|sign| operator(sign).1 >= loosest) {
        let (operator, precedence) = operator(&sign);
        let operand = rest.next().ok_or_else(|| sign.error("an operator lacks its right operand"))?;
        let right = extend(factor(&operand)?, rest, precedence + 1)?;
        let math = Math::Binary(operator, Box::new([left.math, right.math]), sign.span());
        left = Tree::above(left.height.max(right.height), math, &sign)?;
    }
    Ok(left)
}

fn operator(sign: &Part) -> (BinaryOp, u8) {
    match sign.text() {
        "<" => (BinaryOp::Less, 0),
        "<=" => (BinaryOp::LessOrEqual, 0),
        ">" => (BinaryOp::Greater, 0),
        ">=" => (BinaryOp::GreaterOrEqual, 0),
        "==" => (BinaryOp::Equal, 0),
        "!=" => (BinaryOp::NotEqual, 0),
        "+" => (BinaryOp::Add, 1),
        "-" => (BinaryOp::Subtract, 1),
        // As in Dgraph, where `17 % 10 * 2` is `17 % 20`.
        "%" => (BinaryOp::Remainder, 2),
        "*" => (BinaryOp::Multiply, 4),
        "/" => (BinaryOp::Divide, 4),
        _ => (BinaryOp::Dot, 3),
    }
}

fn factor(factor: &Part) -> Result<Tree> {
    let mut parts = factor.parts();
    let negations = std::iter::from_fn(|| parts.optional(Rule::minus)).count();
    let operand = parts.required()?;
    let mut tree = match operand.rule() {
        Rule::expression => expression(&operand)?,
        Rule::math_call => call(&operand)?,
        Rule::number => Tree::leaf(Math::Constant(number(&operand)?)),
        Rule::string => Tree::leaf(Math::Constant(Value::String(decode(operand.text()).at(operand.span())?))),
        Rule::parameter => Tree::leaf(Math::Parameter(name(&operand)?)),
        _ => Tree::leaf(Math::Variable(name(&operand)?)),
    };
    for _ in 0..negations {
        tree = Tree::above(tree.height, Math::Unary(UnaryOp::Negate, Box::new(tree.math), factor.span()), factor)?;
    }
    Ok(tree)
}

fn number(part: &Part) -> Result<Value> {
    let text = part.text();
    let float = || text.parse().ok().filter(|float: &f64| float.is_finite()).map(Value::Float);
    text.parse().ok().map(Value::Int).or_else(float).ok_or_else(|| {
        Kind::OutOfRange.error(format!("the number {} is too large for a float", excerpt(text))).at(part.span())
    })
}

fn call(call: &Part) -> Result<Tree> {
    let mut parts = call.parts();
    let title = parts.required()?.text().to_ascii_lowercase();
    let operands = parts.build(expression)?;
    let height = operands.iter().map(|operand| operand.height).max().unwrap_or(0);
    let operands: Vec<Math> = operands.into_iter().map(|operand| operand.math).collect();

    let math = if let Some(operator) = UnaryOp::from_name(&title) {
        let [operand] = *exactly(operands, &title, call)?;
        Math::Unary(operator, Box::new(operand), call.span())
    } else if let Some(operator) = BinaryOp::from_name(&title).or((title == "dot").then_some(BinaryOp::Dot)) {
        Math::Binary(operator, exactly(operands, &title, call)?, call.span())
    } else if title == "cond" {
        Math::Cond(exactly(operands, &title, call)?)
    } else {
        let known = UnaryOp::FUNCTIONS.map(UnaryOp::name).into_iter().chain(BinaryOp::FUNCTIONS.map(BinaryOp::name));
        let error =
            unknown(Kind::UndefinedFunction, "math function", &title, known.chain(["dot", "cond"])).at(call.span());
        return Err(if title == "val" { error.hint("Inside math() a variable stands without val().") } else { error });
    };
    Tree::above(height, math, call)
}

fn exactly<const N: usize>(operands: Vec<Math>, function: &str, call: &Part) -> Result<Box<[Math; N]>> {
    let (given, plural) = (operands.len(), if N == 1 { "" } else { "s" });
    operands.try_into().map_err(|_| call.error(format!("{function} takes {N} argument{plural}, not {given}")))
}
