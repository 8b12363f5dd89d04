//! Reads indexes: the nodes under tokens, combined as a probe asks.

use std::ops::ControlFlow::{Break, Continue};

use crate::Uid;
use crate::error::Result;
use crate::graph::{Flow, IndexView, Lists, NodeSet, Take, TokenRange, Wanted, Window};
use crate::index::Probe;
use crate::limits::checkpoint;
use crate::packed::key::{self, Family};
use crate::packed::{Entry, EntryRef, Gatherer, KeyRange, Reader};

/// Stepping to a token costs about as much as decoding this many postings.
const TOKEN_COST: usize = 8;

pub fn lookup(packed: Reader, index: IndexView, probe: &Probe, wanted: Wanted) -> Result<Option<NodeSet>> {
    let prefixes = prefixes(packed, index)?;
    let mut keys = Vec::new();
    each_token(probe, &mut |token| keys.extend(prefixes.iter().map(|prefix| [prefix, token].concat())));
    keys.sort_unstable();
    keys.dedup();
    let mut heads = Vec::with_capacity(keys.len());
    packed.get(&keys, &mut |entry| {
        heads.push((entry.copied(), length(entry)?));
        Ok(Continue(()))
    })?;

    let (budget, within) = match wanted {
        Wanted::UpTo(budget) => (budget, None),
        Wanted::Within(nodes) => (nodes.len().saturating_mul(TOKEN_COST * 2), Some(nodes)),
    };
    let mut search = Search { packed, prefixes, heads, budget };
    if within.is_none() && search.estimate(probe) > budget {
        return Ok(None);
    }
    search.evaluate(probe, within)
}

/// The key prefix of the index's language, or of each language that it holds.
fn prefixes(packed: Reader, index: IndexView) -> Result<Vec<Vec<u8>>> {
    let (predicate, id) = (index.predicate.id, index.index.id);
    if let Some(lang) = index.lang {
        return Ok(vec![key::token_prefix(predicate, id, lang)]);
    }
    let common = Family::Tokens.index(predicate, id);
    let (mut range, mut prefixes) = (KeyRange::with_prefix(&common), Vec::new());
    loop {
        let mut found = None;
        packed.0.read_range(&range.start, &range.end, false, &mut |key, _, _| {
            let lang_end = key.iter().skip(common.len()).position(|&byte| byte == 0);
            found = lang_end.map(|end| key[..=common.len() + end].to_vec());
            Ok(Break(()))
        })?;
        let Some(prefix) = found else { return Ok(prefixes) };
        range.start = KeyRange::with_prefix(&prefix).end;
        prefixes.push(prefix);
    }
}

fn each_token(probe: &Probe, visit: &mut dyn FnMut(&[u8])) {
    match probe {
        Probe::Token(token) => visit(token),
        Probe::AtLeast(_, tokens) => tokens.iter().for_each(|token| visit(token)),
        Probe::And(parts) | Probe::Or(parts) => parts.iter().for_each(|part| each_token(part, visit)),
        Probe::Range(..) => {}
    }
}

fn length(entry: &EntryRef) -> Result<usize> {
    let mut length = 0;
    entry.each_list(|list| {
        length += list.length();
        Ok(())
    })?;
    Ok(length)
}

struct Search<'a> {
    packed: Reader<'a>,
    prefixes: Vec<Vec<u8>>,
    /// Of every token in the probe, in key order, with its number of postings.
    heads: Vec<(Entry, usize)>,
    /// What ranges may still read; only they are of unknown size.
    budget: usize,
}

