//! Tokenizers, and the exact test behind each.
