//! `dql.packed`.

use super::shards;
use crate::error::Result;
use crate::packed::{self, KeyRange, Part, Shards, Shelf, Visit};
use crate::pg::datum::{Param, Row};
use crate::pg::session::Session;
use crate::pg::spi::Statement;

static READ_ONE: Statement = Statement::qualified(
    c"SELECT * FROM dql.packed
      WHERE key OPERATOR(pg_catalog.=) $1 AND part OPERATOR(pg_catalog.<=) 0
      ORDER BY part",
);
static READ: Statement = Statement::qualified(
    c"SELECT * FROM dql.packed
      WHERE key OPERATOR(pg_catalog.=) ANY ($1) AND part OPERATOR(pg_catalog.<=) 0
      ORDER BY key, part",
);
static READ_UP: Statement = Statement::qualified(
    c"SELECT * FROM dql.packed
      WHERE key OPERATOR(pg_catalog.>=) $1 AND key OPERATOR(pg_catalog.<) $2 AND part OPERATOR(pg_catalog.<=) 0
      ORDER BY key, part",
);
static READ_DOWN: Statement = Statement::qualified(
    c"SELECT * FROM dql.packed
      WHERE key OPERATOR(pg_catalog.>=) $1 AND key OPERATOR(pg_catalog.<) $2 AND part OPERATOR(pg_catalog.<=) 0
      ORDER BY key DESC, part DESC",
);
static READ_CHUNKS: Statement = Statement::new(
    c"SELECT found.* FROM (SELECT unnest($1) AS key, unnest($2) AS part) AS wanted,
          LATERAL (SELECT * FROM dql.packed WHERE key = wanted.key AND part = wanted.part OFFSET 0) AS found",
);
static READ_WITH_CHUNKS: Statement =
    Statement::new(c"SELECT * FROM dql.packed WHERE key = ANY ($1) AND ($2 OR part <= 0 OR part = ANY ($3))");
static PATCHED_KEYS: Statement = Statement::new(
    c"SELECT DISTINCT key FROM dql.packed WHERE part < 0 AND key >= $1 AND key < $2 ORDER BY key LIMIT $3",
);
static TAKE: Statement = Statement::new(c"DELETE FROM dql.packed WHERE key = ANY ($1) AND part <= 0 RETURNING *");
static TAKE_CHUNKS: Statement = Statement::new(
    c"DELETE FROM dql.packed WHERE ctid = ANY (ARRAY(
          SELECT found.ctid FROM (SELECT unnest($1) AS key, unnest($2) AS part) AS wanted,
              LATERAL (SELECT ctid FROM dql.packed WHERE key = wanted.key AND part = wanted.part OFFSET 0) AS found))
      RETURNING *",
)
.distributed(
    c"DELETE FROM dql.packed USING unnest($1, $2) AS wanted (its_key, its_part)
      WHERE key = ANY ($1) AND key = its_key AND part = its_part RETURNING packed.*",
);
static PUT: Statement = Statement::new(c"INSERT INTO dql.packed SELECT unnest($1), unnest($2), unnest($3)");
static REMOVE: Statement = Statement::new(c"DELETE FROM dql.packed WHERE key >= $1 AND key < $2");

fn rows(visit: Visit) -> impl FnMut(&Row) -> crate::graph::Flow {
    |row| visit(row.bytea(1)?, row.int8(0)?, row.bytea(2)?)
}

fn chunk_params(chunks: &[(&[u8], Part)]) -> [Param; 2] {
    [Param::byteas(chunks.iter().map(|(key, _)| *key)), Param::int8s(chunks.iter().map(|(_, part)| *part))]
}

impl Shelf for Session {
    fn read(&self, keys: &[&[u8]], visit: Visit) -> Result<()> {
        match keys {
            [key] => self.read(&READ_ONE, &[Param::bytea(key)], &mut rows(visit)),
            _ => self.read(&READ, &[Param::byteas(keys.iter().copied())], &mut rows(visit)),
        }
    }

    fn read_range(&self, start: &[u8], end: &[u8], descending: bool, visit: Visit) -> Result<()> {
        if self.is_distributed() {
            return shards::scan_keys(self, KeyRange { start: start.to_vec(), end: end.to_vec() }, descending, visit);
        }
        self.read(if descending { &READ_DOWN } else { &READ_UP }, &[start, end].map(Param::bytea), &mut rows(visit))
    }

    fn read_chunks(&self, chunks: &[(&[u8], Part)], visit: Visit) -> Result<()> {
        self.read(&READ_CHUNKS, &chunk_params(chunks), &mut rows(visit))
    }

    fn patched_keys(&self, start: &[u8], end: &[u8], limit: usize) -> Result<Vec<Vec<u8>>> {
        let params = [Param::bytea(start), Param::bytea(end), Param::int8(limit.try_into().unwrap_or(i64::MAX))];
        self.read_all(&PATCHED_KEYS, &params, |row| Ok(row.bytea(0)?.to_vec()))
    }

    fn take(&self, keys: &[&[u8]], visit: Visit) -> Result<()> {
        self.write_returning(&TAKE, &[Param::byteas(keys.iter().copied())], &mut rows(visit))
    }

    fn take_chunks(&self, chunks: &[(&[u8], Part)], visit: Visit) -> Result<()> {
        self.write_returning(&TAKE_CHUNKS, &chunk_params(chunks), &mut rows(visit))
    }

    fn put(&self, rows: &[packed::Row]) -> Result<()> {
        let parts = Param::int8s(rows.iter().map(|row| row.part));
        self.write(
            &PUT,
            &[
                parts,
                Param::byteas(rows.iter().map(|row| &row.key[..])),
                Param::byteas(rows.iter().map(|row| &row.data[..])),
            ],
        )
    }

    fn remove_range(&self, start: &[u8], end: &[u8]) -> Result<()> {
        self.write(&REMOVE, &[start, end].map(Param::bytea))
    }

    fn shards(&self) -> Option<&dyn Shards> {
        self.is_distributed().then_some(self)
    }
}

impl Shards for Session {
    fn read_with_chunks(&self, keys: &[&[u8]], parts: Option<&[Part]>, visit: Visit) -> Result<()> {
        let (all, some) = (Param::bool(parts.is_none()), Param::int8s(parts.unwrap_or_default().iter().copied()));
        self.read(&READ_WITH_CHUNKS, &[Param::byteas(keys.iter().copied()), all, some], &mut rows(visit))
    }

    fn between_repacks(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        self.without_repacks(work)
    }
}
