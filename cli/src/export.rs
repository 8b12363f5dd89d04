//! `dql export`

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use crate::arguments::{Export, ExportFormat, Server};
use crate::database::Database;
use crate::failure::{At, Failure, Result};
use crate::input;

pub fn run(server: &Server, options: &Export) -> Result<()> {
    let database = Database::connect(server)?;
    database.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")?;
    database.run("SET LOCAL idle_in_transaction_session_timeout = 0")?;
    match options.folder.as_deref().filter(|folder| !input::is_standard_stream(folder)) {
        Some(folder) => to_folder(&database, options.format, folder),
        None => write(&database, options.format, io::stdout().lock()).map(drop),
    }
}

fn name_of(format: ExportFormat) -> &'static str {
    match format {
        ExportFormat::Rdf => "rdf",
        ExportFormat::Json => "json",
        ExportFormat::Schema => "schema",
    }
}

/// The files get their names last, so that an export that broke off is never taken for a whole one.
fn to_folder(database: &Database, format: ExportFormat, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).at(folder.display())?;
    if input::holds_export(folder)? {
        let failure = Failure::new("this folder already holds data or a schema");
        return Err(failure.at(folder.display()).hint("Choose an empty or a new folder."));
    }
    let (schema, _) = compress(database, ExportFormat::Schema, folder)?;
    let data = (format != ExportFormat::Schema).then(|| compress(database, format, folder)).transpose()?;
    let keep = |file: NamedTempFile, format| {
        let path = folder.join(format!("g01.{}.gz", name_of(format)));
        file.persist(&path).map_err(|failure| failure.error).at(path.display())
    };
    keep(schema, ExportFormat::Schema)?;
    let mut what = String::from("the schema");
    if let Some((file, lines)) = data {
        keep(file, format)?;
        let brackets = if format == ExportFormat::Json { 2 } else { 0 };
        what = format!("{} and {what}", crate::counted(lines.saturating_sub(brackets), "triple"));
    }
    Ok(writeln!(io::stdout(), "Exported {what} to {}", folder.display())?)
}

fn compress(database: &Database, format: ExportFormat, folder: &Path) -> Result<(NamedTempFile, u64)> {
    let write_file = || -> Result<_> {
        let mut encoder = GzEncoder::new(NamedTempFile::new_in(folder)?, Compression::default());
        let lines = write(database, format, &mut encoder)?;
        let file = encoder.finish()?;
        file.as_file().sync_all()?;
        Ok((file, lines))
    };
    write_file().map_err(|failure| if failure.io_kind.is_some() { failure.at(folder.display()) } else { failure })
}

/// Returns the number of lines.
fn write(database: &Database, format: ExportFormat, output: impl Write) -> Result<u64> {
    let declaration = format!("DECLARE lines NO SCROLL CURSOR FOR {}", database.select("dql_export($1)")?);
    database.run_with(&declaration, &[name_of(format)])?;
    let (mut output, mut count) = (BufWriter::new(output), 0);
    loop {
        let lines = database.run("FETCH 2000 FROM lines")?;
        if lines.iter().len() == 0 {
            break;
        }
        for line in lines.iter() {
            output.write_all(line)?;
            output.write_all(b"\n")?;
            count += 1;
        }
    }
    output.flush()?;
    database.run("CLOSE lines")?;
    Ok(count)
}
