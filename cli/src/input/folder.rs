//! Sorts paths into data and schemas, and looks into the folders of exports.

use std::fs;
use std::path::{Path, PathBuf};

use crate::failure::{At, Failure, Result};

/// Dgraph puts each export into a folder of its own, inside the one that it was told.
const DEEPEST: usize = 3;

#[derive(Default)]
pub struct Files {
    pub data: Vec<PathBuf>,
    pub schemas: Vec<PathBuf>,
}

#[derive(PartialEq)]
enum Role {
    Data,
    Schema,
    GraphQlSchema,
    Unknown,
}

impl Files {
    /// A schema that is named takes the place of those in folders.
    pub fn find(paths: &[PathBuf], schema: Option<&Path>) -> Result<Files> {
        let mut files = Files { schemas: schema.into_iter().map(PathBuf::from).collect(), data: Vec::new() };
        for path in paths {
            if path.is_dir() {
                let found = entries(&export_in(path)?)?.into_iter().filter(|path| is_content(path));
                found.filter(|path| schema.is_none() || role(path) == Role::Data).for_each(|path| files.add(path));
            } else if schema != Some(path) {
                files.add(path.clone());
            }
        }
        Ok(files)
    }

    fn add(&mut self, path: PathBuf) {
        match role(&path) {
            Role::Data | Role::Unknown => self.data.push(path),
            Role::Schema => self.schemas.push(path),
            Role::GraphQlSchema => {}
        }
    }
}

fn role(path: &Path) -> Role {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    match name.trim_end_matches(".gz").rsplit_once('.').map(|(_, extension)| extension) {
        Some("rdf" | "nq" | "nquads" | "nt" | "json" | "jsonl" | "ndjson") => Role::Data,
        Some("schema") => Role::Schema,
        Some("gql_schema") => Role::GraphQlSchema,
        _ => Role::Unknown,
    }
}

fn is_content(path: &Path) -> bool {
    matches!(role(path), Role::Data | Role::Schema) && !path.is_dir()
}

/// In the order of their names, and without hidden ones.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).at(folder.display())? {
        let entry = entry.at(folder.display())?;
        paths.extend((!entry.file_name().as_encoded_bytes().starts_with(b".")).then(|| entry.path()));
    }
    paths.sort();
    Ok(paths)
}

pub fn holds_export(folder: &Path) -> Result<bool> {
    Ok(entries(folder)?.iter().any(|path| is_content(path)))
}

fn exports_under(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    if holds_export(folder)? {
        return Ok(vec![folder.into()]);
    }
    let mut exports = Vec::new();
    for inner in entries(folder)?.iter().filter(|path| depth < DEEPEST && path.is_dir()) {
        exports.extend(exports_under(inner, depth + 1)?);
    }
    Ok(exports)
}

fn export_in(folder: &Path) -> Result<PathBuf> {
    let failure = match exports_under(folder, 0)?.as_slice() {
        [only] => return Ok(only.clone()),
        [] => Failure::new("this folder holds nothing to load")
            .hint("Its files should end in .rdf, .nq, .nt, .json, .jsonl or .schema, with or without .gz."),
        several => {
            let names: Vec<_> = several.iter().map(|path| path.display().to_string()).collect();
            Failure::new("this folder holds several exports").hint(format_args!("Choose one: {}", names.join(", ")))
        }
    };
    Err(failure.at(folder.display()))
}
