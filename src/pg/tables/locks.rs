//! `dql.lock`: any number of locks that take no shared memory and leave no row.
//!
//! Whoever inserts a key that an open transaction has inserted waits for that to end, even if it has deleted the row
//! again. The rows are deleted by position, since reading the index would make serializable writers conflict.

use std::ops::ControlFlow::Continue;

use crate::error::Result;
use crate::pg::datum::Param;
use crate::pg::session::Session;
use crate::pg::spi::Statement;

static INSERT: Statement = Statement::new(c"INSERT INTO dql.lock SELECT unnest($1) RETURNING ctid");
static DELETE: Statement = Statement::new(c"DELETE FROM dql.lock WHERE ctid = ANY ($1)");

pub fn lock_keys(session: &Session, keys: &[i64]) -> Result<()> {
    let mut positions = Vec::with_capacity(keys.len());
    let keys = [Param::int8s(keys.iter().copied())];
    session.write_returning(&INSERT, &keys, &mut |row| row.tid(0).map(|tid| positions.push(tid)).map(Continue))?;
    session.write(&DELETE, &[Param::tids(positions.into_iter())])
}
