//! The order of text in a language.

use std::cmp::Ordering;

use icu_collator::CollatorBorrowed;
use icu_collator::options::CollatorOptions;
use icu_locale_core::Locale;

const LANGUAGE_CODES: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/language-codes.txt"));

#[derive(Debug)]
pub struct Collation(Option<CollatorBorrowed<'static>>);

impl Collation {
    /// A language with no rules of its own gets Unicode's default order. A tag that names no language of ISO 639, such
    /// as `.` or `xx`, gets the order of bytes.
    pub fn for_language(tag: &str) -> Collation {
        let locale = Locale::try_from_str(tag).ok().filter(|locale| {
            let code = format!("{:3}", locale.id.language.as_str());
            LANGUAGE_CODES.as_chunks::<3>().0.binary_search_by(|known| known[..].cmp(code.as_bytes())).is_ok()
        });
        Collation(locale.and_then(|locale| CollatorBorrowed::try_new(locale.into(), CollatorOptions::default()).ok()))
    }

    pub fn compare(&self, left: &str, right: &str) -> Ordering {
        match &self.0 {
            Some(collator) => collator.compare(left, right),
            None => left.cmp(right),
        }
    }
}
