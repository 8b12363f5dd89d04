//! `@groupby`.

use super::reached::Reached;
use super::{Binding, Data, Executor, Group, GroupKey};
use crate::error::{At, Result};
use crate::graph::{Attribute, Cell, Lists, NodeSet, Window};
use crate::limits::checkpoint;
use crate::plan::{Grouping, TotalKind};
use crate::value::{Accumulator, Value};

/// One key: its distinct values in order, and for each node the positions of its own among them.
struct Key {
    distinct: Vec<GroupKey>,
    own: Lists<u32>,
}

/// A group in the making: a position for each key so far, and its members' positions among the nodes.
struct Bucket {
    keys: Vec<Option<u32>>,
    members: Vec<u32>,
}

struct Grouper<'a> {
    grouping: &'a Grouping,
    keys: Vec<Key>,
    /// One for each total.
    operands: Vec<Lists<Cell>>,
}

impl Executor<'_> {
    pub(super) fn group(&mut self, grouping: &Grouping, reached: &Reached) -> Result<Data> {
        let nodes = &reached.targets;
        let keys = grouping.keys.iter().map(|(_, attribute)| self.key(attribute.as_ref(), nodes));
        let operands = grouping.totals.iter().map(|total| match &total.kind {
            TotalKind::Aggregate(_, Some(property)) => self.graph.values(property, nodes, false),
            _ => Ok(Lists::empty(nodes.len())),
        });
        let grouper =
            Grouper { grouping, keys: keys.collect::<Result<_>>()?, operands: operands.collect::<Result<_>>()? };

        if grouping.totals.iter().any(|total| total.variable.is_some()) {
            // A variable groups the targets of all parents together.
            let buckets = grouper.buckets((0..nodes.len() as u32).collect())?;
            let groups: Vec<Group> = buckets.iter().map(|bucket| grouper.group(bucket)).collect::<Result<_>>()?;
            let key_node =
                |group: &Group| if let [Some(GroupKey::Node(node))] = group.keys[..] { Some(node) } else { None };
            let key_nodes = NodeSet::from_sorted(groups.iter().filter_map(key_node).collect());
            for (position, total) in grouping.totals.iter().enumerate() {
                let values = groups.iter().map(|group| group.totals[position].clone());
                self.gather(total.variable, || Ok(Binding::of_values(&key_nodes, values)))?;
            }
        }
        let of_parent = |links: &[super::Link]| match (links.is_empty(), self.prints) {
            (true, _) => Ok(None),
            (false, false) => Ok(Some(Vec::new())),
            (false, true) => grouper.printed(links.iter().map(|link| link.target).collect()).map(Some),
        };
        reached.links.iter().map(of_parent).collect::<Result<_>>().map(Data::Groups)
    }

    fn key(&self, attribute: Option<&Attribute>, nodes: &NodeSet) -> Result<Key> {
        match attribute {
            None => Ok(Key { distinct: Vec::new(), own: Lists::empty(nodes.len()) }),
            Some(Attribute::Edge(edge)) => {
                let links = self.graph.links(edge, nodes, Window::default())?;
                let (targets, positions) = NodeSet::with_positions(&links.items);
                Ok(Key {
                    distinct: targets.iter().copied().map(GroupKey::Node).collect(),
                    own: links.with_items(positions),
                })
            }
            Some(Attribute::Property(property)) => {
                let cells = self.graph.values(property, nodes, false)?;
                let mut order: Vec<(usize, &Value)> = cells.items.iter().map(|cell| &cell.value).enumerate().collect();
                order.sort_by(|a, b| a.1.total_order(b.1));
                let (mut distinct, mut positions) = (Vec::new(), vec![0; order.len()]);
                for equal in order.chunk_by(|a, b| a.1.equals(b.1)) {
                    checkpoint()?;
                    equal.iter().for_each(|&(cell, _)| positions[cell] = distinct.len() as u32);
                    distinct.push(GroupKey::Value(equal[0].1.clone()));
                }
                Ok(Key { distinct, own: cells.with_items(positions) })
            }
        }
    }
}

impl Grouper<'_> {
    /// Splits the members by one key after another, which leaves the groups in the order of their keys.
    fn buckets(&self, members: Vec<u32>) -> Result<Vec<Bucket>> {
        let is_used = |key: &Key| members.iter().any(|&member| !key.own.get(member as usize).is_empty());
        let used: Vec<bool> = self.keys.iter().map(is_used).collect();
        let mut buckets = Vec::from_iter(used.contains(&true).then(|| Bucket { keys: Vec::new(), members }));
        for (key, used) in self.keys.iter().zip(used) {
            if used {
                buckets = buckets
                    .iter()
                    .map(|bucket| split(bucket, key))
                    .collect::<Result<Vec<_>>>()?
                    .into_iter()
                    .flatten()
                    .collect();
            } else {
                buckets.iter_mut().for_each(|bucket| bucket.keys.push(None));
            }
        }
        Ok(buckets)
    }

    fn group(&self, bucket: &Bucket) -> Result<Group> {
        checkpoint()?;
        let keys =
            self.keys.iter().zip(&bucket.keys).map(|(key, own)| own.map(|own| key.distinct[own as usize].clone()));
        let totals = self.grouping.totals.iter().zip(&self.operands).map(|(total, cells)| match total.kind {
            TotalKind::Count => Ok(Some(Value::Int(bucket.members.len() as i64))),
            TotalKind::Aggregate(aggregation, _) => {
                let mut accumulator = Accumulator::new(aggregation);
                let mut cells = bucket.members.iter().flat_map(|&member| cells.get(member as usize));
                cells
                    .try_for_each(|cell| accumulator.add(&cell.value))
                    .and_then(|()| accumulator.finish())
                    .at(total.span)
            }
        });
        Ok(Group { keys: keys.collect(), totals: totals.collect::<Result<_>>()? })
    }

    /// Smallest first, then those with fewer totals, then by key.
    fn printed(&self, members: Vec<u32>) -> Result<Vec<Group>> {
        let buckets = self.buckets(members)?;
        let mut groups: Vec<_> =
            buckets.iter().map(|it| Ok((it.members.len(), self.group(it)?))).collect::<Result<_>>()?;
        groups.sort_by_key(|(size, group)| (*size, group.totals.iter().flatten().count()));
        Ok(groups.into_iter().map(|(_, group)| group).collect())
    }
}

fn split(bucket: &Bucket, key: &Key) -> Result<Vec<Bucket>> {
    checkpoint()?;
    let own_keys =
        |&member: &u32| key.own.get(member as usize).iter().map(move |&own| u64::from(own) << 32 | u64::from(member));
    let mut pairs: Vec<u64> = bucket.members.iter().flat_map(own_keys).collect();
    pairs.sort_unstable();
    pairs.dedup();
    let bucket_of = |pairs: &[u64]| Bucket {
        keys: [&bucket.keys[..], &[Some((pairs[0] >> 32) as u32)]].concat(),
        members: pairs.iter().map(|&pair| pair as u32).collect(),
    };
    Ok(pairs.chunk_by(|a, b| a >> 32 == b >> 32).map(bucket_of).collect())
}
