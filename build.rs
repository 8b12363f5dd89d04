//! Writes two libraries' word lists as plain text.
//!
//! Linked as they are, they hold 25,000 pointers, which every new backend would have to relocate when it loads us.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let folder = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    fs::write(folder.join("stop-words.tsv"), stop_words())?;
    fs::write(folder.join("language-codes.txt"), language_codes())
}

/// A line for each language: its code, and then its words.
fn stop_words() -> String {
    let line = |code: &&str| format!("{code}\t{}\n", stop_words::get(code).join("\t"));
    stop_words::available_languages().iter().map(line).collect()
}

/// All codes of ISO 639 in rising order, each padded to three bytes.
fn language_codes() -> String {
    let codes = isolang::languages().flat_map(|language| [language.to_639_1(), Some(language.to_639_3())]);
    let mut codes: Vec<String> = codes.flatten().map(|code| format!("{code:3}")).collect();
    codes.sort_unstable();
    codes.concat()
}
