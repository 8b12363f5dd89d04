//! Checks where variables are defined and used, and orders blocks and derived variables by what they need.

use compact_str::CompactString;
use foldhash::HashMap;

use super::{ScopeId, Variable, VariableId};
use crate::error::{Error, Kind, Result, Span};
use crate::syntax::Name;

#[derive(Clone, Copy)]
pub enum Use {
    Anywhere,
    /// In a root function or a sort, which run before the block has defined anything.
    FromOtherBlock,
    /// In an aggregate, whose variable must be defined just below this scope.
    Below(ScopeId),
}

struct Definition {
    block: usize,
    scope: ScopeId,
    span: Span,
    inputs: Vec<VariableId>,
}

struct Mention {
    variable: VariableId,
    block: Option<usize>,
    usage: Use,
    span: Span,
}

#[derive(Default)]
pub struct Variables {
    ids: HashMap<CompactString, VariableId>,
    names: Vec<CompactString>,
    definitions: Vec<Option<Definition>>,
    mentions: Vec<Mention>,
    parent_scopes: Vec<Option<ScopeId>>,
    /// The block being planned; `None` in a mutation.
    pub block: Option<usize>,
}

impl Variables {
    pub fn open_scope(&mut self, parent: Option<ScopeId>) -> ScopeId {
        self.parent_scopes.push(parent);
        self.parent_scopes.len() - 1
    }

    fn id(&mut self, name: &Name) -> VariableId {
        *self.ids.entry(name.text.clone()).or_insert_with(|| {
            self.names.push(name.text.clone());
            self.definitions.push(None);
            self.names.len() - 1
        })
    }

    /// `inputs` are the variables that a derived one is computed from.
    pub fn define(&mut self, name: Option<&Name>, scope: ScopeId, inputs: &[VariableId]) -> Result<Option<VariableId>> {
        let Some(name) = name else { return Ok(None) };
        let id = self.id(name);
        let definition = Definition { block: self.block.unwrap_or(0), scope, span: name.span, inputs: inputs.to_vec() };
        match self.definitions[id].replace(definition) {
            None => Ok(Some(id)),
            Some(_) => {
                Err(Kind::DuplicateName.error(format!("the variable \"{}\" is defined twice", name.text)).at(name.span))
            }
        }
    }

    pub fn mention(&mut self, name: &Name, usage: Use) -> VariableId {
        let variable = self.id(name);
        self.mentions.push(Mention { variable, block: self.block, usage, span: name.span });
        variable
    }

    /// The variables, and the order in which to run the blocks.
    pub fn finish(self, blocks: usize) -> Result<(Vec<Variable>, Vec<usize>)> {
        let mut used = vec![false; self.names.len()];
        let mut block_needs = vec![Vec::new(); blocks];
        for mention in &self.mentions {
            let definition = self.check(mention)?;
            used[mention.variable] = true;
            if let Some(block) = mention.block.filter(|&block| block != definition.block) {
                block_needs[block].push((definition.block, mention.variable));
            }
        }
        // Every variable has been mentioned or defined, and every mentioned one is defined.
        let definitions: Vec<&Definition> = self.definitions.iter().flatten().collect();
        if let Some(unused) = used.iter().position(|used| !used) {
            let message = format!("the variable \"{}\" is defined but not used", self.names[unused]);
            return Err(Kind::Misuse.error(message).at(definitions[unused].span));
        }
        let cycle = |variables: Vec<VariableId>| self.cycle(&variables).at(definitions[variables[0]].span);
        let order = dependencies_first(&block_needs).map_err(cycle)?;

        let needs: Vec<Vec<_>> = definitions.iter().map(|it| it.inputs.iter().map(|&id| (id, id)).collect()).collect();
        let mut ranks = vec![0; needs.len()];
        for (rank, id) in dependencies_first(&needs).map_err(cycle)?.into_iter().enumerate() {
            ranks[id] = rank;
        }
        let described = self.names.iter().zip(definitions).zip(ranks);
        Ok((
            described.map(|((name, it), rank)| Variable { name: name.clone(), scope: it.scope, rank }).collect(),
            order,
        ))
    }

    fn check(&self, mention: &Mention) -> Result<&Definition> {
        let name = &self.names[mention.variable];
        let Some(definition) = &self.definitions[mention.variable] else {
            let defined = self.names.iter().zip(&self.definitions).filter(|(_, definition)| definition.is_some());
            return Err(Kind::UndefinedName
                .error(format!("the variable \"{name}\" is not defined"))
                .at(mention.span)
                .hint(format!("A variable is defined by writing \"{name} as\" before a block or a field."))
                .suggest(name, defined.map(|(name, _)| name.as_str())));
        };
        let (fault, hint) = match mention.usage {
            Use::FromOtherBlock if mention.block == Some(definition.block) => {
                ("is needed before its own block has defined it", "Define it in a var block of its own.")
            }
            Use::Below(scope) if self.parent_scopes[definition.scope] != Some(scope) => (
                "is not defined one level below this aggregate",
                "Aggregate beside the edge under which it is defined, or in a block without a function.",
            ),
            _ => return Ok(definition),
        };
        Err(Kind::Misuse.error(format!("the variable \"{name}\" {fault}")).at(mention.span).hint(hint))
    }

    fn cycle(&self, variables: &[VariableId]) -> Error {
        let names: Vec<String> = variables.iter().map(|&id| format!("\"{}\"", self.names[id])).collect();
        Kind::Misuse.error(format!("variables depend on themselves in a cycle: {}", names.join(", ")))
    }
}

/// Orders items after those they need, each need being due to a variable. Fails with the variables of a cycle.
fn dependencies_first(needs: &[Vec<(usize, VariableId)>]) -> Result<Vec<usize>, Vec<VariableId>> {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        New,
        Open,
        Done,
    }
    let (mut states, mut order) = (vec![State::New; needs.len()], Vec::new());
    // Each open item, with the number of its needs that have been followed.
    let mut path: Vec<(usize, usize)> = Vec::new();
    for start in 0..needs.len() {
        path.extend((states[start] == State::New).then_some((start, 0)));
        while let Some((item, followed)) = path.last_mut() {
            states[*item] = State::Open;
            let Some(&(needed, _)) = needs[*item].get(*followed) else {
                states[*item] = State::Done;
                order.push(*item);
                path.pop();
                continue;
            };
            *followed += 1;
            match states[needed] {
                State::New => path.push((needed, 0)),
                State::Done => {}
                State::Open => {
                    let cycle = path.iter().skip_while(|(item, _)| *item != needed);
                    return Err(cycle.map(|&(item, followed)| needs[item][followed - 1].1).collect());
                }
            }
        }
    }
    Ok(order)
}
