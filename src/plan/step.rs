//! Plans the filter, order and page of a block or an edge.

use std::rc::Rc;

use super::parameters::parse_integer;
use super::{Cascade, Page, Planner, ScopeId, SortBy, SortKey, Step, Use};
use crate::error::{Kind, Result};
use crate::limits::checkpoint;
use crate::syntax::{self, FacetList, Languages, PredicateRef, Selection};

/// How many nodes a sort by a predicate gives when there is no `first`.
pub const DEFAULT_SORTED: i64 = 1000;

impl Planner<'_> {
    /// `scope` names the selection's own braces.
    pub(super) fn step(&mut self, selection: &Selection, scope: ScopeId, inherited: &Cascade) -> Result<Step> {
        checkpoint()?;
        let cascade = match &selection.cascade {
            None => inherited.clone(),
            Some(names) if names.is_empty() || names.iter().any(|name| name.text == "__all__") => Cascade::All,
            Some(names) => Cascade::Listed(Rc::new(names.iter().map(|name| name.text.clone()).collect())),
        };
        let sort = self.sort(selection)?;
        Ok(Step {
            filter: selection.filter.as_ref().map(|filter| self.filter(filter).map(Rc::new)).transpose()?,
            facets: self.facets(selection, scope)?,
            page: self.page(selection, &sort)?,
            sort,
            body: Rc::new(self.body(selection, scope, cascade, Use::Below(scope))?),
        })
    }

    fn page(&self, selection: &Selection, sort: &[SortKey]) -> Result<Page> {
        let first = self.parameters.optional(selection.first.as_ref(), parse_integer)?;
        let offset = self.parameters.optional(selection.offset.as_ref(), parse_integer)?;
        let capped =
            first.is_none() && !sort.is_empty() && sort.iter().all(|key| matches!(key.by, SortBy::Property(_)));
        Ok(Page {
            first: if capped { Some(DEFAULT_SORTED) } else { first.filter(|&first| first != 0) },
            offset: offset.and_then(|offset| usize::try_from(offset).ok()).unwrap_or(0),
            after: self.parameters.optional(selection.after.as_ref(), crate::uid::parse)?,
            capped,
        })
    }

    fn sort(&mut self, selection: &Selection) -> Result<Vec<SortKey>> {
        let mut keys = Vec::new();
        for (position, key) in selection.sort.iter().enumerate() {
            checkpoint()?;
            let (by, name) = match &key.by {
                syntax::SortBy::Predicate(written) => (self.sort_property(written)?, &written.name),
                syntax::SortBy::Variable(name) => {
                    (SortBy::Variable(self.variables.mention(name, Use::FromOtherBlock)), name)
                }
            };
            if selection.sort[..position].iter().any(|earlier| same_key(&earlier.by, &key.by)) {
                return Err(Kind::DuplicateName.error(format!("\"{}\" is a sort key twice", name.text)).at(name.span));
            }
            keys.push(SortKey { by, descending: key.descending, span: name.span });
        }
        let Some(FacetList::Named(facets)) = &selection.facets else { return Ok(keys) };
        for facet in facets {
            let Some(descending) = facet.descending else { continue };
            if !selection.sort.is_empty() {
                let message = "an edge cannot be sorted by its facets and by its targets at once";
                return Err(Kind::Misuse.error(message).at(facet.key.span));
            }
            keys.push(SortKey { by: SortBy::Facet(facet.key.text.clone()), descending, span: facet.key.span });
        }
        Ok(keys)
    }

    fn sort_property(&self, written: &PredicateRef) -> Result<SortBy> {
        let syntax::Name { text: name, span } = &written.name;
        if matches!(&written.languages, Languages::Preferred { tags, or_any } if tags.len() + usize::from(*or_any) > 1)
        {
            return Err(Kind::Syntax.error("a sort key takes one language tag, and no list").at(*span));
        }
        let Some(property) = self.property(written, "a sort")? else {
            return Err(Kind::UndefinedName
                .error(format!("cannot sort by \"{name}\", which is not a predicate"))
                .at(*span));
        };
        let predicate = &property.predicate;
        let fault = if predicate.list || property.languages == Languages::All {
            "several values".to_owned()
        } else if !predicate.scalar_type.is_some_and(|scalar_type| scalar_type.is_sortable()) {
            format!("the type {}", predicate.type_name())
        } else {
            return Ok(SortBy::Property(property));
        };
        Err(Kind::TypeMismatch.error(format!("cannot sort by \"{name}\", which has {fault}")).at(*span))
    }
}

fn same_key(a: &syntax::SortBy, b: &syntax::SortBy) -> bool {
    match (a, b) {
        (syntax::SortBy::Predicate(a), syntax::SortBy::Predicate(b)) => {
            a.name.text == b.name.text && a.languages == b.languages
        }
        (syntax::SortBy::Variable(a), syntax::SortBy::Variable(b)) => a.text == b.text,
        _ => false,
    }
}
