use super::*;
use crate::value::{Aggregation, ScalarType};

fn fields(text: &str) -> Vec<Field> {
    query(&in_block(text)).blocks.remove(0).selection.fields
}

fn field(text: &str) -> Field {
    let [only] = fields(text).try_into().unwrap();
    only
}

fn show_predicate(predicate: &PredicateRef) -> String {
    let languages = match &predicate.languages {
        Languages::Untagged => String::new(),
        Languages::All => "@*".into(),
        Languages::Preferred { tags, or_any } => format!("@{}{}", tags.join(":"), if *or_any { "+any" } else { "" }),
    };
    format!("{}<{}>{languages}", if predicate.reverse { "~" } else { "" }, predicate.name.text)
}

fn show_arguments(arguments: &[Argument]) -> String {
    let one = |argument: &Argument| match argument {
        Argument::Predicate(predicate) => show_predicate(predicate),
        Argument::Literal(Literal { form: LiteralForm::Bare, text, .. }) => text.to_string(),
        Argument::Literal(Literal { form: LiteralForm::Quoted, text, .. }) => format!("'{text}'"),
        Argument::Literal(Literal { text, .. }) => format!("${text}"),
        Argument::Pattern { source, flags, .. } => format!("pattern({source}){flags}"),
        Argument::List(members, _) => format!("[{}]", show_arguments(members)),
        Argument::Call(call) => format!("{}({})", call.name.text, show_arguments(&call.arguments)),
    };
    arguments.iter().map(one).collect::<Vec<_>>().join(" ")
}

fn show_filter(filter: &Filter) -> String {
    let all = |operands: &[Filter]| operands.iter().map(show_filter).collect::<Vec<_>>().join(" ");
    match filter {
        Filter::Function(call) => format!("{}({})", call.name.text, show_arguments(&call.arguments)),
        Filter::Not(operand) => format!("!{}", show_filter(operand)),
        Filter::And(operands) => format!("and[{}]", all(operands)),
        Filter::Or(operands) => format!("or[{}]", all(operands)),
    }
}

fn filter(text: &str) -> String {
    show_filter(&field(&format!("crew @filter({text})")).selection.filter.unwrap())
}

fn show_math(math: &Math) -> String {
    let all = |operands: &[Math]| operands.iter().map(show_math).collect::<Vec<_>>().join(" ");
    match math {
        Math::Constant(Value::Int(int)) => int.to_string(),
        Math::Constant(value) => format!("{value:?}"),
        Math::Variable(name) => name.text.to_string(),
        Math::Parameter(name) => format!("${}", name.text),
        Math::Unary(operator, operand, _) => format!("({operator:?} {})", show_math(operand)),
        Math::Binary(operator, operands, _) => format!("({operator:?} {})", all(&**operands)),
        Math::Cond(operands) => format!("(Cond {})", all(&**operands)),
    }
}

#[test]
fn predicates_take_any_script_brackets_and_languages() {
    let shown: Vec<String> = fields("hull.no-2 <a:b/c#d> ~crew <~crew> ~<crew> वंश n@en-GB:fr:. n @. n@* <\\u00e9>")
        .iter()
        .map(|field| match &field.kind {
            FieldKind::Predicate(predicate) => show_predicate(predicate),
            other => panic!("{other:?}"),
        })
        .collect();
    assert_eq!(
        shown.join(" "),
        "<hull.no-2> <a:b/c#d> ~<crew> ~<crew> ~<crew> <वंश> <n>@en-GB:fr+any <n>@+any <n>@* <é>"
    );
}

#[test]
fn no_word_is_reserved() {
    let fields = fields("count val math min(first: 1) expand, uids filter as: query UID");
    assert_eq!(fields.len(), 9);
    assert!(fields.iter().all(|field| matches!(field.kind, FieldKind::Predicate(_))));
    assert_eq!(fields[7].alias.as_ref().unwrap().text, "as");
}

#[test]
fn each_kind_of_field_is_told_apart() {
    assert_eq!(field("uid").kind, FieldKind::Uid);
    assert_eq!(field("COUNT(uid)").kind, FieldKind::CountUid);
    assert_eq!(field("_predicate_").kind, FieldKind::PredicateNames);
    assert_eq!(field("count(_predicate_)").kind, FieldKind::CountPredicateNames);
    assert_eq!(field("expand(_reverse_)").kind, FieldKind::Expand(Expand::Reverse));
    assert!(
        matches!(field("expand(A, B)").kind, FieldKind::Expand(Expand::Types(names)) if texts(&names) == ["A", "B"])
    );
    assert!(matches!(field("expand(val(v))").kind, FieldKind::Expand(Expand::Variable(name)) if name.text == "v"));
    assert!(matches!(field("val(v)").kind, FieldKind::Val(name) if name.text == "v"));
    assert!(matches!(field("avg(val(v))").kind, FieldKind::Aggregate(Aggregation::Avg, SortBy::Variable(_))));
    assert!(matches!(field("max(tons)").kind, FieldKind::Aggregate(Aggregation::Max, SortBy::Predicate(_))));
    assert!(matches!(field("checkpwd(pin, $p)").kind, FieldKind::CheckPassword(_, guess) if guess.text == "p"));
}