impl Search<'_> {
    fn heads_of(&self, token: &[u8]) -> impl Iterator<Item = &(Entry, usize)> {
        self.prefixes.iter().filter_map(move |prefix| {
            let key = [prefix, token].concat();
            self.heads.binary_search_by(|(entry, _)| entry.key.cmp(&key)).ok().map(|position| &self.heads[position])
        })
    }

    fn postings(&self, token: &[u8]) -> usize {
        self.heads_of(token).map(|(_, length)| length).sum()
    }

    /// The rarest tokens, of which a node with `needed` of them all must have one, and then the others.
    fn by_rarity<'t>(&self, needed: usize, tokens: &'t [Vec<u8>]) -> (Vec<&'t [u8]>, Vec<&'t [u8]>) {
        let mut rare: Vec<&[u8]> = tokens.iter().map(Vec::as_slice).collect();
        rare.sort_by_cached_key(|token| self.postings(token));
        let common = rare.split_off((tokens.len() + 1).saturating_sub(needed.max(1)));
        (rare, common)
    }

    fn estimate(&self, probe: &Probe) -> usize {
        match probe {
            Probe::Token(token) => self.postings(token),
            Probe::Range(..) => 0,
            Probe::And(parts) => parts.iter().map(|part| self.estimate(part)).min().unwrap_or(0),
            Probe::Or(parts) => parts.iter().map(|part| self.estimate(part)).sum(),
            Probe::AtLeast(needed, tokens) => {
                self.by_rarity(*needed, tokens).0.iter().map(|token| self.postings(token)).sum()
            }
        }
    }

    /// One list for each token. It may have repeats, and members that are not `within`.
    fn gather(&self, tokens: &[&[u8]], within: Option<&NodeSet>) -> Result<Lists<Uid>> {
        let heads: Vec<Vec<&Entry>> =
            tokens.iter().map(|token| self.heads_of(token).map(|(entry, _)| entry).collect()).collect();
        let count = tokens.len() * self.prefixes.len();
        let mut gatherer = Gatherer::new(count, Window::default(), within.map(|nodes| &nodes[..]));
        for (token, entries) in heads.iter().enumerate() {
            checkpoint()?;
            for (position, entry) in (token * self.prefixes.len()..).zip(entries) {
                entry.each_list(|list| gatherer.add(position, &entry.key, list))?;
            }
        }
        gatherer.finish(self.packed.0, count)
    }

    fn any_of(&self, tokens: &[&[u8]], within: Option<&NodeSet>) -> Result<NodeSet> {
        Ok(restrict(NodeSet::from_unsorted(self.gather(tokens, within)?.items), within))
    }

    fn evaluate(&mut self, probe: &Probe, within: Option<&NodeSet>) -> Result<Option<NodeSet>> {
        checkpoint()?;
        match probe {
            Probe::Token(token) => self.any_of(&[token], within).map(Some),
            Probe::Range(low, high) => {
                Ok(self.range(&(low.clone(), high.clone()))?.map(|nodes| restrict(nodes, within)))
            }
            Probe::AtLeast(needed, tokens) => self.at_least(*needed, tokens, within).map(Some),
            Probe::Or(parts) => {
                let (mut tokens, mut sets) = (Vec::new(), Vec::new());
                for part in parts {
                    if let Probe::Token(token) = part {
                        tokens.push(token.as_slice());
                    } else {
                        let Some(nodes) = self.evaluate(part, within)? else { return Ok(None) };
                        sets.push(nodes);
                    }
                }
                sets.push(self.any_of(&tokens, within)?);
                Ok(Some(NodeSet::union(&sets)))
            }
            Probe::And(parts) => {
                let mut parts: Vec<&Probe> = parts.iter().collect();
                parts.sort_by_cached_key(|part| self.estimate(part));
                let mut left = within.cloned();
                for part in parts {
                    left = self.evaluate(part, left.as_ref())?;
                    if left.as_ref().is_none_or(|nodes| nodes.is_empty()) {
                        break;
                    }
                }
                Ok(left)
            }
        }
    }

    /// May admit a few nodes more. Each common token drops the nodes that can no longer reach the number.
    fn at_least(&self, needed: usize, tokens: &[Vec<u8>], within: Option<&NodeSet>) -> Result<NodeSet> {
        /// So few nodes are quicker to test by their values than against another long list.
        const FEW_NODES: usize = 16;
        let (rare, common) = self.by_rarity(needed, tokens);
        // A token that a node has in several values counts several times, which only lets more through.
        let (mut nodes, positions) = NodeSet::with_positions(&self.gather(&rare, within)?.items);
        let mut hits = vec![0; nodes.len()];
        positions.into_iter().for_each(|position| hits[position as usize] += 1);
        for (done, token) in (1..).zip(&common) {
            if nodes.len() <= FEW_NODES {
                break;
            }
            let has_token = nodes.membership(&self.any_of(&[token], Some(&nodes))?);
            hits.iter_mut().zip(has_token).for_each(|(count, has)| *count += usize::from(has));
            let can_reach = |count: usize| count + common.len() - done >= needed;
            nodes = nodes.keep(|position, _| can_reach(hits[position]));
            hits.retain(|&count| can_reach(count));
        }
        Ok(restrict(nodes, within))
    }

    fn range(&mut self, range: &TokenRange) -> Result<Option<NodeSet>> {
        let (mut nodes, mut budget) = (Vec::new(), Some(self.budget));
        for prefix in &self.prefixes {
            walk(self.packed, KeyRange::of_tokens(prefix, range), false, &mut |_, postings| {
                nodes.extend_from_slice(postings);
                budget = budget.and_then(|left| left.checked_sub(TOKEN_COST + postings.len()));
                Ok(if budget.is_some() { Continue(()) } else { Break(()) })
            })?;
        }
        self.budget = budget.unwrap_or(0);
        Ok(budget.map(|_| NodeSet::from_unsorted(nodes)))
    }
}

