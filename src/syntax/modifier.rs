//! Builds what follows the name of a block or a field: arguments and directives.

use compact_str::{CompactString, format_compact};
use foldhash::HashSet;

use super::function::{call, disjunction, predicate, sort_by, term, without_all_languages};
use super::parser::{Part, Rule};
use super::query::label;
use super::text::{excerpt, name, unknown};
use super::tree::*;
use crate::error::{At, Error, Kind, Result};
use crate::limits::checkpoint;

const FIELD_KEYS: &[&str] = &["first", "offset", "after", "orderasc", "orderdesc"];
const BLOCK_KEYS: &[&str] = &["func", "first", "offset", "after", "orderasc", "orderdesc"];
const SHORTEST_KEYS: &[&str] = &["from", "to", "numpaths", "depth", "minweight", "maxweight", "maxfrontiersize"];

/// Gathers the modifiers of one block or field, each at most once.
#[derive(Default)]
pub(super) struct Modifiers {
    pub selection: Selection,
    keys: &'static [&'static str],
    seen: Vec<&'static str>,
    sorted_by: HashSet<CompactString>,
    root: Option<Box<RootArguments>>,
}

#[derive(Default)]
struct RootArguments {
    function: Option<Function>,
    from: Option<Argument>,
    to: Option<Argument>,
    paths: Option<Literal>,
    depth: Option<Literal>,
    min_weight: Option<Literal>,
    max_weight: Option<Literal>,
}

impl Modifiers {
    pub fn of_field() -> Self {
        Modifiers { keys: FIELD_KEYS, ..Modifiers::default() }
    }

    pub fn of_block(name: &Name) -> Self {
        Modifiers { keys: if name.text == "shortest" { SHORTEST_KEYS } else { BLOCK_KEYS }, ..Modifiers::default() }
    }

    pub fn into_root(self) -> Result<(Root, Selection)> {
        let root = match *self.root.unwrap_or_default() {
            RootArguments { from: Some(from), to: Some(to), paths, depth, min_weight, max_weight, .. } => {
                Root::Shortest(Box::new(Shortest { from, to, paths, depth, min_weight, max_weight }))
            }
            _ if self.keys == SHORTEST_KEYS => {
                return Err(Kind::Syntax.error("shortest needs both from and to").hint("shortest(from: 0x1, to: 0x2)"));
            }
            RootArguments { function, .. } => function.map_or(Root::Empty, Root::Function),
        };
        Ok((root, self.selection))
    }

    pub fn add(&mut self, modifier: &Part) -> Result<()> {
        checkpoint()?;
        let selection = &mut self.selection;
        let directive = match modifier.rule() {
            Rule::filter => {
                selection.filter = modifier.parts().next().as_ref().map(disjunction).transpose()?;
                "@filter"
            }
            Rule::facet_filter => {
                selection.facet_filter = Some(disjunction(&modifier.first()?)?);
                "@facets with a condition"
            }
            Rule::facet_list => {
                let items = modifier.parts().next().as_ref().map(facet_items).transpose()?;
                selection.facets = Some(items.map_or(FacetList::All, FacetList::Named));
                "@facets"
            }
            Rule::cascade => {
                let required = modifier.parts().build(name)?;
                selection.cascade.get_or_insert_default().extend(required);
                return Ok(());
            }
            Rule::normalize => {
                selection.normalize = true;
                return Ok(());
            }
            Rule::ignore_reflex => {
                selection.ignore_reflex = true;
                return Ok(());
            }
            Rule::recurse => {
                selection.recurse = Some(recurse(modifier)?);
                "@recurse"
            }
            Rule::group_by => {
                selection.group_by = modifier.parts().build(group_key)?;
                "@groupby"
            }
            _ => return modifier.parts().try_for_each(|argument| self.add_argument(&argument)),
        };
        self.once(directive, modifier)
    }

    fn add_argument(&mut self, argument: &Part) -> Result<()> {
        checkpoint()?;
        let (key, value) = key_and_value(argument, self.keys)?;
        match key {
            "orderasc" | "orderdesc" => return self.add_sort_key(&value, key == "orderdesc"),
            "first" => self.selection.first = Some(single_value(key, &value)?),
            "offset" => self.selection.offset = Some(single_value(key, &value)?),
            "after" => self.selection.after = Some(single_value(key, &value)?),
            _ => self.root.get_or_insert_default().set(key, &value)?,
        }
        self.once(key, argument)
    }

    fn add_sort_key(&mut self, value: &Part, descending: bool) -> Result<()> {
        let by = match value.rule() {
            Rule::predicate => SortBy::Predicate(without_all_languages(predicate(value)?)?),
            _ => sort_by(term(value)?).at(value.span())?,
        };
        let identity = match &by {
            SortBy::Predicate(key) => format_compact!("{} {} {:?}", key.name.text, key.reverse, key.languages),
            SortBy::Variable(variable) => variable.text.clone(),
        };
        if !self.sorted_by.insert(identity) {
            return Err(sorted_twice(value));
        }
        self.selection.sort.push(SortKey { by, descending });
        Ok(())
    }

