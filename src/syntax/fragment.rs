//! The fragments of a request, and the proof that putting them in place stays within the limits.

use compact_str::CompactString;
use foldhash::HashMap;

use super::parser::{Part, Rule};
use super::text::{excerpt, name};
use crate::error::{At, Kind, Result};
use crate::limits::{Limit, checkpoint};

#[derive(Default)]
pub(super) struct Fragments<'t> {
    bodies: HashMap<CompactString, Part<'t>>,
}

impl<'t> Fragments<'t> {
    /// Returns the fragment's fields.
    pub fn define(&mut self, fragment: &Part<'t>) -> Result<Part<'t>> {
        let mut parts = fragment.parts();
        let title = name(&parts.required()?)?;
        // The type after "on" restricts nothing.
        parts.optional(Rule::name);
        let body = parts.required()?;
        if self.bodies.insert(title.text.clone(), body.clone()).is_some() {
            let message = format!("the fragment \"{}\" is defined twice", excerpt(&title.text));
            return Err(Kind::DuplicateName.error(message).at(title.span));
        }
        Ok(body)
    }

    pub fn body(&self, spread: &Part) -> Result<Option<&Part<'t>>> {
        Ok(self.bodies.get(&name(&spread.first()?)?.text))
    }

    /// Measures each fragment once, so that a request that doubles at every spread is refused without being built.
    pub fn check_expansion(&self, queries: &[&Part<'t>]) -> Result<()> {
        let mut survey = Survey { fragments: self, sizes: HashMap::default() };
        let mut total = Size::default();
        for query in queries {
            total.add(survey.inside(query, 0)?).at(query.span())?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Default)]
struct Size {
    /// Spreads count too, since even those of an empty fragment take time.
    fields: usize,
    /// The text that spreads bring in.
    bytes: usize,
    height: usize,
}

impl Size {
    fn add(&mut self, other: Size) -> Result<()> {
        self.fields = self.fields.saturating_add(other.fields);
        self.bytes = self.bytes.saturating_add(other.bytes);
        self.height = self.height.max(other.height);
        Limit::Fields.check(self.fields)?;
        Limit::RequestSize.check(self.bytes).map_err(|error| error.context("with its fragments in place"))
    }
}

struct Survey<'f, 't> {
    fragments: &'f Fragments<'t>,
    /// `None` while the fragment is being measured.
    sizes: HashMap<CompactString, Option<Size>>,
}

impl Survey<'_, '_> {
    fn inside(&mut self, parent: &Part, depth: usize) -> Result<Size> {
        Limit::Nesting.check(depth).at(parent.span())?;
        let mut total = Size::default();
        for part in parent.parts() {
            checkpoint()?;
            let size = match part.rule() {
                Rule::spread => {
                    let size = self.spread(&part, depth + 1)?;
                    Size { fields: size.fields + 1, height: size.height + 1, ..size }
                }
                Rule::block | Rule::field => {
                    let size = self.inside(&part, depth)?;
                    Size { fields: size.fields + 1, ..size }
                }
                Rule::fields => {
                    let size = self.inside(&part, depth + 1)?;
                    Size { height: size.height + 1, ..size }
                }
                _ => continue,
            };
            total.add(size).and(Limit::Nesting.check(depth + size.height)).at(part.span())?;
        }
        Ok(total)
    }

    fn spread(&mut self, spread: &Part, depth: usize) -> Result<Size> {
        let title = name(&spread.first()?)?.text;
        let Some(body) = self.fragments.bodies.get(&title) else {
            return Err(Kind::UndefinedName
                .error(format!("the fragment \"{}\" is not defined", excerpt(&title)))
                .suggest(&title, self.fragments.bodies.keys().map(CompactString::as_str))
                .at(spread.span()));
        };
        if let Some(size) = self.sizes.get(&title) {
            return size.ok_or_else(|| {
                spread
                    .error(format!("the fragment \"{}\" contains itself", excerpt(&title)))
                    .hint("Use @recurse to follow an edge to any depth.")
            });
        }
        self.sizes.insert(title.clone(), None);
        let mut size = self.inside(body, depth)?;
        size.bytes = size.bytes.saturating_add(body.text().len());
        self.sizes.insert(title, Some(size));
        Ok(size)
    }
}
