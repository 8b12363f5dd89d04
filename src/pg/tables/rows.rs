//! `dql.edge`, `dql.value` and `dql.claim`.

use std::ops::ControlFlow::Continue;

use compact_str::CompactString;

use super::{one_or_all, passwords, shards};
use crate::Uid;
use crate::error::Result;
use crate::graph::{Direction, Flow};
use crate::pg::datum::{Param, Row};
use crate::pg::session::Session;
use crate::pg::spi::Statement;
use crate::schema::PredicateId;
use crate::store::{Claim, EdgeRow, RowRange, Rows, ValueRow, VisitEdge, VisitValue};

static EDGES_FROM: Statement = Statement::new(
    c"SELECT found.* FROM (SELECT unnest($2) AS node) AS wanted,
          LATERAL (SELECT * FROM dql.edge WHERE predicate = $1 AND subject = node OFFSET 0) AS found",
)
.distributed(c"SELECT * FROM dql.edge WHERE predicate = $1 AND subject = ANY ($2)");
/// Adding 0 leaves the index on the object as the only one that fits.
static EDGES_TO: Statement = Statement::new(
    c"SELECT found.* FROM (SELECT unnest($2) AS node) AS wanted,
          LATERAL (SELECT * FROM dql.edge WHERE predicate + 0 = $1 AND object = node AND object > 0 OFFSET 0) AS found",
)
.distributed(c"SELECT * FROM dql.edge WHERE predicate + 0 = $1 AND object = ANY ($2) AND object > 0");
static EDGES_AFTER: Statement = Statement::new(
    c"SELECT * FROM dql.edge WHERE predicate = $1 AND subject >= $2 AND (subject > $2 OR object > $3) ORDER BY subject, object",
);
static INSERT_EDGES: Statement = Statement::new(
    c"INSERT INTO dql.edge SELECT unnest($1), unnest($2), unnest($3), unnest($4), unnest($5)
      ON CONFLICT DO NOTHING RETURNING *",
);
static DELETE_EDGES: Statement = Statement::new(
    c"DELETE FROM dql.edge WHERE ctid = ANY (ARRAY(
          SELECT found.ctid FROM (SELECT unnest($1) AS id, unnest($2) AS node, unnest($3) AS low, unnest($4) AS high) AS wanted,
              LATERAL (SELECT ctid FROM dql.edge WHERE predicate = id AND subject = node AND object BETWEEN low AND high OFFSET 0) AS found))
      RETURNING *",
)
.distributed(c"DELETE FROM dql.edge USING unnest($1, $2, $3, $4) AS wanted (id, node, low, high)
      WHERE subject = ANY ($2) AND predicate = id AND subject = node AND object BETWEEN low AND high
      RETURNING edge.*");
static ALLOW_EDGE_LISTS: Statement = Statement::new(c"UPDATE dql.edge SET is_single = false WHERE predicate = $1");
static REMOVE_EDGES: Statement = Statement::new(c"DELETE FROM dql.edge WHERE predicate BETWEEN $1 AND $2");

static VALUES_OF_ONE: Statement = Statement::qualified(
    c"SELECT * FROM dql.value WHERE predicate OPERATOR(pg_catalog.=) $1 AND subject OPERATOR(pg_catalog.=) $2",
);
static VALUES: Statement = Statement::new(
    c"SELECT found.* FROM (SELECT unnest($2) AS node) AS wanted,
          LATERAL (SELECT * FROM dql.value WHERE predicate = $1 AND subject = node OFFSET 0) AS found",
)
.distributed(c"SELECT * FROM dql.value WHERE predicate = $1 AND subject = ANY ($2)");
static VALUES_AFTER: Statement =
    Statement::new(c"SELECT * FROM dql.value WHERE predicate = $1 AND subject > $2 ORDER BY subject");
static INSERT_VALUES: Statement = Statement::new(
    c"INSERT INTO dql.value SELECT unnest($1), unnest($2), unnest($3), unnest($4), unnest($5), unnest($6)
      ON CONFLICT DO NOTHING RETURNING *",
);
static DELETE_VALUES: Statement = Statement::new(
    c"DELETE FROM dql.value WHERE ctid = ANY (ARRAY(
          SELECT found.ctid FROM (SELECT unnest($1) AS id, unnest($2) AS node, unnest($3) AS low, unnest($4) AS high) AS wanted,
              LATERAL (SELECT ctid FROM dql.value WHERE predicate = id AND subject = node AND slot BETWEEN low AND high OFFSET 0) AS found))
      RETURNING *",
)
.distributed(c"DELETE FROM dql.value USING unnest($1, $2, $3, $4) AS wanted (id, node, low, high)
      WHERE subject = ANY ($2) AND predicate = id AND subject = node AND slot BETWEEN low AND high
      RETURNING value.*");
static REMOVE_VALUES: Statement = Statement::new(c"DELETE FROM dql.value WHERE predicate BETWEEN $1 AND $2");

static CLAIMS: Statement = Statement::new(c"SELECT * FROM dql.claim WHERE predicate = $1");
static INSERT_CLAIMS: Statement = Statement::new(
    c"INSERT INTO dql.claim SELECT unnest($1), unnest($2), unnest($3) ON CONFLICT DO NOTHING RETURNING *",
);
static DELETE_CLAIMS: Statement = Statement::new(
    c"DELETE FROM dql.claim WHERE ctid = ANY (ARRAY(
          SELECT found.ctid FROM (SELECT unnest($1) AS node, unnest($2) AS id, unnest($3) AS held) AS wanted,
              LATERAL (SELECT ctid FROM dql.claim WHERE predicate = id AND digest = held AND subject = node OFFSET 0) AS found))",
)
.distributed(c"DELETE FROM dql.claim USING unnest($1, $2, $3) AS wanted (node, id, held)
      WHERE digest = ANY ($3) AND predicate = id AND digest = held AND subject = node");
static REMOVE_CLAIMS: Statement = Statement::new(c"DELETE FROM dql.claim WHERE predicate BETWEEN $1 AND $2");

fn edge_rows(visit: VisitEdge) -> impl FnMut(&Row) -> Flow {
    |row| {
        let (subject, object) = (row.int8(0)? as Uid, row.int8(1)? as Uid);
        visit(EdgeRow { subject, object, predicate: row.int4(2)?, single: row.bool(3)?, facets: row.bytea(4)? })
    }
}

fn value_rows(visit: VisitValue) -> impl FnMut(&Row) -> Flow {
    |row| {
        let (subject, slot, predicate) = (row.int8(0)? as Uid, row.int8(1)?, row.int4(2)?);
        visit(ValueRow {
            subject,
            slot,
            predicate,
            lang: row.text(3)?.into(),
            value: row.bytea(4)?,
            facets: row.bytea(5)?,
        })
    }
}

fn read_claim(row: &Row) -> Result<Claim> {
    Ok(Claim {
        subject: row.int8(0)? as Uid,
        predicate: row.int4(1)?,
        digest: row.bytea(2)?.try_into().unwrap_or_default(),
    })
}

fn uids(nodes: impl Iterator<Item = Uid>) -> Param {
    Param::int8s(nodes.map(|node| node as i64))
}

fn range_params(ranges: &[RowRange]) -> [Param; 4] {
    [
        Param::int4s(ranges.iter().map(|range| range.predicate)),
        uids(ranges.iter().map(|range| range.subject)),
        Param::int8s(ranges.iter().map(|range| range.low)),
        Param::int8s(ranges.iter().map(|range| range.high)),
    ]
}

fn claim_params(claims: &[Claim]) -> [Param; 3] {
    [
        uids(claims.iter().map(|claim| claim.subject)),
        Param::int4s(claims.iter().map(|claim| claim.predicate)),
        Param::byteas(claims.iter().map(|claim| &claim.digest[..])),
    ]
}

impl Rows for Session {
    fn edges(&self, predicate: PredicateId, direction: Direction, nodes: &[Uid], visit: VisitEdge) -> Result<()> {
        let statement = if direction == Direction::Forward { &EDGES_FROM } else { &EDGES_TO };
        self.read(statement, &[Param::int4(predicate), uids(nodes.iter().copied())], &mut edge_rows(visit))
    }

    fn edges_after(&self, predicate: PredicateId, (subject, object): (Uid, Uid), visit: VisitEdge) -> Result<()> {
        if self.is_distributed() {
            return shards::scan_subjects(self, &shards::EDGES, predicate, (subject, object), &mut edge_rows(visit));
        }
        let params = [Param::int4(predicate), Param::int8(subject as i64), Param::int8(object as i64)];
        self.read(&EDGES_AFTER, &params, &mut edge_rows(visit))
    }

    fn values(&self, predicate: PredicateId, nodes: &[Uid], visit: VisitValue) -> Result<()> {
        match nodes {
            &[node] => {
                self.read(&VALUES_OF_ONE, &[Param::int4(predicate), Param::int8(node as i64)], &mut value_rows(visit))
            }
            _ => self.read(&VALUES, &[Param::int4(predicate), uids(nodes.iter().copied())], &mut value_rows(visit)),
        }
    }

    fn values_after(&self, predicate: PredicateId, after: Uid, visit: VisitValue) -> Result<()> {
        if self.is_distributed() {
            return shards::scan_subjects(self, &shards::VALUES, predicate, (after, 0), &mut value_rows(visit));
        }
        self.read(&VALUES_AFTER, &[Param::int4(predicate), Param::int8(after as i64)], &mut value_rows(visit))
    }

    fn insert_edges(&self, rows: &[EdgeRow], inserted: VisitEdge) -> Result<()> {
        let params = [
            uids(rows.iter().map(|row| row.subject)),
            uids(rows.iter().map(|row| row.object)),
            Param::int4s(rows.iter().map(|row| row.predicate)),
            Param::bools(rows.iter().map(|row| row.single)),
            Param::byteas(rows.iter().map(|row| &row.facets[..])),
        ];
        self.write_returning(&INSERT_EDGES, &params, &mut edge_rows(inserted))
    }

    fn insert_values(&self, rows: &[ValueRow], inserted: VisitValue) -> Result<()> {
        let params = [
            uids(rows.iter().map(|row| row.subject)),
            Param::int8s(rows.iter().map(|row| row.slot)),
            Param::int4s(rows.iter().map(|row| row.predicate)),
            Param::texts(rows.iter().map(|row| &row.lang)),
            Param::byteas(rows.iter().map(|row| &row.value[..])),
            Param::byteas(rows.iter().map(|row| &row.facets[..])),
        ];
        self.write_returning(&INSERT_VALUES, &params, &mut value_rows(inserted))
    }

    fn delete_edges(&self, ranges: &[RowRange], deleted: VisitEdge) -> Result<()> {
        self.write_returning(&DELETE_EDGES, &range_params(ranges), &mut edge_rows(deleted))
    }

    fn delete_values(&self, ranges: &[RowRange], deleted: VisitValue) -> Result<()> {
        self.write_returning(&DELETE_VALUES, &range_params(ranges), &mut value_rows(deleted))
    }

    fn allow_edge_lists(&self, predicate: PredicateId) -> Result<()> {
        self.write(&ALLOW_EDGE_LISTS, &[Param::int4(predicate)])
    }

    fn remove_rows(&self, predicate: Option<PredicateId>) -> Result<()> {
        let statements = [&REMOVE_EDGES, &REMOVE_VALUES, &REMOVE_CLAIMS, &passwords::REMOVE];
        statements.into_iter().try_for_each(|statement| self.write(statement, &one_or_all(predicate)))
    }

    fn insert_claims(&self, claims: &[Claim]) -> Result<Vec<Claim>> {
        let mut inserted = Vec::with_capacity(claims.len());
        self.write_returning(&INSERT_CLAIMS, &claim_params(claims), &mut |row| {
            read_claim(row).map(|it| inserted.push(it)).map(Continue)
        })?;
        Ok(inserted)
    }

    fn delete_claims(&self, claims: &[Claim]) -> Result<()> {
        self.write(&DELETE_CLAIMS, &claim_params(claims))
    }

    fn claims(&self, predicate: PredicateId, visit: &mut dyn FnMut(Claim) -> Flow) -> Result<()> {
        self.read(&CLAIMS, &[Param::int4(predicate)], &mut |row| visit(read_claim(row)?))
    }

    fn remove_claims(&self, predicate: PredicateId) -> Result<()> {
        self.write(&REMOVE_CLAIMS, &one_or_all(Some(predicate)))
    }

    fn insert_passwords(&self, hashes: &[(PredicateId, Uid, CompactString)]) -> Result<()> {
        passwords::insert(self, hashes)
    }

    fn delete_passwords(&self, holders: &[(PredicateId, Uid)]) -> Result<()> {
        passwords::delete(self, holders)
    }

    fn passwords_after(
        &self,
        predicate: PredicateId,
        after: Uid,
        visit: &mut dyn FnMut(Uid, &str) -> Flow,
    ) -> Result<()> {
        passwords::after(self, predicate, after, visit)
    }

    fn check_password(&self, predicate: PredicateId, subject: Uid, guess: &str) -> Result<bool> {
        passwords::check(self, predicate, subject, guess)
    }
}
