//! Cuts text into the words that are indexed and searched for.

use std::sync::OnceLock;

use compact_str::CompactString;
use foldhash::HashSet;
use frostem::{Algorithm, Stemmer};
use icu_normalizer::ComposingNormalizerBorrowed;
use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, Script};
use unicode_segmentation::UnicodeSegmentation;

use super::stop_words;
use crate::error::Result;
use crate::limits::checkpoint;

/// No language has a longer word, and a stemmer may take quadratic time.
const LONGEST_STEMMED: usize = 128;

#[derive(Clone, Copy)]
enum Treatment {
    /// Stop words go, and the others stay whole.
    Whole,
    /// Stop words go, and the others are cut to their stems.
    Stems(Algorithm),
    /// Ideographs and kana, which are written without spaces, are taken in overlapping pairs.
    Pairs,
}

/// Each language with its ISO 639 codes of two letters and of three.
const LANGUAGES: [(&str, &str, Treatment); 30] = {
    use Algorithm::*;
    use Treatment::*;
    [
        // Porter's original stemmers for English and Dutch are the ones that Dgraph's answers follow.
        ("en", "eng", Stems(Porter)),
        ("nl", "nld", Stems(DutchPorter)),
        ("ar", "ara", Stems(Arabic)),
        ("bg", "bul", Whole),
        ("ca", "cat", Whole),
        ("cs", "ces", Whole),
        ("da", "dan", Stems(Danish)),
        ("de", "deu", Stems(German)),
        ("el", "ell", Whole),
        ("es", "spa", Stems(Spanish)),
        ("eu", "eus", Whole),
        ("fa", "fas", Whole),
        ("fi", "fin", Stems(Finnish)),
        ("fr", "fra", Stems(French)),
        ("ga", "gle", Whole),
        ("gl", "glg", Whole),
        ("hi", "hin", Stems(Hindi)),
        ("hu", "hun", Stems(Hungarian)),
        ("hy", "hye", Whole),
        ("id", "ind", Whole),
        ("it", "ita", Stems(Italian)),
        ("ja", "jpn", Pairs),
        ("ko", "kor", Pairs),
        ("no", "nor", Stems(Norwegian)),
        ("pt", "por", Stems(Portuguese)),
        ("ro", "ron", Stems(Romanian)),
        ("ru", "rus", Stems(Russian)),
        ("sv", "swe", Stems(Swedish)),
        ("tr", "tur", Stems(Turkish)),
        ("zh", "zho", Pairs),
    ]
};

type StopWords = HashSet<CompactString>;

static STOP_WORDS: [OnceLock<StopWords>; LANGUAGES.len()] = [const { OnceLock::new() }; LANGUAGES.len()];

#[derive(Clone, Copy)]
pub struct Analyzer {
    treatment: Treatment,
    stop_words: Option<&'static StopWords>,
}

impl Analyzer {
    /// Keeps every word, in lower case and NFKC.
    pub const TERMS: Analyzer = Analyzer { treatment: Treatment::Whole, stop_words: None };

    /// The analyzer for full text under a language tag. Untagged text is English; unknown languages have terms.
    pub fn of(tag: &str) -> Analyzer {
        let base = if matches!(tag, "" | ".") { "en" } else { tag.split(['-', '_']).next().unwrap_or(tag) };
        let mut languages = LANGUAGES.iter().zip(&STOP_WORDS);
        match languages
            .find(|((short, long, _), _)| base.eq_ignore_ascii_case(short) || base.eq_ignore_ascii_case(long))
        {
            None => Analyzer::TERMS,
            Some(((_, _, Treatment::Pairs), _)) => Analyzer { treatment: Treatment::Pairs, stop_words: None },
            Some((&(code, _, treatment), list)) => {
                let list = list.get_or_init(|| stop_words::of(code).into_iter().map(normalize).collect());
                Analyzer { treatment, stop_words: Some(list) }
            }
        }
    }

    /// Emits the words of a text in their order.
    pub fn words(self, text: &str, emit: &mut dyn FnMut(&str)) -> Result<()> {
        let mut run = Run::default();
        for (start, written) in text.unicode_word_indices() {
            checkpoint()?;
            if !written.is_ascii() && !written.chars().any(is_letter_or_digit) {
                continue;
            }
            let word = normalize(written);
            match self.treatment {
                Treatment::Pairs if word.starts_with(is_written_without_spaces) => {
                    run.extend(&word, start..start + written.len(), emit);
                }
                Treatment::Pairs => {
                    run.finish(emit);
                    emit(&word);
                }
                _ if self.stop_words.is_some_and(|list| list.contains(&word)) => {}
                // Porter's own program leaves the shortest words alone; by his rules "s" would vanish.
                Treatment::Stems(algorithm) if (3..=LONGEST_STEMMED).contains(&word.len()) => {
                    emit(&Stemmer::new(algorithm).stem(&word));
                }
                _ => emit(&word),
            }
        }
        run.finish(emit);
        Ok(())
    }

    pub fn collect<C: Default + Extend<CompactString>>(self, text: &str) -> Result<C> {
        let mut words = C::default();
        self.words(text, &mut |word| words.extend([word.into()]))?;
        Ok(words)
    }
}

fn normalize(word: &str) -> CompactString {
    if word.is_ascii() {
        let mut word = CompactString::from(word);
        word.make_ascii_lowercase();
        return word;
    }
    // The lower case of the Turkish İ would otherwise keep its dot as a second character.
    ComposingNormalizerBorrowed::new_nfkc().normalize(word).replace('İ', "i").to_lowercase().into()
}

/// Fractions and raised digits are numeric too, but make no word.
fn is_letter_or_digit(character: char) -> bool {
    character.is_alphabetic()
        || CodePointMapData::<GeneralCategory>::new().get(character) == GeneralCategory::DecimalNumber
}

fn is_written_without_spaces(character: char) -> bool {
    const LONG_VOWEL_MARK: char = 'ー';
    let script = CodePointMapData::<Script>::new().get(character);
    matches!(script, Script::Han | Script::Hiragana | Script::Katakana) || character == LONG_VOWEL_MARK
}

/// Ideographs and kana with nothing between them. A run gives its overlapping pairs, or its only character.
#[derive(Default)]
struct Run {
    last: Option<char>,
    has_pair: bool,
    /// Where it ends in the text.
    end: usize,
}

impl Run {
    fn extend(&mut self, word: &str, place: std::ops::Range<usize>, emit: &mut dyn FnMut(&str)) {
        if place.start != self.end {
            self.finish(emit);
        }
        self.end = place.end;
        for character in word.chars() {
            if let Some(previous) = self.last.replace(character) {
                self.has_pair = true;
                emit(&CompactString::from_iter([previous, character]));
            }
        }
    }

    fn finish(&mut self, emit: &mut dyn FnMut(&str)) {
        if let Run { last: Some(only), has_pair: false, .. } = std::mem::take(self) {
            emit(only.encode_utf8(&mut [0; 4]));
        }
    }
}
