//! `dql load`
//!
//! The input is read more than once. A [`survey`] finds its nodes and the [`shapes`] of its new predicates. Then it is
//! cut into batches in which every node is a uid, and the server parses, checks and writes those.

mod batch;
mod json;
mod namespaces;
mod nodes;
mod nquads;
mod places;
mod progress;
mod schema;
mod sender;
mod shapes;
mod skipped;
mod survey;
mod terms;

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow::{Break, Continue};
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::Instant;

use indicatif::ProgressBar;

use crate::arguments::{Load, Server};
use crate::counted;
use crate::database::Database;
use crate::failure::{Failure, Result};
use crate::input::{Files, Source, is_standard_stream};
use batch::Batch;
use namespaces::Namespaces;
use nodes::Numbering;
use places::Place;
use schema::Declared;
use skipped::Skipped;
pub use terms::parse_number;

/// Witnesses are few, and must not be parted.
const WITNESS_BATCH: usize = 256 << 20;

pub fn run(server: &Server, options: &Load) -> Result<()> {
    let files = Files::find(&paths(options)?, options.schema.as_deref())?;
    let mut database = Database::connect(server)?;
    let started = Instant::now();
    let open = |paths: &[PathBuf]| paths.iter().map(|path| Source::new(path, options.encoding)).collect::<Result<_>>();
    let (schemas, sources): (Vec<_>, Vec<_>) = (open(&files.schemas)?, open(&files.data)?);
    // A failed export leaves an empty file. Without paths, an empty pipe only means that a schema is loaded alone.
    for source in schemas.iter().chain(&sources).filter(|source| source.size == 0 && !options.paths.is_empty()) {
        crate::report("warning", Failure::new("it is empty").at(&source.name));
    }
    let skipped = options.skip_bad.as_deref().map(|path| Skipped::create(path, &files)).transpose()?;

    database.run("BEGIN ISOLATION LEVEL READ COMMITTED")?;
    database.run("SET LOCAL idle_in_transaction_session_timeout = 0")?;
    database.create_extension_if_missing()?;
    let mut namespaces = Namespaces::new(options.namespace);
    schema::apply(&database, &schemas, &mut namespaces)?;
    let declared = Declared::read(&database)?;
    let survey = survey::survey(&database, &sources, options, &declared, &mut namespaces)?;
    namespaces.check_is_unambiguous()?;
    namespaces.check_choice_was_met()?;
    if survey.census.has_iris && !declared.has("xid") {
        schema::declare_xid(&database)?;
    }
    let uids = survey.census.allocate(&database)?;
    let numbering = || Numbering::new(&uids, options.namespace);
    batch::cut(&sources, numbering(), Some(&survey.witnesses), WITNESS_BATCH, |batch| {
        sender::send_witnesses(&database, &batch).map(Continue)
    })?;
    let mut loader = Loader { database: &database, sources: &sources, skipped, triples: 0 };
    loader.load_all(numbering(), survey.records, (options.batch_size as usize) << 10)?;
    warn_of_replaced_values(&Declared::read(&database)?, &survey.plural, &sources);
    database.run("COMMIT")?;

    let mut output = io::stdout().lock();
    let skipped = loader.skipped.filter(|skipped| skipped.count > 0);
    let mut loaded = counted(loader.triples, "triple");
    // A node that only skipped records name has a uid, but is not in the graph.
    if uids.new_nodes() > 0 && skipped.is_none() {
        loaded = format!("{loaded} with {}", counted(uids.new_nodes(), "new node"));
    }
    writeln!(output, "Loaded {loaded} in {:.1} s", started.elapsed().as_secs_f64())?;
    if survey.internal_triples > 0 {
        writeln!(output, "Left out {} of Dgraph's own", counted(survey.internal_triples, "triple"))?;
    }
    if let Some(Skipped { count, path, .. }) = skipped {
        writeln!(output, "Skipped {}, saved in {}", counted(count, "bad record"), path.display())?;
    }
    Ok(())
}

/// Without a path, a schema is loaded alone, and otherwise what is piped in.
fn paths(options: &Load) -> Result<Vec<PathBuf>> {
    if options.paths.iter().chain(&options.schema).filter(|path| is_standard_stream(path)).count() > 1 {
        return Err(Failure::new("standard input can be read only once"));
    }
    let is_piped = !io::stdin().is_terminal() && !options.schema.as_deref().is_some_and(is_standard_stream);
    match options.paths.as_slice() {
        [] if is_piped => Ok(vec!["-".into()]),
        [] if options.schema.is_none() => {
            Err(Failure::new("there is nothing to load").hint("Name a file or a folder, or - for standard input."))
        }
        paths => Ok(paths.to_vec()),
    }
}

struct Loader<'a> {
    database: &'a Database,
    sources: &'a [Source],
    skipped: Option<Skipped>,
    triples: u64,
}

impl Loader<'_> {
    /// One thread prepares the next batch while the server works on this one.
    fn load_all(&mut self, numbering: Numbering, records: u64, batch_size: usize) -> Result<()> {
        let (sources, progress) = (self.sources, progress::loading(records));
        let read = thread::scope(|scope| {
            let (queue, batches) = mpsc::sync_channel(0);
            let hand_over = move |batch| Ok(queue.send(batch).map_or(Break(()), Continue));
            let reader = scope.spawn(move || batch::cut(sources, numbering, None, batch_size, hand_over));
            batches.into_iter().try_for_each(|batch| self.load(batch, &progress))?;
            reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        if read != records {
            return Err(Failure::new("a file changed during the load"));
        }
        self.skipped.as_mut().map_or(Ok(()), Skipped::flush)
    }

    fn load(&mut self, mut batch: Batch, progress: &ProgressBar) -> Result<()> {
        let mut outcome = sender::send(self.database, &batch, self.skipped.is_some())?;
        outcome.refused.append(&mut batch.faults);
        outcome.refused.sort_by_key(|(entry, _)| *entry);
        for (entry, failure) in outcome.refused {
            let failure = batch.place(entry).locate(failure, self.sources);
            let Some(skipped) = &mut self.skipped else { return Err(failure) };
            skipped.save(batch.original(entry))?;
            progress.suspend(|| crate::report("skipped", failure));
        }
        self.triples += outcome.triples.saturating_sub(batch.xids);
        progress.set_position(batch.end);
        Ok(())
    }
}

fn warn_of_replaced_values(declared: &Declared, plural: &[(String, Place)], sources: &[Source]) {
    for (name, place) in plural.iter().filter(|(name, _)| !declared.is_list(name)) {
        let Some(type_name) = declared.type_of(name) else { continue };
        let warning = Failure::new(format_args!("a node has more than one \"{name}\", and only the last is kept"));
        let hint = if declared.has_lang(name) {
            "A predicate with language tags holds one value for each language.".into()
        } else {
            format!("To keep them all, declare it as [{type_name}] and load again.")
        };
        crate::report("warning", place.locate(warning.hint(hint), sources));
    }
}
