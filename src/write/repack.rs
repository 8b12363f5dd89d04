//! When patches are stored, and when they are folded in.

use std::cell::RefCell;

use foldhash::HashMap;

use crate::error::Result;
use crate::packed::Patches;
use crate::packed::repack::Repacker;
use crate::store::Database;

/// Stores a write's patches, and now and then repacks, so that nobody has to schedule that.
pub fn store(database: &dyn Database, patches: Patches) -> Result<()> {
    let stored = patches.insert(database)?;
    if database.repack_is_due(stored) { fold_or_store(database, Patches::default()) } else { Ok(()) }
}

/// Folds in these patches and all stored ones, or else leaves that to be done after the commit.
pub fn fold_or_store(database: &dyn Database, patches: Patches) -> Result<()> {
    if database.try_lock_for_repack() {
        fold(database, patches)?;
        return fold_stored(database);
    }
    patches.insert(database)?;
    database.repack_after_commit();
    Ok(())
}

/// The caller holds the lock for repacking, or the one for altering, which keeps all repackers out.
pub fn fold(database: &dyn Database, patches: Patches) -> Result<()> {
    with_repacker(database, |repacker| repacker.fold(patches))
}

/// The caller holds the locks for writing and for repacking.
pub fn fold_stored(database: &dyn Database) -> Result<()> {
    with_repacker(database, |repacker| repacker.fold_stored())
}

fn with_repacker(database: &dyn Database, work: impl FnOnce(&Repacker) -> Result<()>) -> Result<()> {
    database.refresh();
    let known = RefCell::new(HashMap::default());
    let count_index = |id| {
        if let Some(&index) = known.borrow().get(&id) {
            return Ok(index);
        }
        let index = database.predicate_by_id(id)?.and_then(|predicate| predicate.count_index);
        known.borrow_mut().insert(id, index);
        Ok(index)
    };
    work(&Repacker { shelf: database, count_index: &count_index })
}
