//! Sorts and pages each parent's list.

use std::cmp::Ordering;
use std::ops::Range;

use super::reached::Reached;
use super::trace::Label;
use super::{Executor, Link};
use crate::error::{At, Kind, Result};
use crate::graph::{Cell, Lists};
use crate::limits::checkpoint;
use crate::plan::{Page, SortBy, SortKey};
use crate::syntax::Languages;
use crate::value::{Collation, Value};

impl Page {
    pub(super) fn is_whole(&self) -> bool {
        self.first.is_none() && self.offset == 0 && self.after.is_none()
    }

    /// The part of a list of this length that the page holds.
    pub(super) fn range(&self, length: usize) -> Range<usize> {
        let start = self.offset.min(length);
        match self.first {
            None => start..length,
            Some(first @ 0..) => start..start.saturating_add(first as usize).min(length),
            Some(last) => length.saturating_sub(last.unsigned_abs() as usize)..length,
        }
    }
}

/// One sort key's values, by target or else by the origin of a link.
struct Ranking<'a> {
    values: Vec<Option<&'a Value>>,
    of_facet: bool,
    descending: bool,
    collation: Option<Collation>,
}

impl Ranking<'_> {
    /// Whichever the direction, a missing value comes last.
    #[inline]
    fn compare(&self, a: &Link, b: &Link) -> Ordering {
        let value = |link: &Link| self.values[if self.of_facet { link.origin } else { link.target } as usize];
        let order = match (value(a), value(b), &self.collation) {
            (Some(Value::Int(a)), Some(Value::Int(b)), _) => a.cmp(b),
            (Some(Value::String(a)), Some(Value::String(b)), Some(collation)) => collation.compare(a, b),
            (Some(a), Some(b), _) => a.total_order(b),
            (a, b, _) => return a.is_none().cmp(&b.is_none()),
        };
        if self.descending { order.reverse() } else { order }
    }
}

impl Executor<'_> {
    /// Says whether any link was dropped.
    pub(super) fn sort_and_page(&self, reached: &mut Reached, keys: &[SortKey], page: Page) -> Result<bool> {
        let before = reached.links.items.len();
        if keys.is_empty() {
            if !page.is_whole() {
                reached.links.cut(|links| Ok(page.range(links.len())))?;
            }
            return Ok(reached.links.items.len() < before);
        }
        let started = self.start_step(|| Label::Name("sort".into()), Some(before));
        let read = |key: &SortKey| match &key.by {
            SortBy::Property(property) => self.values(property, &reached.targets),
            _ => Ok(Lists::empty(0)),
        };
        let cells: Vec<Lists<Cell>> = keys.iter().map(read).collect::<Result<_>>()?;
        let mut links = std::mem::replace(&mut reached.links, Lists::empty(0));
        let rankings = keys.iter().zip(&cells).map(|(key, cells)| self.ranking(key, cells, reached).at(key.span));
        let rankings: Vec<Ranking> = rankings.collect::<Result<_>>()?;

        if let SortBy::Variable(_) = keys[0].by {
            drop_unranked(&mut links, &rankings[0]);
        }
        links.cut(|links| {
            let range = page.range(links.len());
            self.capped.set(self.capped.get() || page.capped && range.end < links.len());
            sort_range(links, &range, &rankings).map(|()| range)
        })?;
        reached.links = links;
        for (key, cells) in keys.iter().zip(cells) {
            if let SortBy::Property(property) = &key.by {
                self.keep_values(property, reached.targets.clone(), cells);
            }
        }
        self.end_step(started, "by value", Some(reached.links.items.len()));
        Ok(reached.links.items.len() < before)
    }

    fn ranking<'a>(&'a self, key: &SortKey, cells: &'a Lists<Cell>, reached: &'a Reached) -> Result<Ranking<'a>> {
        let mut ranking = Ranking { values: Vec::new(), of_facet: false, descending: key.descending, collation: None };
        match &key.by {
            SortBy::Property(property) => {
                ranking.values = cells.iter().map(|own| own.first().map(|cell| &cell.value)).collect();
                if let Languages::Preferred { tags, .. } = &property.languages {
                    ranking.collation = tags.first().map(|tag| Collation::for_language(tag));
                }
            }
            SortBy::Variable(variable) => {
                ranking.values = self.variables[*variable].values_at(&reached.targets).collect();
                if let Some(odd) = ranking.values.iter().flatten().find(|value| !value.scalar_type().is_sortable()) {
                    let (name, scalar_type) = (&self.plan.variables[*variable].name, odd.scalar_type());
                    return Err(Kind::TypeMismatch
                        .error(format!("cannot sort by \"{name}\", which has the type {scalar_type}")));
                }
            }
            SortBy::Facet(facet) => {
                ranking.of_facet = true;
                ranking.values = reached
                    .facets
                    .iter()
                    .map(|facets| facets.get(facet).filter(|it| it.scalar_type().is_sortable()))
                    .collect();
                // Root nodes have no edge, and so no facets.
                ranking.values.resize(ranking.values.len().max(reached.targets.len()), None);
            }
        }
        Ok(ranking)
    }
}

/// Queries rely on a sort by a variable to drop the nodes without a value. A list in which none has one stays whole.
fn drop_unranked(links: &mut Lists<Link>, ranking: &Ranking) {
    let has_value = |link: &Link| ranking.values[link.target as usize].is_some();
    let stays = links.iter().flat_map(|own| {
        let is_ranked = own.iter().any(has_value);
        own.iter().map(move |link| !is_ranked || has_value(link))
    });
    let mut stays = stays.collect::<Vec<bool>>().into_iter();
    links.retain(|_| stays.next() == Some(true));
}

/// Puts into `range` the links that a full sort would put there. Ties are in uid order.
fn sort_range(links: &mut [Link], range: &Range<usize>, rankings: &[Ranking]) -> Result<()> {
    const COMPARISONS_PER_CHECK: usize = 4096;
    let (mut comparisons, mut outcome) = (0, Ok(()));
    let mut compare = |a: &Link, b: &Link| {
        comparisons += 1;
        if comparisons % COMPARISONS_PER_CHECK == 0 && outcome.is_ok() {
            outcome = checkpoint();
        }
        let decided = rankings.iter().map(|ranking| ranking.compare(a, b)).find(|order| order.is_ne());
        decided.unwrap_or_else(|| a.target.cmp(&b.target))
    };
    if range.is_empty() {
        return Ok(());
    }
    if range.end < links.len() {
        links.select_nth_unstable_by(range.end, &mut compare);
    }
    if range.start > 0 {
        links[..range.end].select_nth_unstable_by(range.start, &mut compare);
    }
    links[range.clone()].sort_unstable_by(&mut compare);
    outcome
}
