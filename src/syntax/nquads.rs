//! Builds triples from N-Quads, in a mutation or in bulk.

use compact_str::CompactString;

use super::parser::{Cursor, Part, Rule};
use super::text::{decode, excerpt, name, node, not_a_node, tagged_predicate, unescape};
use super::tree::Name;
use super::triple::{FacetValue, Node, Object, Shape, Triple};
use crate::error::{At, Error, Kind, Result, Span};
use crate::value::{ScalarType, Value};

/// A triple with its fourth term.
#[derive(Clone, Debug, PartialEq)]
pub struct Quad<'t> {
    pub triple: Triple,
    /// Without angle brackets. In Dgraph's exports it is the namespace, such as `0x0`.
    pub graph: Option<&'t str>,
}

/// What triples are read for, which decides the terms that they may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Set,
    Delete,
    Load,
}

/// Reads N-Quads for a bulk load, one triple at a time. After an error it goes on with the next line.
pub fn parse_nquads(text: &str) -> impl Iterator<Item = Result<Triple>> {
    parse_quads(text).map(|quad| quad.map(|quad| quad.triple))
}

/// As [`parse_nquads`], with the fourth terms.
pub fn parse_quads(text: &str) -> impl Iterator<Item = Result<Quad<'_>>> {
    let (mut position, mut line_end) = (0, 0);
    std::iter::from_fn(move || {
        loop {
            let rest = text.get(position..)?.trim_start_matches([' ', '\t', '\r', '\n', '\u{feff}', '\u{a0}']);
            position = text.len() - rest.len();
            if position >= line_end {
                line_end = position + rest.find('\n').unwrap_or(rest.len());
            }
            if rest.as_bytes().first()? != &b'#' {
                break;
            }
            position += rest.find(['\n', '\r']).unwrap_or(rest.len());
        }
        // The parser sees one line, so that a fault never costs the next.
        let mut cursor = Cursor::new(text.get(..line_end)?, position);
        let quad = cursor.step(Rule::triple).and_then(|triple| read_triple(&triple, &mut cursor, Action::Load));
        position = if quad.is_ok() { cursor.position() } else { line_end };
        Some(quad)
    })
}

/// Builds the triple that `cursor` has just passed, and reads its facets.
pub(super) fn read_triple<'t>(statement: &Part<'t>, cursor: &mut Cursor<'t>, action: Action) -> Result<Quad<'t>> {
    let mut parts = statement.parts();
    let (subject, verb, object) = (parts.required()?, parts.required()?, parts.required()?);
    let build = || {
        let (mut tag, mut datatype, mut graph, mut facets) = (None, None, None, Vec::new());
        for part in parts {
            match part.rule() {
                Rule::tag => tag = Some(part),
                Rule::datatype => datatype = Some(part),
                Rule::graph => graph = Some(part.text()),
                _ => {
                    let list = cursor.group(Rule::facets, b')')?;
                    graph = graph.or(list.parts().find(|part| part.rule() == Rule::graph).map(|part| part.text()));
                    facets = facet_list(&list, action)?;
                }
            }
        }
        let mut triple = Triple {
            subject: node_term(&subject, action).at(subject.span())?,
            predicate: None,
            object: object_term(&object, datatype.as_ref(), action).at(object.span())?,
            lang: CompactString::default(),
            facets,
            shape: Shape::Unknown,
            span: Span { start: statement.span().start, end: cursor.position() },
        };
        set_predicate(&mut triple, &verb, tag.as_ref()).at(verb.span())?;
        Ok(Quad { triple, graph: graph.map(|term| inside_angles(term).unwrap_or(term)) })
    };
    build().map_err(|error: Error| {
        error.context(format_args!("in the triple {} {}", excerpt(subject.text()), excerpt(verb.text())))
    })
}

fn inside_angles(term: &str) -> Option<&str> {
    term.strip_prefix('<')?.strip_suffix('>')
}

