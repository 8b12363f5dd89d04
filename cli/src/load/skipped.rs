//! The file of `--skip-bad`.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::failure::{At, Failure, Result};
use crate::input::Files;

pub struct Skipped {
    pub path: PathBuf,
    pub count: u64,
    file: BufWriter<File>,
}

impl Skipped {
    pub fn create(path: &Path, input: &Files) -> Result<Skipped> {
        if let Ok(target) = fs::canonicalize(path)
            && input.data.iter().chain(&input.schemas).any(|path| fs::canonicalize(path).is_ok_and(|it| it == target))
        {
            return Err(Failure::new("--skip-bad would overwrite a file that is being loaded").at(path.display()));
        }
        Ok(Skipped { path: path.into(), count: 0, file: BufWriter::new(File::create(path).at(path.display())?) })
    }

    pub fn save(&mut self, record: &[u8]) -> Result<()> {
        self.count += 1;
        self.file.write_all(record).and_then(|()| self.file.write_all(b"\n")).at(self.path.display())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.file.flush().at(self.path.display())
    }
}
