//! `dql.last_uid`: hands out uids that no triple uses.
//!
//! Writing a uid moves the sequence past it, at once for all transactions. That leaves two ways for a uid beyond the
//! sequence to be in use: it is too high to be reserved, or it came by logical replication, which skips sequences.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::error::{Kind, Result};
use crate::graph::Direction;
use crate::packed::key::{self, Family};
use crate::pg::datum::Param;
use crate::pg::session::Session;
use crate::pg::spi::Statement;
use crate::store::{Catalog, RESERVED_UIDS, Transaction};
use crate::{MAX_UID, Uid};

// Unlike nextval, setval leaves the lastval() of the user's own sequences alone.
static RESERVE: Statement =
    Statement::new(c"SELECT setval('dql.last_uid', $1) WHERE coalesce(pg_sequence_last_value('dql.last_uid'), 0) < $1");
static ADVANCE: Statement = Statement::new(
    c"SELECT setval('dql.last_uid', last + $1)
      FROM coalesce(pg_sequence_last_value('dql.last_uid'), 0) AS last WHERE last <= 9223372036854775807 - $1",
);
static HIGHEST_IN_USE: Statement = Statement::new(
    c"SELECT greatest(
          (SELECT object FROM dql.edge WHERE object > 0 AND object BETWEEN $1 AND $2 ORDER BY object DESC LIMIT 1),
          max((SELECT subject FROM dql.edge WHERE predicate = id AND subject BETWEEN $1 AND $2 ORDER BY subject DESC LIMIT 1)),
          max((SELECT subject FROM dql.value WHERE predicate = id AND subject BETWEEN $1 AND $2 ORDER BY subject DESC LIMIT 1)))
      FROM (SELECT id FROM dql.predicate UNION ALL SELECT 0) AS predicates",
)
.distributed(c"SELECT max(uid) FROM (
          SELECT object FROM dql.edge WHERE object > 0 AND object BETWEEN $1 AND $2
          UNION ALL SELECT subject FROM dql.edge WHERE predicate = ANY ($3) AND subject BETWEEN $1 AND $2
          UNION ALL SELECT subject FROM dql.value WHERE predicate = ANY ($3) AND subject BETWEEN $1 AND $2) AS used (uid)");
static LAST_BLOCKS: Statement = Statement::new(
    c"SELECT found.key FROM (SELECT unnest($1) AS low, unnest($2) AS high) AS wanted,
          LATERAL (SELECT key FROM dql.packed WHERE key BETWEEN low AND high ORDER BY key DESC LIMIT 1) AS found",
);

/// A backend looks for replicated uids when it first makes a node, and then this often: sooner than any switch-over.
const LOOK_INTERVAL: Duration = Duration::from_secs(1);

thread_local!(static LAST_LOOK: Cell<Option<Instant>> = const { Cell::new(None) });

pub fn reserve(session: &Session, highest: Uid) -> Result<()> {
    session.with_counters_locked(|| session.read_one(&RESERVE, &[Param::int8(highest as i64)], |_| Ok(()))).map(drop)
}

pub fn allocate(session: &Session, count: usize) -> Result<Uid> {
    let is_look_due = LAST_LOOK.get().is_none_or(|last| last.elapsed() > LOOK_INTERVAL);
    loop {
        crate::limits::checkpoint()?;
        let last = session
            .with_counters_locked(|| session.read_one(&ADVANCE, &[Param::int8(count as i64)], |row| row.int8(0)))?;
        let last = last
            .ok_or_else(|| Kind::OutOfRange.error(format!("all uids up to {MAX_UID:#x} have been handed out")))?
            as Uid;
        let first = last + 1 - count as Uid;
        if last < RESERVED_UIDS && !is_look_due {
            return Ok(first);
        }
        match highest_in_use(session, first, last.max(RESERVED_UIDS - 1))? {
            Some(used) => reserve(session, used)?,
            None => {
                LAST_LOOK.set(Some(Instant::now()));
                return Ok(first);
            }
        }
    }
}

fn highest_in_use(session: &Session, low: Uid, high: Uid) -> Result<Option<Uid>> {
    if !session.sees_all_rows() {
        return end_of_last_block(session, low, high);
    }
    let mut params = Vec::from([low, high].map(|uid| Param::int8(uid as i64)));
    if session.is_distributed() {
        params.push(Param::int4s(session.predicates(None)?.iter().map(|predicate| predicate.id).chain([0])));
    }
    Ok(session.read_one(&HIGHEST_IN_USE, &params, |row| Ok(row.int8(0).ok()))?.flatten().map(|uid| uid as Uid))
}

/// For a role that policies hide rows from. Packed keys show which blocks of uids are in use, whoever may see them.
fn end_of_last_block(session: &Session, low: Uid, high: Uid) -> Result<Option<Uid>> {
    let families = [Family::Edges(Direction::Forward), Family::Edges(Direction::Reverse), Family::Values];
    let ids: Vec<_> = session.predicates(None)?.iter().map(|predicate| predicate.id).chain([0]).collect();
    let bounds = [low, high].map(|node| {
        let keys: Vec<_> = ids.iter().flat_map(|&id| families.map(|family| family.block(id, node))).collect();
        Param::byteas(keys.iter().map(|key| &key[..]))
    });
    let starts = session.read_all(&LAST_BLOCKS, &bounds, |row| key::first_node(row.bytea(0)?))?;
    Ok(starts.into_iter().max().map(|start| start | Uid::from(key::slot_of(Uid::MAX))))
}
