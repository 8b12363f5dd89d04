use super::*;
use crate::value::ScalarType;

#[test]
fn a_predicate_has_a_type_and_directives() {
    let text = "# ships\n[0x0] <船名>:STRING@index(exact, term)@lang @upsert @unique. crew: [ uid ] @reverse @count @noconflict .
                type: float32vector @index(hnsw(metric: \"cosine\", exponent: 4)) .";
    let [name, crew, vector] = parse_schema(text).unwrap().predicates.try_into().unwrap();
    assert_eq!((name.name.text.as_str(), name.scalar_type, name.list), ("船名", Some(ScalarType::String), false));
    assert_eq!(name.tokenizers.iter().map(|t| t.name.text.as_str()).collect::<Vec<_>>(), ["exact", "term"]);
    assert!(name.lang && name.upsert && name.unique && !name.count);
    assert!(crew.scalar_type.is_none() && crew.list && crew.reverse && crew.count && crew.no_conflict);
    assert_eq!(vector.tokenizers[0].options, [("metric".into(), "cosine".into()), ("exponent".into(), "4".into())]);
}

#[test]
fn a_type_lists_fields_in_the_old_form_too() {
    let types =
        parse_schema("[0x0] type <Ship> { name: string! crew: [Hand!]!\n <~owns> } type Buoy {}").unwrap().types;
    assert_eq!((types[0].name.text.as_str(), texts(&types[0].fields)), ("Ship", vec!["name", "crew", "~owns"]));
    assert!(types[1].fields.is_empty());
}

#[test]
fn faults_are_named() {
    for (text, message, hint) in [
        ("a: strng .", "unknown type \"strng\"", Some("Did you mean \"string\"?")),
        ("a: uid @revers .", "unknown directive \"revers\"", Some("Did you mean \"reverse\"?")),
        ("a: int @count(x) .", "@count takes no arguments", None),
        ("a: int @index() .", "expected a name, but found \")\"", None),
        ("a: int\nb: int .", "expected \".\" or a directive, but found \"b\"", None),
    ] {
        let error = parse_schema(text).unwrap_err();
        assert_eq!((error.message.as_str(), error.hint.as_deref()), (message, hint));
    }
}