fn set_predicate(triple: &mut Triple, verb: &Part, tag: Option<&Part>) -> Result<()> {
    let Some(written) = inside_angles(verb.text()) else {
        return if triple.object == Object::Star && tag.is_none() { Ok(()) } else { Err(misplaced_star()) };
    };
    let written = unescape(written)?;
    let (predicate, predicate_tag) = tagged_predicate(&written)?;
    triple.predicate = Some(predicate.into());
    triple.lang = tag.map_or(predicate_tag, |tag| tag.text().trim_start_matches('@')).into();
    if !triple.lang.is_empty() && matches!(triple.object, Object::Node(_)) {
        return Err(tag.unwrap_or(verb).error("an edge has no language"));
    }
    Ok(())
}

fn node_term(term: &Part, action: Action) -> Result<Node> {
    let text = term.text();
    match text.as_bytes().first() {
        Some(b'<' | b'_') => match node(&unescape(inside_angles(text).unwrap_or(text))?)? {
            Node::Iri(iri) if action != Action::Load => Err(not_a_node(&iri)),
            node => Ok(node),
        },
        Some(b'$') => reference(term, action).map(Node::Parameter),
        Some(b'u') => reference(term, action).map(Node::Variable),
        _ => Err(misplaced_star()),
    }
}

fn object_term(term: &Part, datatype: Option<&Part>, action: Action) -> Result<Object> {
    match (term.text().as_bytes().first(), datatype) {
        (Some(b'"'), None) => Ok(Object::Value(Value::Default(decode(term.text())?))),
        (Some(b'"'), Some(datatype)) => Value::parse(&decode(term.text())?, scalar_type(datatype)?).map(Object::Value),
        (_, Some(datatype)) => Err(datatype.error("only a quoted value has a datatype")),
        (Some(b'$'), _) => reference(term, action).map(Object::Parameter),
        (Some(b'v'), _) => reference(term, action).map(Object::Variable),
        (Some(b'*'), _) if action == Action::Delete => Ok(Object::Star),
        _ => node_term(term, action).map(Object::Node),
    }
}

fn scalar_type(datatype: &Part) -> Result<ScalarType> {
    let iri = inside_angles(datatype.text().trim_start_matches('^')).unwrap_or_default();
    ScalarType::from_datatype(iri).ok_or_else(|| {
        Kind::UndefinedName
            .error(format!("unknown datatype <{}>", excerpt(iri)))
            .hint("Without a datatype, a value takes the type of its predicate.")
            .suggest(iri, ["xs:string", "xs:int", "xs:float", "xs:double", "xs:boolean", "xs:dateTime", "geo:geojson"])
            .at(datatype.span())
    })
}

/// The name in `$name`, `uid(name)` or `val(name)`.
fn reference(term: &Part, action: Action) -> Result<Box<Name>> {
    if action == Action::Load {
        return Err(term.error("a load has no variables or parameters").hint("Use a mutation or an upsert block."));
    }
    let written = term.text().split_once('(').map_or(term.text(), |(_, inside)| inside);
    Ok(Box::new(Name { text: written.trim_matches(['$', ' ', ')']).into(), span: term.span() }))
}

fn misplaced_star() -> Error {
    Kind::Syntax.error("a star cannot stand here").hint("Only a delete takes stars, as S P * or S * *.")
}

fn facet_value(value: &Part, action: Action) -> Result<FacetValue> {
    match value.rule() {
        Rule::parameter => reference(value, action).map(FacetValue::Parameter),
        Rule::string => decode(value.text()).map(Value::String).map(FacetValue::Value),
        _ => Value::parse_facet(value.text()).map(FacetValue::Value),
    }
}

fn facet_list(list: &Part, action: Action) -> Result<Vec<(CompactString, FacetValue)>> {
    let mut facets = Vec::new();
    for facet in list.parts().filter(|part| part.rule() == Rule::facet) {
        let mut parts = facet.parts();
        let key = name(&parts.required()?)?.text;
        let value = parts.next().map(|value| facet_value(&value, action).at(value.span())).transpose()?;
        facets.push((key, value.unwrap_or_else(|| FacetValue::Value(Value::String("".into())))));
    }
    facets.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
    match facets.array_windows().find(|[(a, _), (b, _)]| a == b) {
        Some([(key, _), _]) => Err(list.error(format!("the facet \"{}\" is given twice", excerpt(key)))),
        None => Ok(facets),
    }
}
