//! The words that full text leaves out: those of the `stop-words` crate, with corrections.

/// For a language: words of its list that carry meaning and must stay searchable, and words that its list lacks.
fn corrections(code: &str) -> (&'static str, &'static str) {
    match code {
        // The list expects "don't" to be cut into "don" and "t", but here an apostrophe does not end a word.
        "en" => (
            "ain aren can couldn d didn doesn don hadn hasn haven isn it'd it'll just ll m ma mightn mightn't mustn \
             needn needn't now o re s shan should've shouldn t that'll ve wasn weren will won wouldn y",
            "can't cannot could here's how's let's ought that's there's what's when's where's who's why's would",
        ),
        _ => ("", ""),
    }
}

/// Takes a language's code of two letters.
pub fn of(code: &str) -> impl Iterator<Item = &'static str> {
    let (searchable, lacking) = corrections(code);
    let searchable: foldhash::HashSet<&str> = searchable.split_whitespace().collect();
    let listed = stop_words::lookup(code).unwrap_or_default().iter().map(|word| word.trim());
    listed.filter(move |word| !searchable.contains(word)).chain(lacking.split_whitespace())
}
