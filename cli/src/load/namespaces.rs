//! A database holds one graph, so a load takes one of an export's namespaces.

use std::collections::BTreeSet;

use crate::failure::{Failure, Result};

pub struct Namespaces {
    chosen: Option<u64>,
    met: BTreeSet<u64>,
}

impl Namespaces {
    pub fn new(chosen: Option<u64>) -> Namespaces {
        Namespaces { chosen, met: BTreeSet::new() }
    }

    pub fn admits(&mut self, namespace: u64) -> bool {
        self.met.insert(namespace);
        self.chosen.is_none_or(|chosen| chosen == namespace)
    }

    pub fn check_is_unambiguous(&self) -> Result<()> {
        match self.chosen {
            None if self.met.len() > 1 => Err(self.ask("the input holds several namespaces".into())),
            _ => Ok(()),
        }
    }

    pub fn check_choice_was_met(&self) -> Result<()> {
        match self.chosen.filter(|chosen| !self.met.is_empty() && !self.met.contains(chosen)) {
            Some(chosen) => Err(self.ask(format!("the input has no namespace {chosen:#x}"))),
            None => Ok(()),
        }
    }

    fn ask(&self, message: String) -> Failure {
        const MOST_SHOWN: usize = 50;
        let mut names: Vec<_> = self.met.iter().take(MOST_SHOWN).map(|namespace| format!("{namespace:#x}")).collect();
        names.extend((self.met.len() > MOST_SHOWN).then(|| "…".into()));
        Failure::new(message).hint(format_args!("Choose one with --namespace: {}", names.join(", ")))
    }
}
