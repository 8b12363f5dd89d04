//! Tells pg_dql's statements from the user's, although both run with the user's rights.
//!
//! A packed row, a claim or a hash may stand for triples that a policy hides. So once the triples have row-level
//! security, the policies of those tables admit our statements alone, which give nothing of the kind away.

use std::cell::Cell;

use super::call::{Output, sql_functions};

thread_local!(static IS_RUNNING: Cell<bool> = const { Cell::new(false) });

/// Lives while one of our statements runs. A custom tokenizer is called between them, never within one.
pub struct OwnStatement {
    is_nested: bool,
}

impl OwnStatement {
    pub fn begin() -> OwnStatement {
        OwnStatement { is_nested: IS_RUNNING.replace(true) }
    }

    pub fn is_running() -> bool {
        IS_RUNNING.get()
    }
}

impl Drop for OwnStatement {
    fn drop(&mut self) {
        IS_RUNNING.set(self.is_nested);
    }
}

sql_functions! {
    fn dql_is_own_statement(_) {
        Ok(Output::Bool(OwnStatement::is_running()))
    }
}
