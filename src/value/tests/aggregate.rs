use super::*;
use crate::value::Accumulator;
use crate::value::Aggregation::{self, *};
use crate::value::Value::{Bool, Float, Int};

fn aggregate(aggregation: Aggregation, values: &[Value]) -> Result<Option<Value>> {
    let mut accumulator = Accumulator::new(aggregation);
    values.iter().try_for_each(|value| accumulator.add(value))?;
    accumulator.finish()
}

#[test]
fn results_do_not_depend_on_the_order() {
    for (aggregation, mut values, result) in [
        (Sum, vec![Int(i64::MAX), Int(5), Int(-6)], Int(i64::MAX - 1)),
        (Sum, vec![Int(2), string("9"), Float(1.0)], Float(3.0)),
        (Sum, vec![Float(f64::MAX), Float(f64::MAX)], Float(f64::MAX)),
        (Sum, vec![big("1e25"), Int(1), Float(0.1)], big("10000000000000000000000001.1")),
        (Avg, vec![Int(i64::MAX), Int(i64::MAX)], Float(i64::MAX as f64)),
        (Avg, vec![big("1"), big("4")], big("2.5")),
        (Avg, vec![vector(&[1.0, 0.0]), vector(&[2.0, 8.0])], vector(&[1.5, 4.0])),
        (Min, vec![Float(2.5), Int(2), big("3")], Int(2)),
        (Min, vec![Bool(true), Bool(false)], Bool(false)),
        (Max, vec![string("oak"), string("Yew")], string("oak")),
    ] {
        assert_eq!(aggregate(aggregation, &values).unwrap().as_ref(), Some(&result));
        values.reverse();
        assert_eq!(aggregate(aggregation, &values).unwrap(), Some(result));
    }
}

#[test]
fn without_suitable_values_there_is_no_result() {
    for aggregation in Aggregation::ALL {
        assert_eq!(aggregate(aggregation, &[]).unwrap(), None);
        assert_eq!(aggregate(aggregation, &[Value::Password("hash".into())]).unwrap(), None);
    }
    assert_eq!(aggregate(Avg, &[string("1")]).unwrap(), None);
}

#[test]
fn impossible_sums_are_errors() {
    assert_eq!(failure(aggregate(Sum, &[Int(i64::MIN), Int(-1)])), Kind::OutOfRange);
    assert_eq!(failure(aggregate(Sum, &[vector(&[1.0]), vector(&[])])), Kind::InvalidArgument);
    assert_eq!(failure(aggregate(Sum, &[Int(1), vector(&[1.0])])), Kind::InvalidArgument);
}
