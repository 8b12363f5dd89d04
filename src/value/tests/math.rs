use super::*;
use crate::value::BinaryOp::*;
use crate::value::UnaryOp::{self, *};
use crate::value::Value::{Bool, Float, Int};

#[test]
fn binary_operations_give_the_wider_type() {
    for (left, op, right, result) in [
        (Int(-9), Divide, Int(2), Int(-4)),
        (Int(-9), Remainder, Int(2), Int(-1)),
        (Int(i64::MIN), Remainder, Int(-1), Int(0)),
        (Int(9), Divide, Float(2.0), Float(4.5)),
        (Int(9), Max, Float(2.0), Float(9.0)),
        (Int(-3), Pow, Int(3), Float(-27.0)),
        (Int(16), LogBase, Int(4), Float(2.0)),
        (Float(-1e300), Multiply, Float(1e300), Float(f64::MIN)),
        (big("1e40"), Add, Float(0.1), big("10000000000000000000000000000000000000000.1")),
        (big("1e9999"), Add, big("1e-9999"), big("1e9999")),
        (big("-7.5"), Remainder, Int(2), big("-1.5")),
        (Int(1), Divide, big("3"), big(&format!("0.{}", "3".repeat(100)))),
        (big("3"), Pow, Int(2), Float(9.0)),
        (string("oak"), Min, string("Yew"), string("Yew")),
        (datetime("1987"), Max, datetime("1988"), datetime("1988")),
        (Int(3), GreaterOrEqual, Float(3.0), Bool(true)),
        (string("a"), NotEqual, string("a"), Bool(false)),
        (vector(&[1.0, 2.0]), Subtract, vector(&[3.0, 1.0]), vector(&[-2.0, 1.0])),
        (vector(&[1.0, 2.0]), Dot, vector(&[3.0, 1.0]), Float(5.0)),
        (Float(0.1), Multiply, vector(&[0.1]), vector(&[0.1 * 0.1])),
        (vector(&[1e30, 0.0]), Divide, Float(1e-30), vector(&[f32::MAX, 0.0])),
    ] {
        assert_eq!(op.apply(&left, &right).unwrap(), Some(result), "{left} {} {right}", op.name());
    }
}

#[test]
fn unary_operations_keep_the_type_where_they_can() {
    for (op, operand, result) in [
        (Floor, Int(i64::MAX), Int(i64::MAX)),
        (Floor, Float(-0.5), Float(-1.0)),
        (Ceil, big("1e-50"), big("1")),
        (Floor, big("-2.1"), big("-3")),
        (Sqrt, Int(49), Float(7.0)),
        (Sqrt, big("4e1000"), big("2e500")),
        (Ln, Int(0), Float(f64::MIN)),
        (Exp, Int(800), Float(f64::MAX)),
        (Negate, vector(&[2.0]), vector(&[-2.0])),
        (Since, datetime("1970-01-01T00:00:39.5Z"), Float(60.5)),
    ] {
        assert_eq!(op.apply(&operand, 100.0).unwrap(), Some(result), "{} {operand}", op.name());
    }
}

#[test]
fn unsuitable_types_give_no_result() {
    for (left, op, right) in [
        (string("a"), Add, string("b")),
        (string("1"), Less, Int(2)),
        (Bool(true), Equal, Bool(true)),
        (Int(1), Dot, Int(1)),
        (vector(&[1.0]), Add, string("a")),
    ] {
        assert_eq!(op.apply(&left, &right).unwrap(), None);
    }
    assert_eq!(Since.apply(&Int(1), 0.0).unwrap(), None);
    assert_eq!(Sqrt.apply(&string("4"), 0.0).unwrap(), None);
}

#[test]
fn illegal_operands_are_errors() {
    for (left, op, right, kind) in [
        (Int(i64::MIN), Subtract, Int(1), Kind::OutOfRange),
        (Int(i64::MIN), Divide, Int(-1), Kind::OutOfRange),
        (big("1e9000"), Multiply, big("1e9000"), Kind::OutOfRange),
        (big("1e400"), Pow, Float(0.5), Kind::OutOfRange),
        (Int(1), Remainder, Int(0), Kind::DivisionByZero),
        (Int(1), Divide, Float(-0.0), Kind::DivisionByZero),
        (big("1"), Divide, Int(0), Kind::DivisionByZero),
        (Int(3), LogBase, Int(1), Kind::InvalidArgument),
        (Int(-3), Pow, Float(1.5), Kind::InvalidArgument),
        (vector(&[1.0]), Divide, Int(0), Kind::InvalidArgument),
        (vector(&[1.0]), Add, Int(1), Kind::InvalidArgument),
        (vector(&[1.0]), Dot, vector(&[1.0, 2.0]), Kind::InvalidArgument),
    ] {
        assert_eq!(failure(op.apply(&left, &right)), kind, "{left} {} {right}", op.name());
    }
    assert_eq!(failure(Negate.apply(&Int(i64::MIN), 0.0)), Kind::OutOfRange);
    assert_eq!(failure(Ln.apply(&big("1e-400"), 0.0)), Kind::OutOfRange);
    for (op, operand) in [(Sqrt, Int(-1)), (Sqrt, big("-1")), (Ln, Float(-2.0))] {
        assert_eq!(failure(op.apply(&operand, 0.0)), Kind::InvalidArgument);
    }
}

#[test]
fn a_missing_operand_counts_as_zero() {
    for (op, present, without_left, without_right) in [
        (Subtract, Int(6), Some(Int(-6)), Some(Int(6))),
        (Divide, Int(6), Some(Int(0)), None),
        (Pow, Int(6), Some(Float(0.0)), Some(Float(1.0))),
        (LogBase, Int(6), Some(Float(f64::MIN)), Some(Float(0.0))),
        (Less, Int(6), None, None),
        (Max, string("a"), None, None),
        (Subtract, vector(&[6.0]), Some(vector(&[-6.0])), Some(vector(&[6.0]))),
    ] {
        assert_eq!(op.apply_partial(None, Some(&present)).unwrap(), without_left);
        assert_eq!(op.apply_partial(Some(&present), None).unwrap(), without_right);
        assert_eq!(op.apply_partial(None, None).unwrap(), None);
    }
}

#[test]
fn every_result_can_be_printed_and_read_back() {
    let check = |result: Result<Option<Value>>| match result {
        Ok(None) => {}
        Ok(Some(result)) => assert_eq!(value(&result.to_string(), result.scalar_type()), result),
        Err(error) => assert!(error.kind.sqlstate().starts_with("22"), "{error}"),
    };
    let values = samples(7, 1);
    for left in &values {
        UnaryOp::FUNCTIONS.into_iter().chain([Negate]).for_each(|op| check(op.apply(left, 0.0)));
        for right in &values {
            for op in [Add, Subtract, Multiply, Divide, Remainder, Min, Pow, LogBase, Dot] {
                check(op.apply(left, right));
            }
        }
    }
}
