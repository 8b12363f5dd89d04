use super::*;

const LETTERS: &[&str] = &["a", "b", "c", "A", "d", "é", "É", "山", "\n", " "];

fn edited(rng: &mut Rng, text: &str) -> String {
    let mut characters: Vec<String> = text.chars().map(String::from).collect();
    for _ in 0..rng.usize(0..6) {
        let start = rng.usize(0..=characters.len());
        let end = (start + rng.usize(0..2)).min(characters.len());
        characters.splice(start..end, [random_text(rng, LETTERS, 1)]);
    }
    characters.concat()
}

#[test]
fn finds_every_text_within_the_distance() {
    let rng = &mut Rng::with_seed(3);
    let mut agreement = Agreement::default();
    for _ in 0..4000 {
        let longest = rng.choice([4, 12, 70, 70, 300]).unwrap();
        let wanted = random_text(rng, LETTERS, longest);
        let (text, distance) = (edited(rng, &wanted), rng.usize(0..4));
        let matcher = Matcher::fuzzy(&wanted, distance).unwrap();
        let matches = agreement.check(&matcher, &Tokenizer::Trigram, "", &[string(&text)]);
        assert_eq!(matches, strsim::levenshtein(&wanted, &text) <= distance, "{wanted:?} {text:?} {distance}");
    }
    agreement.assert_both_outcomes(300);
}

#[test]
fn a_huge_distance_matches_everything_without_an_index() {
    let matcher = Matcher::fuzzy("heron", usize::MAX).unwrap();
    assert!(matches_text(&matcher, "") && matches_text(&matcher, "kingfisher"));
    assert_eq!(matcher.lookup(&Tokenizer::Trigram, ""), None);
}
