//! Searches for words: terms, full text and phrases.

mod analyzer;
mod stop_words;

use compact_str::CompactString;
use foldhash::HashSet;

pub use self::analyzer::Analyzer;
use super::{Lookup, Quantifier, Tokenizer, fit_token};
use crate::error::Result;

/// All or any of some words, anywhere among a node's values.
#[derive(Debug)]
pub struct WordSearch {
    /// `Term` or `Fulltext`.
    tokenizer: Tokenizer,
    words: HashSet<CompactString>,
    quantifier: Quantifier,
}

impl WordSearch {
    pub fn terms(text: &str, quantifier: Quantifier) -> Result<WordSearch> {
        Ok(WordSearch { tokenizer: Tokenizer::Term, words: Analyzer::TERMS.collect(text)?, quantifier })
    }

    pub fn full_text(text: &str, lang: &str, quantifier: Quantifier) -> Result<WordSearch> {
        Ok(WordSearch { tokenizer: Tokenizer::Fulltext, words: Analyzer::of(lang).collect(text)?, quantifier })
    }

    /// Takes each value as its language tag and its text.
    pub fn matches<'a>(&self, values: impl Iterator<Item = (&'a str, &'a str)>) -> Result<bool> {
        let needed = match self.quantifier {
            Quantifier::All => self.words.len().max(1),
            Quantifier::Any => 1,
        };
        let mut found: HashSet<&CompactString> = HashSet::default();
        for (lang, text) in values {
            let analyzer = if self.tokenizer == Tokenizer::Term { Analyzer::TERMS } else { Analyzer::of(lang) };
            analyzer.words(text, &mut |word| found.extend(self.words.get(word)))?;
            if found.len() >= needed {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn lookup(&self, tokenizer: &Tokenizer) -> Option<Lookup> {
        let tokens = self.words.iter().map(|word| fit_token(word.as_bytes()).into_owned());
        (*tokenizer == self.tokenizer).then(|| Lookup::of_tokens(tokens.collect(), self.quantifier))
    }
}

/// `ngram`: words next to each other and in order, within one value.
#[derive(Debug)]
pub struct Phrase {
    words: Vec<CompactString>,
    line: String,
}

impl Phrase {
    pub fn new(text: &str, lang: &str) -> Result<Phrase> {
        Ok(Phrase { words: Analyzer::of(lang).collect(text)?, line: line_of_words(text, lang)? })
    }

    pub fn occurs_in(&self, text: &str, lang: &str) -> Result<bool> {
        Ok(!self.words.is_empty() && line_of_words(text, lang)?.contains(&self.line))
    }

    pub fn lookup(&self) -> Lookup {
        let tokens = match self.words.as_slice() {
            [word] => vec![fit_token(word.as_bytes()).into_owned()],
            words => words.windows(2).map(|pair| fit_token(&pair_token(&pair[0], &pair[1])).into_owned()).collect(),
        };
        let mut lookup = Lookup::of_tokens(tokens, Quantifier::All);
        lookup.exact &= self.words.len() <= 2;
        lookup
    }
}

/// A line break is never part of a word.
const SEPARATOR: &str = "\n";

/// The words of a text, each between separators, so that a phrase is found as a substring in linear time.
fn line_of_words(text: &str, lang: &str) -> Result<String> {
    let mut line = String::from(SEPARATOR);
    Analyzer::of(lang).words(text, &mut |word| line.extend([word, SEPARATOR]))?;
    Ok(line)
}

fn pair_token(first: &str, second: &str) -> Vec<u8> {
    [first, SEPARATOR, second].concat().into_bytes()
}

/// The ngram index holds each word, and each pair of neighbours.
pub fn ngram_tokens(text: &str, lang: &str, emit: &mut dyn FnMut(&[u8])) -> Result<()> {
    let mut previous: Option<CompactString> = None;
    Analyzer::of(lang).words(text, &mut |word| {
        emit(&fit_token(word.as_bytes()));
        if let Some(previous) = previous.replace(word.into()) {
            emit(&fit_token(&pair_token(&previous, word)));
        }
    })
}
