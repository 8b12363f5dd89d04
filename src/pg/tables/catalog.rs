//! `dql.predicate` and `dql.type`.

use std::ops::ControlFlow::Continue;

use compact_str::CompactString;
use xxhash_rust::xxh3::xxh3_64;

use super::{one_or_all, tokenizers};
use crate::error::{Kind, Result};
use crate::graph::Lists;
use crate::index::Tokenizer;
use crate::pg::datum::{Param, Row};
use crate::pg::session::Session;
use crate::pg::spi::Statement;
use crate::schema::{Index, IndexId, NodeType, Predicate, PredicateId};
use crate::store::{Catalog, Transaction};
use crate::value::{ScalarType, Value};

static ALL: Statement = Statement::new(c"SELECT * FROM dql.predicate");
static BY_NAME: Statement =
    Statement::qualified(c"SELECT * FROM dql.predicate WHERE name OPERATOR(pg_catalog.=) ANY ($1)");
static BY_ID: Statement = Statement::new(c"SELECT * FROM dql.predicate WHERE id = $1");
/// The table is asked too, since a subscriber has the rows but not the sequence.
static HIGHEST_ID: Statement = Statement::new(c"SELECT coalesce(max(id), 0) FROM dql.predicate");
/// It names no table, so that Citus cannot run it on a worker's copy of the sequence.
static NEXT_ID: Statement = Statement::new(
    c"SELECT setval('dql.last_predicate', greatest(pg_sequence_last_value('dql.last_predicate'), $1, 0) + 1)",
);
static ADD: Statement = Statement::new(
    c"INSERT INTO dql.predicate VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)
      ON CONFLICT (name) DO NOTHING",
)
.distributed(c"INSERT INTO dql.predicate VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)");
static REPLACE: Statement = Statement::new(
    c"UPDATE dql.predicate
      SET (name, type, is_list, has_reverse, has_lang, is_upsert, is_unique, no_conflict, count_index, last_index,
           tokenizers, index_ids, index_versions) = ($2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)
      WHERE id = $1",
);
static REMOVE: Statement = Statement::new(c"DELETE FROM dql.predicate WHERE id BETWEEN $1 AND $2");

static TYPES: Statement = Statement::new(c"SELECT name, fields FROM dql.type ORDER BY name");
static ADD_TYPE: Statement = Statement::new(c"INSERT INTO dql.type VALUES ($1, $2)");
static REMOVE_TYPE: Statement = Statement::new(c"DELETE FROM dql.type WHERE name = $1");
static REMOVE_TYPES: Statement = Statement::new(c"DELETE FROM dql.type");

fn read_predicate(row: &Row) -> Result<Predicate> {
    let (name, type_name) = (row.text(1)?, row.text(2)?);
    let scalar_type = ScalarType::from_name(type_name);
    if scalar_type.is_none() && type_name != "uid" {
        return Err(Kind::NewerFormat.error(format!("\"{name}\" has the type {type_name}, which this release lacks")));
    }
    let mut predicate = Predicate {
        id: row.int4(0)?,
        name: name.into(),
        scalar_type,
        list: row.bool(3)?,
        reverse: row.bool(4)?,
        lang: row.bool(5)?,
        upsert: row.bool(6)?,
        unique: row.bool(7)?,
        no_conflict: row.bool(8)?,
        count_index: if row.is_null(9) { None } else { Some(row.int4(9)? as IndexId) },
        last_index: row.int4(10)? as IndexId,
        indexes: Vec::new(),
    };
    if scalar_type.is_some() {
        for ((tokenizer, id), version) in row.texts(11)?.iter().zip(row.int4s(12)?).zip(row.int4s(13)?) {
            predicate.indexes.push(Index {
                id: id as IndexId,
                tokenizer: Tokenizer::from_stored(tokenizer),
                version: version as u16,
            });
        }
    }
    Ok(predicate)
}

fn predicate_params(id: PredicateId, predicate: &Predicate) -> [Param; 14] {
    let indexes = || predicate.indexes.iter();
    [
        Param::int4(id),
        Param::text(&predicate.name),
        Param::text(predicate.type_name()),
        Param::bool(predicate.list),
        Param::bool(predicate.reverse),
        Param::bool(predicate.lang),
        Param::bool(predicate.upsert),
        Param::bool(predicate.unique),
        Param::bool(predicate.no_conflict),
        Param::int4(predicate.count_index.map(i32::from)),
        Param::int4(i32::from(predicate.last_index)),
        Param::texts(indexes().map(|index| index.tokenizer.to_string())),
        Param::int4s(indexes().map(|index| index.id.into())),
        Param::int4s(indexes().map(|index| index.version.into())),
    ]
}

impl Catalog for Session {
    fn predicates(&self, names: Option<&[CompactString]>) -> Result<Vec<Predicate>> {
        match names {
            None => self.read_all(&ALL, &[], read_predicate),
            Some([]) => Ok(Vec::new()),
            Some(names) => self.read_all(&BY_NAME, &[Param::texts(names.iter())], read_predicate),
        }
    }

    fn predicate_by_id(&self, id: PredicateId) -> Result<Option<Predicate>> {
        self.read_one(&BY_ID, &[Param::int4(id)], read_predicate)
    }

    fn add_predicate(&self, predicate: &Predicate) -> Result<()> {
        // On a reference table, ON CONFLICT takes a lock that needs more rights than a writer has.
        if self.is_distributed() {
            self.lock_keys(&[xxh3_64(predicate.name.as_bytes()) as i64])?;
            self.refresh();
            if !self.predicates(Some(std::slice::from_ref(&predicate.name)))?.is_empty() {
                return Ok(());
            }
        }
        // On a writer's snapshot, since the call's own would have it step over every predicate added so far.
        let mut highest = 0;
        self.write_returning(&HIGHEST_ID, &[], &mut |row| row.int4(0).map(|id| highest = id).map(Continue))?;
        let id = self.with_counters_locked(|| self.read_one(&NEXT_ID, &[Param::int4(highest)], |row| row.int8(0)))?;
        self.write(&ADD, &predicate_params(id.unwrap_or_default() as PredicateId, predicate))
    }

    fn replace_predicate(&self, predicate: &Predicate) -> Result<()> {
        self.write(&REPLACE, &predicate_params(predicate.id, predicate))
    }

    fn remove_predicates(&self, id: Option<PredicateId>) -> Result<()> {
        self.write(&REMOVE, &one_or_all(id))
    }

    fn types(&self) -> Result<Vec<NodeType>> {
        let fields = |row: &Row| Ok(row.texts(1)?.into_iter().map(CompactString::from).collect());
        self.read_all(&TYPES, &[], |row| Ok(NodeType { name: row.text(0)?.into(), fields: fields(row)? }))
    }

    fn put_type(&self, node_type: &NodeType) -> Result<()> {
        self.remove_types(Some(&node_type.name))?;
        self.write(&ADD_TYPE, &[Param::text(&node_type.name), Param::texts(node_type.fields.iter())])
    }

    fn remove_types(&self, name: Option<&str>) -> Result<()> {
        match name {
            Some(name) => self.write(&REMOVE_TYPE, &[Param::text(name)]),
            None => self.write(&REMOVE_TYPES, &[]),
        }
    }

    fn tokenizer_type(&self, name: &str) -> Result<Option<ScalarType>> {
        tokenizers::scalar_type(self, name)
    }

    fn tokenize(&self, name: &str, values: &[&Value]) -> Result<Lists<Vec<u8>>> {
        tokenizers::tokenize(self, name, values)
    }
}
