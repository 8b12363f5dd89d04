use super::*;
use crate::error::{Kind, Result};

fn set(triples: &str) -> Vec<String> {
    show(&write(&format!("{{ set {{ {triples} }} }}")).mutations[0].set)
}

#[test]
fn nodes_have_several_spellings() {
    assert_eq!(
        set("<0X1f> <to> <31> . <_:urn:a/b> <to> _:x.y-1. $a <to> uid( v ) . uid(v)<to>$b."),
        ["0x1f to 0x1f", "_:urn:a/b to _:x.y-1", "$a to uid(v)", "uid(v) to $b"]
    );
}

#[test]
fn values_take_a_language_a_datatype_and_facets() {
    assert_eq!(
        set(r#"<1> <n> "} # ."@pt-BR . <1> <n> "7"^^<xs:int> <0x0> . <1> <n> $x@de . <1> <n> val(v) .
               <1> <n> "" (z=1, é="7", a=$f, m=, b=true) ."#),
        [
            r#"0x1 n "} # ."@pt-BR"#,
            "0x1 n Int(7)",
            "0x1 n $x@de",
            "0x1 n val(v)",
            r#"0x1 n "" a=$f b=Bool(true) m=String("") z=Int(1) é=String("7")"#,
        ]
    );
}

#[test]
fn escapes_are_decoded() {
    assert_eq!(set(r#"<1> <\u00e9> "\t\"\\\u26f5\ud83d\udea2\U0001F6A2\xc3\xa9" ."#), [r#"0x1 é "\t\"\\⛵🚢🚢é""#]);
    for bad in [r"\q", r"\u12", r"\ud83d", r"\ud83d\u0041", r"\udea2", r"\UFFFFFFFF", r"\xc3", r"\xff"] {
        assert_eq!(refusal(&format!("{{ set {{ <1> <n> \"{bad}\" . }} }}")).kind, Kind::Syntax, "{bad}");
    }
}

#[test]
fn nul_is_refused_wherever_it_stands() {
    for triple in [r#"<5> <n> "a\u0000" ."#, "<5> <n> \"\0\" .", r#"<5> <n> "" (f="\x00") ."#, r"<5> <n> <_:\u0000> ."]
    {
        let error = refusal(&format!("{{ set {{ {triple} }} }}"));
        assert_eq!(error.kind, Kind::InvalidValue);
        assert!(error.message.starts_with("in the triple <5> <n>: "), "{error}");
    }
    assert_eq!(refusal(r#"{ q(func: eq(n, "\u0000")) }"#).kind, Kind::InvalidValue);
    assert_eq!(refusal(&in_block(r"<\u0000>")).kind, Kind::InvalidValue);
}

#[test]
fn only_a_delete_takes_stars() {
    let write = write("{ delete { <1> * * . <1> <n> * . <1> <n@fi> * . } }");
    assert_eq!(show(&write.mutations[0].delete), ["0x1 * *", "0x1 n *", "0x1 n *@fi"]);
    for text in ["{set{<1> <n> * .}}", "{set{<1> * * .}}", "{delete{* <n> * .}}", "{delete{<1> * <2> .}}"] {
        assert!(refusal(text).message.ends_with("a star cannot stand here"), "{text}");
    }
}

#[test]
fn a_node_is_a_uid_in_range_or_blank() {
    for (node, kind) in [
        ("<0>", Kind::OutOfRange),
        ("<0x8000000000000000>", Kind::OutOfRange),
        ("<99999999999999999999>", Kind::OutOfRange),
        ("<0x>", Kind::InvalidValue),
        ("<+1>", Kind::InvalidValue),
        ("<quay>", Kind::InvalidValue),
        ("<_:>", Kind::Syntax),
    ] {
        assert_eq!(refusal(&format!("{{ set {{ <1> <to> {node} . }} }}")).kind, kind, "{node}");
    }
}

#[test]
fn an_upsert_holds_a_query_fragments_and_mutations() {
    let text = "upsert { # why
      mutation @if(eq(len(v), 0) OR NOT lt(len(v), $n)) { set { uid(v) <n> $n . } delete { uid(v) <m> * . } }
      query q($n: int) { var(func: regexp(n, /}/)) { ...f } }
      fragment f { v as uid }
      mutation { set { _:a <n> \"1\" (k=1) . } set { # more
        _:b <n> \"2\" . } }
    } # done";
    let Write { query, mutations } = write(text);
    assert_eq!((query.parameters.len(), &query.blocks[0].selection.fields[0].kind), (1, &FieldKind::Uid));
    assert!(matches!(&mutations[0].condition, Some(Filter::Or(operands)) if operands.len() == 2));
    assert_eq!(show(&mutations[0].delete), ["uid(v) m *"]);
    let written: Vec<&str> = mutations[1].set.iter().map(|triple| &text[triple.span.start..triple.span.end]).collect();
    assert_eq!(written, ["_:a <n> \"1\" (k=1) .", "_:b <n> \"2\" ."]);
}

#[test]
fn a_load_reads_files_as_people_save_them() {
    let text =
        "\u{feff}# head\r\n\r\n<1>\t<n>\t\"a\" . # tail\r\n<urn:x> <to> _:b . _:b <to> <2> .\n  \n<2> <n> \"z\" .";
    let triples: Vec<Triple> = parse_nquads(text).collect::<Result<_>>().unwrap();
    assert_eq!(show(&triples), ["0x1 n \"a\"", "<urn:x> to _:b", "_:b to 0x2", "0x2 n \"z\""]);
    assert_eq!(&text[triples[2].span.start..triples[2].span.end], "_:b <to> <2> .");
}

#[test]
fn a_load_shows_the_fourth_term() {
    let text = "<1> <n> \"a\"@en <0x2> (k=1) .\n<1> <to> <2> _:g .\n<1> <to> <2> .";
    let graphs: Vec<_> = parse_quads(text).map(|quad| quad.unwrap().graph).collect();
    assert_eq!(graphs, [Some("0x2"), Some("_:g"), None]);
}

#[test]
fn a_bad_line_costs_a_load_only_that_line() {
    for bad in
        ["<1> <n> \"open .", "<1> <n> \"a\"", "<1> <n> * .", "uid(v) <n> <2> .", "<1> <n> $x .", "<1> <n> <2> (k=1"]
    {
        let text = format!("<1> <n> \"a\" .\n{bad}\n<3> <n> \"c\" .\n");
        let [first, second, third] = parse_nquads(&text).collect::<Vec<_>>().try_into().unwrap();
        assert_eq!(show(&[first.unwrap(), third.unwrap()]), ["0x1 n \"a\"", "0x3 n \"c\""]);
        assert!(locate(&text, second.unwrap_err().span.unwrap()).starts_with("line 2, "), "{bad}");
    }
}