#[test]
fn alias_and_variable_come_in_either_order() {
    for text in ["a: v as tons", "v AS a : tons"] {
        let Field { alias, variable, .. } = field(text);
        assert_eq!(texts(&[alias.unwrap(), variable.unwrap()]), ["a", "v"]);
    }
}

#[test]
fn a_count_gathers_modifiers_from_inside_and_outside() {
    let selection = field("count(crew @filter(has(rank)) (first: -2)) (offset: $n)").selection;
    assert_eq!(show_filter(&selection.filter.unwrap()), "has(<rank>)");
    assert_eq!(selection.first.unwrap().text, "-2");
    assert_eq!(selection.offset.unwrap().form, LiteralForm::Parameter);
}

#[test]
fn directives_and_sort_keys_fill_the_selection() {
    let text = "{ v as q(orderdesc: val(x), func: has(a), orderasc: n@de) @cascade(a, ~b) @normalize @ignorereflex
                  @recurse(loop: true, depth: 3) @groupby(k: a, b) }";
    let Block { variable, selection, .. } = query(text).blocks.remove(0);
    assert_eq!(variable.unwrap().text, "v");
    let [
        SortKey { by: SortBy::Variable(_), descending: true },
        SortKey { by: SortBy::Predicate(n), descending: false },
    ] = selection.sort.as_slice()
    else {
        panic!("{:?}", selection.sort)
    };
    assert_eq!(show_predicate(n), "<n>@de");
    assert_eq!(texts(&selection.cascade.unwrap()), ["a", "~b"]);
    assert!(selection.normalize && selection.ignore_reflex);
    assert_eq!(selection.recurse.unwrap().depth.unwrap().text, "3");
    assert_eq!(selection.group_by.iter().map(|key| key.alias.is_some()).collect::<Vec<_>>(), [true, false]);
}

#[test]
fn facets_are_a_list_or_a_condition() {
    assert_eq!(field("crew @facets").selection.facets, Some(FacetList::All));
    assert_eq!(field("crew @facets()").selection.facets, Some(FacetList::Named(Vec::new())));
    let selection = field("crew @facets(NOT eq(paid, true)) @facets(orderdesc: v as wage, w: <週>)").selection;
    assert_eq!(show_filter(&selection.facet_filter.unwrap()), "!eq(<paid> true)");
    let Some(FacetList::Named(items)) = selection.facets else { panic!("no facets") };
    assert_eq!((items[0].key.text.as_str(), items[0].descending), ("wage", Some(true)));
    assert_eq!(items[0].variable.as_ref().unwrap().text, "v");
    assert_eq!((items[1].key.text.as_str(), items[1].alias.as_ref().unwrap().text.as_str()), ("週", "w"));
}

#[test]
fn not_binds_before_and_before_or() {
    assert_eq!(filter("a() OR not b() and c()"), "or[a() and[!b() c()]]");
    assert_eq!(filter("(a() or b()) AND NOT(c() AND d())"), "and[or[a() b()] !and[c() d()]]");
    assert_eq!(filter("(a() AND (b() AND c())) AND NOT NOT notable()"), "and[a() b() c() notable()]");
}

