//! Finds the predicates that a request mentions, so that only their schema need be read.

use std::collections::BTreeSet;

use compact_str::CompactString;

use super::tree::*;

impl Query {
    /// Every predicate in a field, function, sort, group or aggregate; sorted and distinct.
    pub fn predicate_names(&self) -> Vec<CompactString> {
        let mut mentions = Mentions::default();
        mentions.query(self);
        mentions.into_names()
    }
}

impl Write {
    /// Every predicate in the query, the conditions and the triples; sorted and distinct.
    pub fn predicate_names(&self) -> Vec<CompactString> {
        let mut mentions = Mentions::default();
        mentions.query(&self.query);
        for mutation in &self.mutations {
            mutation.condition.iter().for_each(|condition| mentions.filter(condition));
            let triples = mutation.delete.iter().chain(&mutation.set);
            mentions.0.extend(triples.filter_map(|triple| triple.predicate.as_deref()));
        }
        mentions.into_names()
    }
}

/// Its recursion is no deeper than the one that built the tree.
#[derive(Default)]
struct Mentions<'q>(BTreeSet<&'q str>);

impl<'q> Mentions<'q> {
    fn into_names(self) -> Vec<CompactString> {
        self.0.into_iter().map(CompactString::from).collect()
    }

    fn query(&mut self, query: &'q Query) {
        for block in &query.blocks {
            if let Root::Function(function) = &block.root {
                self.arguments(&function.arguments);
            }
            self.selection(&block.selection);
        }
    }

    fn selection(&mut self, selection: &'q Selection) {
        selection.filter.iter().for_each(|filter| self.filter(filter));
        selection.group_by.iter().for_each(|key| self.predicate(&key.predicate));
        for key in &selection.sort {
            if let SortBy::Predicate(predicate) = &key.by {
                self.predicate(predicate);
            }
        }
        for field in &selection.fields {
            if let FieldKind::Predicate(predicate)
            | FieldKind::Count(predicate)
            | FieldKind::Aggregate(_, SortBy::Predicate(predicate))
            | FieldKind::CheckPassword(predicate, _) = &field.kind
            {
                self.predicate(predicate);
            }
            self.selection(&field.selection);
        }
    }

    fn filter(&mut self, filter: &'q Filter) {
        match filter {
            Filter::Function(function) => self.arguments(&function.arguments),
            Filter::Not(operand) => self.filter(operand),
            Filter::And(operands) | Filter::Or(operands) => operands.iter().for_each(|operand| self.filter(operand)),
        }
    }

    fn arguments(&mut self, arguments: &'q [Argument]) {
        for argument in arguments {
            match argument {
                Argument::Predicate(predicate) => self.predicate(predicate),
                Argument::Call(Function { arguments, .. }) | Argument::List(arguments, _) => self.arguments(arguments),
                Argument::Literal(_) | Argument::Pattern { .. } => {}
            }
        }
    }

    fn predicate(&mut self, predicate: &'q PredicateRef) {
        self.0.insert(&predicate.name.text);
    }
}
