//! Everything that changes the graph: mutations, upserts, bulk loads and schema changes.

mod alter;
mod apply;
mod build;
mod changes;
mod check;
mod claims;
mod derived;
mod facts;
mod infer;
mod load;
mod locks;
mod mutation;
mod repack;
mod view;
mod view_row;

pub use alter::{alter, drop_all, drop_data, drop_predicate, drop_type, rebuild, with_schema_locked};
pub use check::check;
use compact_str::CompactString;
pub use load::load;
pub use mutation::{Written, draft, write};
pub use repack::fold_stored;
pub use view::{Edits, Preview};
pub use view_row::{ViewRow, shown_value};

use crate::error::{Kind, Result};
use crate::schema::Schema;
use crate::store::{Access, Database, RESERVED_UIDS, load_schema};
use crate::{MAX_UID, Uid};

pub fn require(database: &dyn Database, access: Access) -> Result<()> {
    let (name, what) = match access {
        Access::Read => ("read", "read the graph"),
        Access::Write => ("write", "write to the graph"),
        Access::Admin => ("admin", "administer the graph"),
    };
    if database.has_access(access)? {
        return Ok(());
    }
    Err(Kind::Privilege
        .error(format!("permission denied to {what}"))
        .hint(format!("The owner can run: SELECT dql_grant('<role>', '{name}');")))
}

/// Pins the schema for the rest of the transaction, and reads these predicates from it.
fn begin(database: &dyn Database, names: &[CompactString]) -> Result<Schema> {
    require(database, Access::Write)?;
    database.lock_for_write()?;
    database.refresh();
    check_schema_is_latest(database, Some(names))?;
    load_schema(database, Some(names))
}

/// Writing by a schema that has been replaced since the snapshot would leave the new indexes short.
fn check_schema_is_latest(database: &dyn Database, names: Option<&[CompactString]>) -> Result<()> {
    if !database.is_repeatable() {
        return Ok(());
    }
    let mut latest = Vec::new();
    database.on_latest(&mut || database.predicates(names).map(|predicates| latest = predicates))?;
    let mut seen = database.predicates(names)?;
    [&mut latest, &mut seen].into_iter().for_each(|predicates| predicates.sort_by_key(|predicate| predicate.id));
    if latest == seen { Ok(()) } else { Err(locks::conflict("the schema")) }
}

/// For a loader that names new nodes itself: the first of `count` unused uids, which lie `above` those it will write.
pub fn allocate_uids(database: &dyn Database, count: usize, above: Uid) -> Result<Uid> {
    begin(database, &[])?;
    database.reserve_uids(above.min(RESERVED_UIDS - 1))?;
    database.allocate_uids(count)
}

/// Keeps the uids that the changes write from being handed out, then hands out new ones. Returns the first of those.
fn number_new_nodes(database: &dyn Database, mutations: &mut [changes::Changes], count: usize) -> Result<Uid> {
    let explicit = || mutations.iter().flat_map(changes::Changes::explicit_uids);
    if let Some(highest) = explicit().filter(|&uid| uid < RESERVED_UIDS).max() {
        database.reserve_uids(highest)?;
    }
    if count == 0 {
        return Ok(MAX_UID + 1);
    }
    // Only the first stretch of uids is reserved; past it, this request's own are not in the tables to be seen yet.
    let first = loop {
        let first = database.allocate_uids(count)?;
        if !explicit().any(|uid| (first..first + count as Uid).contains(&uid)) {
            break first;
        }
    };
    mutations.iter_mut().for_each(|changes| changes.number_new_nodes(first));
    Ok(first)
}