#[test]
fn only_the_first_argument_is_a_predicate() {
    for (text, expected) in [
        (r##"EQ(n@en, [Tern, "a\"#b", $x, -1.5e-3])"##, r##"eq(<n>@en [Tern 'a"#b' $x -1.5e-3])"##),
        ("uid(v, 0x1F, <0x2>)", "uid(v 0x1F 0x2)"),
        ("type(Ship)", "type(Ship)"),
        ("gt(count(~crew), val(v))", "gt(count(~<crew>) val(v))"),
        ("le(built, 2001-02-03T04:05:06+01:00)", "le(<built> 2001-02-03T04:05:06+01:00)"),
        (r##"regexp(n, /a\/b\\ "#\)/i)"##, r##"regexp(<n> pattern(a/b\\ "#\))i)"##),
    ] {
        assert_eq!(filter(text), expected);
    }
}

#[test]
fn a_call_keeps_its_options_apart() {
    let Root::Function(call) = query("{ q(func: similar_to(v, 3, $w, ef: 32)) }").blocks.remove(0).root else {
        panic!("no function")
    };
    assert_eq!(show_arguments(&call.arguments), "<v> 3 $w");
    assert!(matches!(call.options.as_slice(), [(key, value)] if key.text == "ef" && value.text == "32"));
}

#[test]
fn math_has_precedence_and_works_from_the_left() {
    for (text, expected) in [
        ("a-b -1", "(Subtract (Subtract a b) 1)"),
        ("a+b*c/d<$e", "(Less (Add a (Divide (Multiply b c) d)) $e)"),
        ("a % b * c", "(Remainder a (Multiply b c))"),
        ("-a*-(b+010)", "(Multiply (Negate a) (Negate (Add b 10)))"),
        ("u dot v + dot(u, dots)", "(Add (Dot u v) (Dot u dots))"),
        ("COND(a<b, sqrt(2.), max(c>d, 1e-1))", "(Cond (Less a b) (Sqrt Float(2.0)) (Max (Greater c d) Float(0.1)))"),
        ("20000000000000000000", "Float(2e19)"),
    ] {
        let FieldKind::Math(math) = field(&format!("x: math({text})")).kind else { panic!("no math") };
        assert_eq!(show_math(&math), expected);
    }
}

#[test]
fn roots_are_functions_paths_or_nothing() {
    let blocks =
        query("{ totals() { sum(val(x)) }, p as shortest(to: uid(b), from: $a, numpaths: 2) { lane } }").blocks;
    assert_eq!(blocks[0].root, Root::Empty);
    let Root::Shortest(path) = &blocks[1].root else { panic!("no path") };
    assert_eq!(show_arguments(&[path.from.clone(), path.to.clone()]), "$a uid(b)");
    assert_eq!(path.paths.as_ref().unwrap().text, "2");
}

#[test]
fn queries_join_their_blocks_and_parameters() {
    let query = query(
        "\u{feff}# first\nquery a($n: int = 3, $s: string!) { x() } # between\n\
         query b($n: int = 3, $t: string = \"a\\tb\") { y() } { z() } # last",
    );
    assert_eq!(query.blocks.len(), 3);
    let parameters: Vec<_> = query
        .parameters
        .iter()
        .map(|p| (p.name.text.as_str(), p.scalar_type, p.required, p.default.as_deref()))
        .collect();
    let (int, string) = (ScalarType::Int, ScalarType::String);
    assert_eq!(
        parameters,
        [("n", int, false, Some("3")), ("s", string, true, None), ("t", string, false, Some("a\tb"))]
    );
}

#[test]
fn fragments_take_the_place_of_their_spreads() {
    let query = query("fragment b on Ship { crew { ...c } } { q() { uid ...b ...c } } fragment c { count(uid) }");
    let [uid, crew, count] = query.blocks[0].selection.fields.as_slice() else { panic!("{query:?}") };
    assert_eq!([&uid.kind, &count.kind], [&FieldKind::Uid, &FieldKind::CountUid]);
    assert_eq!(crew.selection.fields, std::slice::from_ref(count));
}

#[test]
fn a_schema_query_lists_names_and_settings() {
    assert_eq!(parse_request("schema {}"), Ok(Request::Schema(SchemaQuery::default())));
    let Ok(Request::Schema(request)) = parse_request("schema(pred: [a, <b:c>]) { type, list }") else { panic!() };
    assert_eq!([texts(&request.predicates), texts(&request.settings)], [["a", "b:c"], ["type", "list"]]);
    assert!(matches!(parse_request("schema(type: Ship) {}"), Ok(Request::Schema(s)) if texts(&s.types) == ["Ship"]));
}

#[test]
fn predicate_names_cover_every_place_but_facets() {
    let text = "{ q(func: gt(count(~a), 1), orderasc: b) @filter(NOT has(c) OR uid(v) AND type(T)) @groupby(d) {
                  sum(e) checkpwd(f, $p) g @facets(eq(k, 1)) @facets(k) { count(h) a val(v) uid } } }";
    assert_eq!(query(text).predicate_names(), ["a", "b", "c", "d", "e", "f", "g", "h"]);
    let upsert =
        "upsert { query { q(func: has(b)) } mutation { set { _:n <c> <1> . } delete { <1> <a> * . <1> * * . } } }";
    assert_eq!(write(upsert).predicate_names(), ["a", "b", "c"]);
}