fn restrict(nodes: NodeSet, within: Option<&NodeSet>) -> NodeSet {
    within.map_or_else(|| nodes.clone(), |within| nodes.intersection(within))
}

fn one_prefix(index: IndexView) -> Vec<u8> {
    key::token_prefix(index.predicate.id, index.index.id, index.lang.unwrap_or_default())
}

pub fn leading(packed: Reader, index: IndexView, token: &[u8], after: Option<Uid>, limit: usize) -> Result<NodeSet> {
    let mut gatherer = Gatherer::new(1, Window { after, take: Take::First(limit) }, None);
    packed.get(&[[&one_prefix(index), token].concat()], &mut |entry| {
        entry.each_list(|list| gatherer.add(0, entry.key, list)).map(Continue)
    })?;
    let postings = gatherer.finish(packed.0, 1)?.items;
    Ok(postings.into_iter().filter(|&node| Some(node) > after).take(limit).collect())
}

pub fn walk_tokens(
    packed: Reader,
    index: IndexView,
    range: &TokenRange,
    descending: bool,
    visit: &mut dyn FnMut(&[u8], &[Uid]) -> Flow,
) -> Result<()> {
    let prefix = one_prefix(index);
    walk(packed, KeyRange::of_tokens(&prefix, range), descending, &mut |key, nodes| visit(&key[prefix.len()..], nodes))
}

/// Visits each key of a range with its nodes. The scan pauses wherever a list's chunks have to be fetched.
pub fn walk(
    packed: Reader,
    mut range: KeyRange,
    descending: bool,
    visit: &mut dyn FnMut(&[u8], &[Uid]) -> Flow,
) -> Result<()> {
    let mut nodes = Vec::new();
    let mut visit = |key: &[u8], nodes: &mut Vec<Uid>| {
        nodes.dedup();
        if nodes.is_empty() { Ok(Continue(())) } else { visit(key, nodes) }
    };
    loop {
        let mut long = None;
        packed.scan(&range, descending, &mut |entry| {
            nodes.clear();
            entry.each_list(|list| {
                if !list.stored.spilled {
                    return list.decode(&mut nodes);
                }
                let mut gatherer = Gatherer::new(1, Window::default(), None);
                gatherer.add(0, entry.key, list)?;
                long = Some((entry.key.to_vec(), gatherer));
                Ok(())
            })?;
            if long.is_some() { Ok(Break(())) } else { visit(entry.key, &mut nodes) }
        })?;
        let Some((key, gatherer)) = long else { return Ok(()) };
        if visit(&key, &mut gatherer.finish(packed.0, 1)?.items)?.is_break() {
            return Ok(());
        }
        range.resume_past(&key, descending);
    }
}
