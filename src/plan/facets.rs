//! Plans `@facets`: which to print or bind, and which edges or values to keep.

use std::rc::Rc;

use foldhash::HashMap;

use super::functions::logic;
use super::{Comparator, Comparison, FacetPlan, FacetTest, FacetTestKind, NamedFacet, Planner, ScopeId};
use crate::error::{Kind, Result};
use crate::index::{Matcher, Quantifier};
use crate::limits::checkpoint;
use crate::syntax::{FacetList, Function, Selection};

impl Planner<'_> {
    pub(super) fn facets(&mut self, selection: &Selection, scope: ScopeId) -> Result<FacetPlan> {
        let mut plan = FacetPlan { all: selection.facets == Some(FacetList::All), ..FacetPlan::default() };
        if let Some(filter) = &selection.facet_filter {
            plan.filter = Some(Rc::new(logic(filter, &mut |function| self.facet_test(function))?));
        }
        let Some(FacetList::Named(items)) = &selection.facets else { return Ok(plan) };
        let mut latest = HashMap::default();
        for item in items {
            checkpoint()?;
            let (key, alias) = (item.key.text.clone(), item.alias.as_ref().map(|alias| alias.text.clone()));
            let variable = self.variables.define(item.variable.as_ref(), scope, &[])?;
            match latest.get(&(key.clone(), alias.clone())).and_then(|&position: &usize| plan.named.get_mut(position)) {
                Some(known) if known.variable.is_none() || variable.is_none() => {
                    known.variable = known.variable.or(variable)
                }
                _ => {
                    latest.insert((key.clone(), alias.clone()), plan.named.len());
                    plan.named.push(NamedFacet { key, alias, variable });
                }
            }
        }
        Ok(plan)
    }

    fn facet_test(&self, function: &Function) -> Result<FacetTest> {
        let (key, rest) = function.subject()?;
        let name = function.name.text.as_str();
        let kind = match (Comparator::from_name(name), name) {
            (Some(comparator), _) if comparator != Comparator::Between => {
                let operands = self.compared(function, comparator, rest)?;
                if operands.len() != 1 {
                    return Err(function.wrong_count(2, operands.len() + 1).hint("Join several tests with OR."));
                }
                FacetTestKind::Compare(Comparison::new(comparator, operands))
            }
            (None, "allofterms" | "anyofterms") => {
                let quantifier = if name == "allofterms" { Quantifier::All } else { Quantifier::Any };
                let [text] = function.exactly(rest)?;
                FacetTestKind::Terms(Matcher::terms(&self.text(text)?, "", quantifier)?)
            }
            _ => {
                return Err(Kind::UndefinedFunction
                    .error(format!("\"{name}\" is not a function on facets"))
                    .hint("Facets take eq, lt, le, gt, ge, allofterms and anyofterms."));
            }
        };
        Ok(FacetTest { key: key.name.text.clone(), kind })
    }
}
