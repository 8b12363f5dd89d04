//! `dql.password`. A writer may add and remove hashes, but only an admin may read them.

use compact_str::CompactString;

use super::shards;
use crate::Uid;
use crate::error::Result;
use crate::graph::Flow;
use crate::pg::datum::{Param, Row};
use crate::pg::session::Session;
use crate::pg::spi::Statement;
use crate::schema::PredicateId;
use crate::value::verify_password;

static INSERT: Statement = Statement::new(c"INSERT INTO dql.password SELECT unnest($1), unnest($2), unnest($3)");
static DELETE: Statement = Statement::new(c"DELETE FROM dql.password WHERE predicate = $1 AND subject = $2");
pub static REMOVE: Statement = Statement::new(c"DELETE FROM dql.password WHERE predicate BETWEEN $1 AND $2");
static AFTER: Statement =
    Statement::new(c"SELECT subject, hash FROM dql.password WHERE predicate = $1 AND subject > $2 ORDER BY subject");
static HASH: Statement = Statement::new(c"SELECT hash FROM dql.password WHERE predicate = $1 AND subject = $2");
/// Through the value's row, which a policy may hide. A cluster has none, and would run the function on a worker.
static CHECK: Statement =
    Statement::new(c"SELECT dql.check_password($1, $2, $3) FROM dql.value WHERE predicate = $1 AND subject = $2")
        .distributed(c"SELECT dql.check_password($1, $2, $3)");

pub fn insert(session: &Session, hashes: &[(PredicateId, Uid, CompactString)]) -> Result<()> {
    let subjects = Param::int8s(hashes.iter().map(|(_, subject, _)| *subject as i64));
    let predicates = Param::int4s(hashes.iter().map(|(predicate, ..)| *predicate));
    session.write(&INSERT, &[subjects, predicates, Param::texts(hashes.iter().map(|(.., hash)| hash))])
}

pub fn delete(session: &Session, holders: &[(PredicateId, Uid)]) -> Result<()> {
    holders.iter().try_for_each(|&(predicate, subject)| {
        session.write(&DELETE, &[Param::int4(predicate), Param::int8(subject as i64)])
    })
}

pub fn after(
    session: &Session,
    predicate: PredicateId,
    after: Uid,
    visit: &mut dyn FnMut(Uid, &str) -> Flow,
) -> Result<()> {
    let visit = &mut |row: &Row| visit(row.int8(0)? as Uid, row.text(1)?);
    if session.is_distributed() {
        return shards::scan_subjects(session, &shards::PASSWORDS, predicate, (after, 0), visit);
    }
    session.read(&AFTER, &[Param::int4(predicate), Param::int8(after as i64)], visit)
}

/// Asks the one function that runs with its owner's rights.
pub fn check(session: &Session, predicate: PredicateId, subject: Uid, guess: &str) -> Result<bool> {
    let params = [Param::int4(predicate), Param::int8(subject as i64), Param::text(guess)];
    Ok(session.read_one(&CHECK, &params, |row| row.bool(0))? == Some(true))
}

/// The body of that function.
pub fn verify(session: &Session, predicate: PredicateId, subject: i64, guess: &str) -> Result<bool> {
    let hash =
        session.read_one(&HASH, &[Param::int4(predicate), Param::int8(subject)], |row| Ok(row.text(0)?.to_owned()))?;
    hash.map_or(Ok(false), |hash| verify_password(guess, &hash))
}
