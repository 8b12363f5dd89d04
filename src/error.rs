//! An error is a kind, a reason, a place in the user's text and, where there is one, a remedy.

use std::fmt;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, at the grain that a program acts on: each kind is one SQLSTATE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Syntax,
    /// No such variable, fragment, type, tokenizer or sort predicate.
    UndefinedName,
    UndefinedFunction,
    DuplicateName,
    /// A known thing where it cannot be used, such as a function without its index.
    Misuse,
    TypeMismatch,
    /// Text that does not read as its type.
    InvalidValue,
    InvalidArgument,
    InvalidPattern,
    OutOfRange,
    DivisionByZero,
    UniqueViolation,
    Limit,
    TooDeep,
    /// The system has less to give than the limits allow.
    OutOfMemory,
    /// A concurrent transaction won; trying again may succeed.
    Conflict,
    Privilege,
    /// Stored by a later release.
    NewerFormat,
    /// Not possible on a distributed graph.
    Unsupported,
    /// Something that the call needs is not set up.
    NotReady,
    Corrupt,
}

impl Kind {
    pub fn sqlstate(self) -> &'static str {
        match self {
            Kind::Syntax => "42601",
            Kind::UndefinedName => "42704",
            Kind::UndefinedFunction => "42883",
            Kind::DuplicateName => "42710",
            Kind::Misuse => "42809",
            Kind::TypeMismatch => "42804",
            Kind::InvalidValue => "22P02",
            Kind::InvalidArgument => "22023",
            Kind::InvalidPattern => "2201B",
            Kind::OutOfRange => "22003",
            Kind::DivisionByZero => "22012",
            Kind::UniqueViolation => "23505",
            Kind::Limit => "54000",
            Kind::TooDeep => "54001",
            Kind::OutOfMemory => "53200",
            Kind::Conflict => "40001",
            Kind::Privilege => "42501",
            Kind::NewerFormat | Kind::Unsupported => "0A000",
            Kind::NotReady => "55000",
            Kind::Corrupt => "XX001",
        }
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        Error(Box::new(Details { kind: self, message: message.into(), span: None, detail: None, hint: None }))
    }
}

/// A range of bytes in the user's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

/// Boxed, so that a `Result` on a hot path stays small.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
pub struct Details {
    pub kind: Kind,
    pub message: String,
    pub span: Option<Span>,
    /// The place in words, once the span has been looked up or where there is no text to point into.
    pub detail: Option<String>,
    pub hint: Option<String>,
}

impl Error {
    /// Points at `span`, unless a narrower place is known already. An empty span at 0 stands for no place.
    pub fn at(mut self, span: Span) -> Error {
        if span != Span::default() {
            self.0.span.get_or_insert(span);
        }
        self
    }

    pub fn detail(mut self, detail: impl Into<String>) -> Error {
        self.0.detail = Some(detail.into());
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Error {
        self.0.hint = Some(hint.into());
        self
    }

    /// Puts what was being done in front of the message.
    pub fn context(mut self, context: impl fmt::Display) -> Error {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Hints at the known name that is nearest to a misspelt one, if any is near.
    pub fn suggest<'a>(self, written: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
        const LONGEST_COMPARED: usize = 100;
        if written.len() > LONGEST_COMPARED {
            return self;
        }
        let written = written.to_lowercase();
        let tolerance = written.chars().count().div_ceil(3);
        let nearest = known
            .into_iter()
            .filter(|name| name.len() <= LONGEST_COMPARED)
            .map(|name| (strsim::osa_distance(&written, &name.to_lowercase()), name))
            .min();
        match nearest {
            Some((distance, name)) if distance <= tolerance => self.hint(format!("Did you mean \"{name}\"?")),
            _ => self,
        }
    }

    pub fn into_details(self) -> Details {
        *self.0
    }
}

impl std::ops::Deref for Error {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Gives a place to an error from code that knows none.
pub trait At {
    fn at(self, span: Span) -> Self;
}

impl<T> At for Result<T> {
    fn at(self, span: Span) -> Self {
        self.map_err(|error| error.at(span))
    }
}
