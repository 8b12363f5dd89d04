//! The one place that reads input: finds files, unpacks and decodes them, and cuts them into records.

mod decode;
mod folder;
mod objects;
mod records;
mod scanner;

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use indicatif::ProgressBar;

use crate::failure::{At, Failure, Result};
pub use folder::{Files, holds_export};
pub use records::{Format, Record, Records};

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Input that can be read more than once.
pub struct Source {
    pub name: String,
    /// In bytes, before unpacking.
    pub size: u64,
    content: Content,
    encoding: Option<&'static Encoding>,
}

enum Content {
    File(PathBuf),
    /// What came through a pipe, in a file that has no name and so vanishes with the process.
    Copy(File),
}

impl Source {
    pub fn new(path: &Path, encoding: Option<&'static Encoding>) -> Result<Source> {
        if is_standard_stream(path) {
            return Source::copy("<stdin>".into(), io::stdin().lock(), encoding);
        }
        let name = path.display().to_string();
        let file = File::open(path).at(&name)?;
        let metadata = file.metadata().at(&name)?;
        if metadata.is_dir() {
            Err(Failure::new("this is a folder, not a file").at(name))
        } else if metadata.is_file() {
            Ok(Source { name, size: metadata.len(), content: Content::File(path.into()), encoding })
        } else {
            Source::copy(name, file, encoding)
        }
    }

    fn copy(name: String, mut pipe: impl Read, encoding: Option<&'static Encoding>) -> Result<Source> {
        let copied = tempfile::tempfile().and_then(|mut file| Ok((io::copy(&mut pipe, &mut file)?, file)));
        let (size, file) = copied.map_err(|error| {
            Failure::from(error).at(&name).hint("A pipe is first copied to a temporary file; TMPDIR says where.")
        })?;
        Ok(Source { name, size, content: Content::Copy(file), encoding })
    }

    fn open(&self, progress: &ProgressBar) -> io::Result<Box<dyn Read>> {
        let mut file = match &self.content {
            Content::File(path) => File::open(path)?,
            Content::Copy(file) => file.try_clone()?,
        };
        file.rewind()?;
        decode::to_utf8(progress.wrap_read(file), self.encoding)
    }

    /// `progress` advances by the bytes that are read.
    pub fn records(&self, progress: &ProgressBar) -> Result<Records> {
        self.open(progress).and_then(|input| Records::new(input, &self.name)).at(&self.name)
    }

    /// All of it, with a line feed at the end of each line.
    pub fn text(&self) -> Result<String> {
        let mut bytes = Vec::new();
        self.open(&ProgressBar::hidden()).and_then(|mut input| input.read_to_end(&mut bytes)).at(&self.name)?;
        let text = as_text(&bytes).map_err(|mut failure| {
            let (line, column) = failure.position.take().unwrap_or((1, 1));
            failure.at(format_args!("{}:{line}:{column}", self.name))
        })?;
        Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
    }
}

/// Refuses what is not text to PostgreSQL.
pub fn as_text(bytes: &[u8]) -> Result<&str> {
    let (mut failure, offset) = match (str::from_utf8(bytes), memchr::memchr(0, bytes)) {
        (Ok(text), None) => return Ok(text),
        (Ok(_), Some(offset)) => (Failure::new("PostgreSQL cannot hold the NUL character"), offset),
        (Err(error), _) => {
            let failure = Failure::new("these bytes are not text in UTF-8, or in the encoding that was named");
            (failure.hint("Name the file's encoding, as in --encoding windows-1252."), error.valid_up_to())
        }
    };
    let before = String::from_utf8_lossy(bytes.get(..offset).unwrap_or_default());
    let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
    failure.position = Some((before.matches('\n').count() + 1, column));
    Err(failure)
}
