//! The statements that only a distributed graph needs.
//!
//! Citus fetches all of a result before it hands over the first row, so a scan that may stop early goes by pages.

use std::ops::ControlFlow::{Break, Continue};

use crate::Uid;
use crate::error::{Kind, Result};
use crate::packed::{self, KeyRange};
use crate::pg::datum::Param;
use crate::pg::session::Session;
use crate::pg::spi::{Statement, Visit};
use crate::schema::PredicateId;

// With its ties, a page holds all rows of its last key or subject, which are then of one moment.
static KEYS_UP: Statement = Statement::new(
    c"SELECT * FROM dql.packed WHERE key >= $1 AND key < $2 AND part <= 0 ORDER BY key FETCH FIRST $3 ROWS WITH TIES",
);
static KEYS_DOWN: Statement = Statement::new(
    c"SELECT * FROM dql.packed WHERE key >= $1 AND key < $2 AND part <= 0
      ORDER BY key DESC FETCH FIRST $3 ROWS WITH TIES",
);
pub static EDGES: Statement = Statement::new(
    c"SELECT * FROM dql.edge WHERE predicate = $1 AND subject BETWEEN $2 AND $4 AND (subject > $2 OR object > $3)
      ORDER BY subject, object LIMIT $5",
);
pub static VALUES: Statement = Statement::new(
    c"SELECT * FROM dql.value WHERE predicate = $1 AND subject > $2 AND subject <= $4
      ORDER BY subject FETCH FIRST $5 ROWS WITH TIES",
);
pub static PASSWORDS: Statement = Statement::new(
    c"SELECT subject, hash FROM dql.password WHERE predicate = $1 AND subject > $2 AND subject <= $4
      ORDER BY subject LIMIT $5",
);
/// A prepared transaction holds its locks without a process.
static IN_DOUBT: Statement = Statement::new(
    c"SELECT format('%s:%s', nodename, nodeport), success, result FROM run_command_on_workers($$
          SELECT count(*) FROM pg_locks JOIN pg_class ON oid = relation
          WHERE pid IS NULL AND relnamespace = to_regnamespace('dql') AND mode = 'RowExclusiveLock'
              AND database = (SELECT oid FROM pg_database WHERE datname = current_database())$$)
      WHERE result <> '0'",
);

/// Each shard sends a whole page, of which most is thrown away, so the first one is small.
const FIRST_PAGE: i64 = 128;

/// Visits the heads and patches of a range, in the order of key and part or in its reverse.
pub fn scan_keys(session: &Session, mut range: KeyRange, descending: bool, visit: packed::Visit) -> Result<()> {
    const GROWTH: i64 = 8;
    // A page is in the order of its keys alone, since ties go by all that it is sorted by.
    let mut visit_key = |rows: &mut Vec<packed::Row>| {
        rows.sort_unstable_by_key(|row| if descending { !row.part } else { row.part });
        for row in rows.drain(..) {
            if visit(&row.key, row.part, &row.data)?.is_break() {
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    };
    let (mut limit, mut of_key) = (FIRST_PAGE, Vec::<packed::Row>::new());
    loop {
        let params = [Param::bytea(&range.start), Param::bytea(&range.end), Param::int8(limit)];
        let (mut count, mut flow) = (0, Continue(()));
        session.read(if descending { &KEYS_DOWN } else { &KEYS_UP }, &params, &mut |row| {
            let key = row.bytea(1)?;
            if of_key.first().is_some_and(|first| first.key != key) {
                flow = visit_key(&mut of_key)?;
            }
            of_key.push(packed::Row { key: key.to_vec(), part: row.int8(0)?, data: row.bytea(2)?.to_vec() });
            count += 1;
            Ok(flow)
        })?;
        let Some(last) = of_key.first() else { return Ok(()) };
        range.resume_past(&last.key, descending);
        if flow.is_break() || visit_key(&mut of_key)?.is_break() || count < limit {
            return Ok(());
        }
        limit = limit.saturating_mul(GROWTH);
    }
}

/// Visits a predicate's rows past a subject and, for edges, an object.
///
/// A page ends at the subject where the density of the one before says that it will be full. Each shard then sends
/// only its share, and the limit is there for when that guess is wrong.
pub fn scan_subjects(
    session: &Session,
    statement: &Statement,
    predicate: PredicateId,
    after: (Uid, Uid),
    visit: Visit,
) -> Result<()> {
    const PAGE: i64 = 4096;
    let (mut subject, mut object) = (after.0 as i64, after.1 as i64);
    let (mut end, mut limit) = (i64::MAX, FIRST_PAGE);
    loop {
        let [from, past, to, most] = [subject, object, end, limit].map(Param::int8);
        let (mut first, mut count, mut flow) = (None, 0, Continue(()));
        session.read(statement, &[Param::int4(predicate), from, past, to, most], &mut |row| {
            (subject, object, count) = (row.int8(0)?, row.int8(1).unwrap_or_default(), count + 1);
            first.get_or_insert(subject);
            visit(row).inspect(|&it| flow = it)
        })?;
        if flow.is_break() || count < limit && end == i64::MAX {
            return Ok(());
        }
        let span = first.map(|first| (subject - first + 1).saturating_mul(PAGE) / count);
        if count < limit {
            (subject, object) = (end, i64::MAX);
        }
        (end, limit) = span.map_or((i64::MAX, FIRST_PAGE), |span| (subject.saturating_add(span.max(1)), 2 * PAGE));
    }
}

/// A failure in the middle of a commit leaves it prepared on some workers, where its rows are not yet to be seen.
/// The caller has made sure that no commit is under way.
pub fn refuse_if_in_doubt(session: &Session) -> Result<()> {
    let fault = session.read_one(&IN_DOUBT, &[], |row| {
        let worker = row.text(0)?;
        Ok(if row.bool(1)? {
            Kind::NotReady.error(format!("an interrupted commit is not yet finished on the worker {worker}")).hint(
                "Citus finishes it within citus.recover_2pc_interval, or at SELECT recover_prepared_transactions();",
            )
        } else {
            Kind::NotReady.error(format!("the worker {worker} does not answer")).detail(row.text(2)?)
        })
    })?;
    fault.map_or(Ok(()), Err)
}
