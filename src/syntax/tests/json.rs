use super::*;
use crate::error::{Kind, Result};

fn mutation(text: &str) -> Mutation {
    parse_json_mutation(text).unwrap().0.mutations.remove(0)
}

fn set(objects: &str) -> Vec<Triple> {
    mutation(&format!("{{\"set\": {objects}}}")).set
}

#[test]
fn values_keep_their_json_type_and_shape() {
    let triples =
        set(r#"{"uid": 7, "s@de": "uid(v)", "b": true, "n": [0.10000000000000000001], "x": null, "e": {}, "l": []}"#);
    assert_eq!(show(&triples), [r#"0x7 s String("uid(v)")@de"#, "0x7 b Bool(true)", "0x7 n 0.10000000000000000001"]);
    assert_eq!(triples.iter().map(|t| t.shape).collect::<Vec<_>>(), [Shape::Single, Shape::Single, Shape::List]);
}

#[test]
fn only_type_and_coordinates_make_a_geometry() {
    let triples =
        set(r#"{"uid": "1", "at": {"type": "Point", "coordinates": [1, 2]}, "to": {"uid": "2", "type": "Point"}}"#);
    assert!(matches!(triples[0].object, Object::Value(Value::Geo(_))));
    assert_eq!(show(&triples[1..]), ["0x1 to 0x2", r#"0x2 type String("Point")"#]);
}

#[test]
fn facets_go_to_values_members_and_incoming_edges() {
    let triples = set(r#"{"uid": "1", "n|z": 1, "n": 5, "n|a": "x", "n|none": null, "l": [6, 7], "l|k": {"1": 0.5},
            "to": [{"uid": "2", "to|k": true, "to": [{"uid": "3"}]}]}"#);
    assert_eq!(
        show(&triples),
        [
            r#"0x1 n 5 a=String("x") z=Int(1)"#,
            "0x1 l 6",
            "0x1 l 7 k=Float(0.5)",
            "0x1 to 0x2 k=Bool(true)",
            "0x2 to 0x3"
        ]
    );
}

#[test]
fn objects_without_a_uid_are_new_nodes_in_every_text() {
    let text = r#"[{"n": 1}, {"uid": "", "n": 1}, {"uid": 0, "n": 1}]"#;
    let subjects: Vec<Node> = [set(text), set(text)].concat().into_iter().map(|triple| triple.subject).collect();
    assert_eq!(subjects.len(), 6);
    for (index, subject) in subjects.iter().enumerate() {
        assert!(matches!(subject, Node::Blank(_)) && !subjects[..index].contains(subject));
    }
}

#[test]
fn a_delete_turns_null_and_a_lone_uid_into_stars() {
    let delete = mutation(r#"{"delete": [{"uid": "1"}, {"uid": "2", "n@fi": null, "to": {"uid": "3"}}]}"#).delete;
    assert_eq!(show(&delete), ["0x1 * *", "0x2 n *@fi", "0x2 to 0x3"]);
}

#[test]
fn an_upsert_has_variables_conditions_and_a_source() {
    let (write, source) = parse_json_mutation(
        r#"{"query": "{ v as q(func: has(n)) }", "vars": {"$a": 1}, "mutations": [
            {"cond": "@if(eq(len(v), 1))", "set": {"uid": "uid(v)", "n": "val(x)", "to": "uid(w)", "s": "val(a b)"}},
            {"delete": {"uid": "uid(v)"}}]}"#,
    )
    .unwrap();
    assert_eq!(
        show(&write.mutations[0].set),
        ["uid(v) n val(x)", "uid(v) to uid(w)", r#"uid(v) s String("val(a b)")"#]
    );
    assert_eq!((show(&write.mutations[1].delete), &write.mutations[1].condition), (vec!["uid(v) * *".into()], &None));
    let Some(Filter::Function(test)) = &write.mutations[0].condition else { panic!("no condition") };
    assert_eq!(&source[test.span.start..test.span.end], "eq(len(v), 1)");
    assert_eq!(&source[write.query.blocks[0].name.span.start..][..2], "q(");
}

#[test]
fn errors_give_the_path_and_no_span() {
    for (text, kind, detail) in [
        (r#"{"set": [{}, {"to": [{"n": "\u0000"}]}]}"#, Kind::InvalidValue, "at set[1].to[0].n"),
        (r#"{"set": {"uid": "quay"}}"#, Kind::InvalidValue, "at set.uid"),
        (r#"{"set": {"l": [[1]]}}"#, Kind::InvalidValue, "at set.l[0]"),
        (r#"{"set": {"l": [1], "l|k": 1}}"#, Kind::InvalidValue, "at set.l"),
        (r#"{"set": {"a b": 1}}"#, Kind::Syntax, "at set.a b"),
        (r#"{"set": ["hunter2"]}"#, Kind::Syntax, "at set[0]"),
        (r#"{"mutations": [{"delete": {"n": 1}}]}"#, Kind::InvalidArgument, "at mutations[0].delete"),
        (r#"{"mutations": [{"cnd": "", "set": {}}]}"#, Kind::InvalidArgument, "at mutations[0]"),
        (r#"{"cond": "@if(a())", "mutations": [{"set": {}}]}"#, Kind::InvalidArgument, "at cond"),
        (r#"{"query": "{ q }", "set": {}}"#, Kind::Syntax, "in \"query\", line 1, column 5: { q }"),
        (r#"{"cond": "@if()", "set": {}}"#, Kind::Syntax, "in \"cond\", line 1, column 5: @if()"),
    ] {
        let error = parse_json_mutation(text).unwrap_err();
        assert_eq!((error.kind, error.detail.as_deref(), error.span), (kind, Some(detail), None), "{text}");
        assert!(!error.message.contains("hunter2"));
    }
}

#[test]
fn a_load_takes_every_wrapping() {
    let (a, b) = (r#"{"uid": "0x1", "namespace": "0x0", "to": [{"uid": "urn:b"}]}"#, r#"{"uid": "_:c", "set": 2}"#);
    for text in [
        format!("\u{feff}[\n{a},\n{b}\n]\n"),
        format!("{a}\r\n\r\n{b}"),
        format!("{{ \"set\" : [{a}, {b}] }}"),
        format!("{{\"set\": {a}}}\n[] {{\"set\": [{b}]}}"),
    ] {
        assert!(looks_like_json(&text));
        let triples: Vec<Triple> = parse_json_triples(&text).collect::<Result<_>>().unwrap();
        assert_eq!(show(&triples), ["0x1 to <urn:b>", "_:c set 2"]);
        assert_eq!((triples[0].shape, &text[triples[1].span.start..triples[1].span.end]), (Shape::List, b));
    }
    assert!(!looks_like_json("<1> <n> \"{\" ."));
}

#[test]
fn a_load_goes_on_after_a_fault_where_it_can() {
    let outcomes = |text: &str| -> Vec<String> {
        let line = |error: Error| locate(text, error.span.unwrap()).split(',').next().unwrap().to_owned();
        parse_json_triples(text).map(|triple| triple.map_or_else(line, |_| "ok".into())).collect()
    };
    assert_eq!(outcomes("{\"a\": 1}\n{\"a\": 1\n{\"a\": ?}\n{\"a\": 1}"), ["ok", "line 2", "line 3", "ok"]);
    assert_eq!(outcomes("[{\"a\": 1, \"b\": [[]]},\n{\"a\": 1}]"), ["line 1", "ok"]);
    assert_eq!(outcomes("[{\"a\": 1}\n{\"a\": 1},\n{\"a\": 1}]"), ["ok", "line 2"]);
    assert_eq!(outcomes("[{\"a\": 1},"), ["ok", "line 1"]);
    assert_eq!(outcomes("{\"set\": [{\"a\": 1}], \"delete\": []}"), ["ok", "line 1"]);
}
