//! The trigram index, which serves patterns and fuzzy matching.
//!
//! Its tokens are every three neighbouring characters of a text, without case and with two line breaks added at either
//! end, and one more token for the text's length.

use super::Probe;
use crate::error::Result;
use crate::limits::checkpoint;

/// With a line break as the padding, `^` and `$` mean the same at the ends of the text as between its lines.
pub const EDGE: char = '\n';

/// Texts of this many characters or more share one length token.
const LONG: usize = 255;

pub type Trigram = [char; 3];

pub fn tokens(text: &str, emit: &mut dyn FnMut(&[u8])) -> Result<()> {
    let mut length = 0;
    for trigram in trigrams(text.chars().inspect(|_| length += 1)) {
        checkpoint()?;
        emit(encode(trigram, &mut [0; 12]));
    }
    emit(&length_token(length));
    Ok(())
}

pub fn trigrams(text: impl Iterator<Item = char>) -> impl Iterator<Item = Trigram> {
    text.map(fold).chain([EDGE; 2]).scan([EDGE; 3], |window, next| {
        *window = [window[1], window[2], next];
        Some(*window)
    })
}

pub fn token(trigram: Trigram) -> Vec<u8> {
    encode(trigram, &mut [0; 12]).to_vec()
}

fn encode(trigram: Trigram, buffer: &mut [u8; 12]) -> &[u8] {
    let length = trigram.iter().fold(0, |at, character| at + character.encode_utf8(&mut buffer[at..]).len());
    &buffer[..length]
}

/// Asks for texts whose number of characters lies between these two.
pub fn length_probe(shortest: usize, longest: usize) -> Probe {
    let lengths = shortest.min(LONG)..=longest.min(LONG);
    Probe::any(lengths.map(|length| Probe::Token(length_token(length).to_vec())).collect())
}

/// Starts with a byte that UTF-8 never uses.
fn length_token(length: usize) -> [u8; 2] {
    [0xff, length.min(LONG) as u8]
}

/// One character for all the cases of a letter. The way through upper case joins `ς` with `σ` and `ſ` with `s`.
#[inline]
pub fn fold(character: char) -> char {
    fn only(mut mapped: impl ExactSizeIterator<Item = char>) -> Option<char> {
        if mapped.len() == 1 { mapped.next() } else { None }
    }
    if character.is_ascii() {
        return character.to_ascii_lowercase();
    }
    let upper = only(character.to_uppercase()).unwrap_or(character);
    only(upper.to_lowercase()).unwrap_or(upper)
}
