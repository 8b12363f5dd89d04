use std::cell::Cell;

use super::*;
use crate::error::Kind;
use crate::limits::{Host, Limit, set_host};

fn nested(opening: &str, core: &str, closing: &str, depth: usize) -> String {
    format!("{}{core}{}", opening.repeat(depth), closing.repeat(depth))
}

fn deep_requests(depth: usize) -> [String; 9] {
    let chain: String = (0..depth / 2).map(|n| format!("fragment f{n} {{ a {{ ...f{} }} }}", n + 1)).collect();
    [
        in_block(&nested("a {", "b", "}", depth)),
        in_block(&format!("a @filter({})", nested("(has(c) OR ", "has(b)", ")", depth))),
        in_block(&format!("a @filter({})", nested("NOT ", "has(b)", "", depth))),
        in_block(&format!("a @filter(eq(b, {}))", nested("[", "1", "]", depth))),
        in_block(&format!("a @filter({})", nested("f(", "b", ")", depth))),
        in_block(&format!("x: math({})", nested("ln(", "1", ")", depth))),
        in_block(&format!("x: math({})", nested("1+", "1", "", depth))),
        in_block(&format!("x: math({})", nested("-", "1", "", depth))),
        format!("{} {chain} fragment f{} {{ a }}", in_block("...f0"), depth / 2),
    ]
}

#[test]
fn every_way_to_grow_deep_meets_the_limit() {
    for text in deep_requests(190) {
        assert_eq!(query(&text).blocks.len(), 1);
    }
    for text in deep_requests(20_000) {
        assert_eq!(refusal(&text).kind, Kind::TooDeep, "{}", &text[..60]);
    }
    let json = format!("{{\"set\": {}}}", nested("{\"a\":", "1", "}", 20_000));
    assert_eq!(parse_json_mutation(&json).unwrap_err().kind, Kind::TooDeep);
}

#[test]
fn a_fault_at_the_bottom_of_a_deep_request_is_found_without_backtracking() {
    for text in deep_requests(190) {
        let broken = text.replacen("b", "?", 1).replacen("1))", "?))", 1) + "?";
        assert_eq!(refusal(&broken).kind, Kind::Syntax);
    }
}

#[test]
fn brackets_in_strings_patterns_names_and_comments_are_not_nesting() {
    let open = "(".repeat(500);
    let fields = format!("<a{open}> @filter(eq(b, \"\\\"{open}\") OR regexp(b, /\\/{open}/)) # {open}\n");
    assert_eq!(query(&in_block(&fields)).blocks[0].selection.fields.len(), 1);
}

#[test]
fn a_long_chain_of_or_is_flat() {
    let mut query = query(&format!("{{ q() @filter({}has(a)) }}", "has(a) OR ".repeat(5_000)));
    assert!(matches!(query.blocks.remove(0).selection.filter, Some(Filter::Or(operands)) if operands.len() == 5_001));
}

#[test]
fn fragments_that_double_are_refused_even_if_empty() {
    let doubling: String = (0..90).map(|n| format!("fragment f{n} {{ ...f{0} ...f{0} }}", n + 1)).collect();
    let error = refusal(&format!("{} {doubling} fragment f90 {{ }}", in_block("...f0")));
    assert!(error.message.contains(Limit::Fields.setting()), "{error}");
}

#[test]
fn sizes_are_checked_and_a_mutation_is_not_held_twice() {
    let limit = |limit: Limit| if limit.is_size() { 100_000 } else { limit.default_value() };
    set_host(Host { limit, checkpoint: || Ok(()) });
    let long = " ".repeat(100_001);
    for error in [refusal(&long), parse_schema(&long).unwrap_err(), parse_json_mutation(&long).unwrap_err()] {
        assert!(error.message.contains(Limit::RequestSize.setting()));
    }
    let repeated = format!("{} fragment f {{ {} }}", in_block("...f ...f ...f"), "a".repeat(40_000));
    assert!(refusal(&repeated).message.contains(Limit::RequestSize.setting()));
    assert!(refusal(&in_block(&"a ".repeat(2_000))).message.contains(Limit::Memory.setting()));
    assert_eq!(
        write(&format!("{{ set {{ {} }} }}", "<1> <a> <2> (k=1) .".repeat(2_000))).mutations[0].set.len(),
        2_000
    );
}

#[test]
fn a_long_mutation_can_be_cancelled() {
    thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });
    let checkpoint = || match CALLS.replace(CALLS.get() + 1) {
        ..100 => Ok(()),
        _ => Err(Kind::Limit.error("cancelled")),
    };
    set_host(Host { limit: Limit::default_value, checkpoint });
    assert_eq!(refusal(&format!("{{ set {{ {} }} }}", "<1> <a> <2> .".repeat(200))).message, "cancelled");
}
