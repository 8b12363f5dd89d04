//! What went wrong, where, and what to do about it.

use std::fmt::{self, Display};
use std::io;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// Boxed, so that a `Result` on a hot path stays small.
#[derive(Debug)]
pub struct Failure(Box<Details>);

#[derive(Debug, Default)]
pub struct Details {
    /// A file, and maybe a line and a column.
    pub place: Option<String>,
    pub message: String,
    /// The line and column in the text that was parsed, counted from 1, until they are turned into a `place`.
    pub position: Option<(usize, usize)>,
    pub excerpt: Option<String>,
    pub detail: Option<String>,
    pub hint: Option<String>,
    pub sqlstate: Option<String>,
    pub io_kind: Option<io::ErrorKind>,
}

impl Failure {
    pub fn new(message: impl Display) -> Failure {
        Failure(Box::new(Details { message: message.to_string(), ..Details::default() }))
    }

    pub fn at(mut self, place: impl Display) -> Failure {
        self.place.get_or_insert_with(|| place.to_string());
        self
    }

    pub fn hint(mut self, hint: impl Display) -> Failure {
        self.hint = Some(hint.to_string());
        self
    }

    /// Shows the line of `text` that the position is in, and marks the column.
    pub fn within(mut self, name: &str, text: &str) -> Failure {
        const CONTEXT: usize = 80;
        let Some((line, column)) = self.position.take() else { return self };
        let written = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
        let before = column.saturating_sub(1);
        let shown = written.chars().map(|c| if c.is_control() { ' ' } else { c }).skip(before.saturating_sub(CONTEXT));
        let lead: String = shown.clone().take(before.min(CONTEXT)).collect();
        let shown: String = shown.take(2 * CONTEXT).collect();
        self.excerpt = Some(format!("{shown}\n  {}^", " ".repeat(console::measure_text_width(&lead))));
        self.at(format_args!("{name}:{line}:{column}"))
    }

    /// Whether the server refused the data, and not the role, the connection or the transaction.
    pub fn is_about_data(&self) -> bool {
        let is_class = |code: &str| ["22", "23", "42", "54"].iter().any(|class| code.starts_with(class));
        self.sqlstate.as_deref().is_some_and(is_class) && !self.is_about_privilege()
    }

    pub fn is_about_privilege(&self) -> bool {
        self.sqlstate.as_deref() == Some("42501")
    }

    /// Whoever read our output, such as `head`, has had enough.
    pub fn is_closed_pipe(&self) -> bool {
        self.io_kind == Some(io::ErrorKind::BrokenPipe) && self.place.is_none()
    }
}

impl std::ops::Deref for Failure {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl std::ops::DerefMut for Failure {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        let message = error.to_string();
        let mut failure = Failure::new(message.split(" (os error").next().unwrap_or_default());
        failure.io_kind = Some(error.kind());
        failure
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Failure {
        let message = error.to_string();
        let reason = message.rsplit_once(" at line ").map_or(message.as_str(), |(reason, _)| reason);
        let mut failure = Failure::new(format_args!("malformed JSON: {}", reason.replace("EOF", "the text ends")));
        failure.position = Some((error.line().max(1), error.column().max(1)));
        failure
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.message)?;
        for (label, text) in [("", &self.excerpt), ("", &self.detail), ("hint: ", &self.hint)] {
            if let Some(text) = text {
                write!(f, "\n  {label}{text}")?;
            }
        }
        Ok(())
    }
}

/// Names the file in a failure from code that does not know it.
pub trait At<T> {
    fn at(self, place: impl Display) -> Result<T>;
}

impl<T, E: Into<Failure>> At<T> for Result<T, E> {
    fn at(self, place: impl Display) -> Result<T> {
        self.map_err(|error| error.into().at(place))
    }
}
