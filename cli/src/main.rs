//! The `dql` command: loads, exports and queries a graph in PostgreSQL.

mod arguments;
mod database;
mod export;
mod failure;
mod input;
mod load;
mod query;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};

fn main() -> ExitCode {
    let Arguments { server, command } = Arguments::parse();
    let outcome = match &command {
        Command::Load(options) => load::run(&server, options),
        Command::Export(options) => export::run(&server, options),
        Command::Query(options) => query::run(&server, options),
    };
    match outcome {
        Err(failure) if !failure.is_closed_pipe() => {
            report("error", failure);
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Writes to standard error. If that is closed, there is nobody left to tell.
fn report(severity: &str, message: impl std::fmt::Display) {
    let _ = std::io::stderr().write_all(format!("{severity}: {message}\n").as_bytes());
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
