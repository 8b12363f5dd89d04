//! The only code that knows PostgreSQL: SQL functions, statements over SPI, jsonb, errors and settings.

mod background;
mod call;
mod citus;
mod datum;
mod functions;
mod host;
mod jsonb;
mod lock;
mod memory;
mod numeric;
mod overrides;
mod own_statement;
mod report;
mod session;
mod settings;
mod spi;
mod state;
mod subtransaction;
mod tables;
mod trigger;
mod worker;

use pgrx::pg_guard;

pgrx::pg_module_magic!(name, version);

// The script is written by hand, so that it can be frozen; this is how `cargo pgrx install` finds it.
pgrx::extension_sql_file!("../../sql/pg_dql--0.1.0.sql", name = "install");

#[pg_guard]
pub extern "C-unwind" fn _PG_init() {
    settings::define();
    host::install();
    report::keep_backtraces_for_bugs();
    background::watch_transactions();
    functions::view::watch_transactions();
}
