//! The command line. The comments in this file are its help.

use std::path::PathBuf;

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum, value_parser};
use encoding_rs::Encoding;

/// Loads, exports and queries a graph that pg_dql keeps in PostgreSQL
#[derive(Parser)]
#[command(name = "dql", version, disable_help_flag = true)]
#[command(arg = clap::arg!(--help "Print help").short('?').global(true).action(ArgAction::Help))]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub server: Server,
}

#[derive(Args)]
#[command(next_help_heading = "Connection (as in psql; the PG* variables and ~/.pgpass apply)")]
pub struct Server {
    /// A database name, a postgresql:// URL or a connection string
    #[arg(short, long, global = true)]
    pub dbname: Option<String>,
    /// The server's host, or the folder of its socket
    #[arg(short, long, global = true)]
    pub host: Option<String>,
    /// The server's port
    #[arg(short, long, global = true)]
    pub port: Option<String>,
    /// The role to connect as
    #[arg(short = 'U', long, global = true)]
    pub username: Option<String>,
    /// Never ask for a password
    #[arg(short = 'w', long, global = true)]
    pub no_password: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Load N-Quads, JSON or a Dgraph export, in one transaction
    Load(Load),
    /// Write a snapshot of the graph that Dgraph and `dql load` read
    Export(Export),
    /// Run a query, a mutation or an upsert, and print the reply
    Query(Query),
}

#[derive(Args)]
pub struct Load {
    /// Files, gzipped or not, or the folder of an export [default: -, which is standard input]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Apply this schema first, in place of the one in a folder
    #[arg(short, long, value_name = "FILE")]
    pub schema: Option<PathBuf>,
    /// Make a new node for each uid of the input
    #[arg(long)]
    pub new_uids: bool,
    /// Which of an export's namespaces to load, such as 0 or 0x2
    #[arg(long, value_name = "NUMBER", value_parser = namespace)]
    pub namespace: Option<u64>,
    /// Load the good lines, and save the bad ones in this file
    #[arg(long, value_name = "FILE")]
    pub skip_bad: Option<PathBuf>,
    /// The encoding of input that is neither UTF-8 nor UTF-16, such as windows-1252
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
    /// How many kB the server gets at once; less takes less memory and more time
    #[arg(long, value_name = "KB", default_value_t = 32 << 10, value_parser = value_parser!(u32).range(1..=256 << 10))]
    pub batch_size: u32,
}

#[derive(Args)]
pub struct Export {
    /// Where to put the gzipped data and schema [default: print the data, not gzipped]
    pub folder: Option<PathBuf>,
    /// What to write
    #[arg(short, long, value_enum, default_value_t = ExportFormat::Rdf)]
    pub format: ExportFormat,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ExportFormat {
    Rdf,
    Json,
    Schema,
}

#[derive(Args)]
pub struct Query {
    /// The request, in DQL or as a JSON mutation; - is standard input
    #[arg(default_value = "-")]
    pub file: PathBuf,
    /// The value of $NAME; may be repeated
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = variable)]
    pub variables: Vec<(String, String)>,
    /// The encoding of input that is neither UTF-8 nor UTF-16, such as windows-1252
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
}

fn namespace(text: &str) -> Result<u64, &'static str> {
    crate::load::parse_number(text).ok_or("write a number, such as 0 or 0x2")
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    let known = |name: &str| Encoding::for_label_no_replacement(name.as_bytes());
    known(name)
        .or_else(|| known(&name.replace('-', "")))
        .ok_or("some known names are windows-1252, latin1, iso-8859-2, koi8-r, shift_jis, gbk and utf-16le")
}

fn variable(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.into(), value.into())).ok_or("write it as NAME=VALUE")
}