    fn once(&mut self, what: &'static str, place: &Part) -> Result<()> {
        if self.seen.contains(&what) {
            let error = given_twice(what, place);
            let is_condition = matches!(place.rule(), Rule::filter | Rule::facet_filter);
            return Err(if is_condition { error.hint("Join the conditions with AND or OR.") } else { error });
        }
        self.seen.push(what);
        Ok(())
    }
}

impl RootArguments {
    fn set(&mut self, key: &str, value: &Part) -> Result<()> {
        match key {
            "func" if value.rule() == Rule::function => self.function = Some(call(value)?),
            "func" => return Err(value.error("func takes a function, such as has(name)")),
            "from" => self.from = Some(path_end(key, value)?),
            "to" => self.to = Some(path_end(key, value)?),
            "numpaths" => self.paths = Some(single_value(key, value)?),
            "depth" => self.depth = Some(single_value(key, value)?),
            "minweight" => self.min_weight = Some(single_value(key, value)?),
            "maxweight" => self.max_weight = Some(single_value(key, value)?),
            // With maxfrontiersize Dgraph gives up exactness to save memory, which the search here has no need to.
            _ => drop(single_value(key, value)?),
        }
        Ok(())
    }
}

fn key_and_value<'t>(argument: &Part<'t>, keys: &[&'static str]) -> Result<(&'static str, Part<'t>)> {
    let mut parts = argument.parts();
    let written = parts.required()?;
    match keys.iter().find(|key| key.eq_ignore_ascii_case(written.text())) {
        Some(key) => Ok((key, parts.required()?)),
        None => Err(unknown(Kind::Syntax, "argument", written.text(), keys.iter().copied()).at(written.span())),
    }
}

fn single_value(key: &str, value: &Part) -> Result<Literal> {
    match term(value)? {
        Argument::Literal(literal) => Ok(literal),
        _ => Err(value.error(format!("{key} takes a single value or a $parameter"))),
    }
}

fn path_end(key: &str, value: &Part) -> Result<Argument> {
    match term(value)? {
        Argument::Call(call) if call.name.text == "uid" => Ok(Argument::Call(call)),
        literal @ Argument::Literal(_) => Ok(literal),
        _ => Err(value.error(format!("{key} takes a uid or uid(variable)"))),
    }
}

fn recurse(directive: &Part) -> Result<Recurse> {
    let mut recurse = Recurse { span: directive.span(), ..Recurse::default() };
    for argument in directive.parts().flat_map(|arguments| arguments.parts()) {
        let (key, value) = key_and_value(&argument, &["depth", "loop"])?;
        let slot = if key == "depth" { &mut recurse.depth } else { &mut recurse.looping };
        if slot.replace(single_value(key, &value)?).is_some() {
            return Err(given_twice(key, &argument));
        }
    }
    Ok(recurse)
}

fn group_key(key: &Part) -> Result<GroupKey> {
    let mut parts = key.parts();
    let alias = label(&mut parts, Rule::alias)?;
    Ok(GroupKey { alias, predicate: without_all_languages(predicate(&parts.required()?)?)? })
}

fn facet_items(list: &Part) -> Result<Vec<FacetItem>> {
    let mut sorted_by = HashSet::default();
    list.parts().build(|part| {
        let item = facet_item(part)?;
        if item.descending.is_some() && !sorted_by.insert(item.key.text.clone()) {
            return Err(sorted_twice(part));
        }
        Ok(item)
    })
}

fn facet_item(item: &Part) -> Result<FacetItem> {
    let mut built = FacetItem { key: Name::default(), alias: None, variable: None, descending: None };
    for part in item.parts() {
        if part.rule() == Rule::name {
            built.key = name(&part)?;
            break;
        }
        let label = name(&part.first()?)?;
        let repeated = match (part.rule(), label.text.as_str()) {
            (Rule::binding, _) => built.variable.replace(label).is_some(),
            (_, order @ ("orderasc" | "orderdesc")) => built.descending.replace(order == "orderdesc").is_some(),
            _ => built.alias.replace(label).is_some(),
        };
        if repeated {
            return Err(part.error("a facet takes one alias, one variable and one order at most"));
        }
    }
    Ok(built)
}

fn given_twice(what: &str, place: &Part) -> Error {
    place.error(format!("{what} is given twice"))
}

fn sorted_twice(key: &Part) -> Error {
    key.error(format!("the sort key in \"{}\" is given twice", excerpt(key.text().trim_end())))
}
