//! Parsed requests, and a backend's store of recent ones.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use compact_str::CompactString;
use foldhash::HashMap;

use crate::error::Result;
use crate::limits::Limit;
use crate::schema::Schema;
use crate::store::{Database, load_schema};
use crate::syntax::{self, Request, Write};

/// The total length of the texts that are kept; their trees take up to 200 times as much.
const KEPT_BYTES: usize = 64 << 10;
const LONGEST_KEPT: usize = 8 << 10;

pub struct Parsed {
    pub request: Request,
    /// Every predicate that it mentions.
    pub predicates: Vec<CompactString>,
    /// How long parsing took, when it was done.
    pub parsing: Duration,
    /// Its predicates, and the state of the database that they were read in.
    schema: RefCell<Option<(u64, Rc<Schema>)>>,
}

#[derive(Default)]
struct Kept {
    requests: HashMap<Box<str>, Rc<Parsed>>,
    bytes: usize,
    /// The limits that they were parsed under.
    limits: [usize; 3],
}

thread_local!(static KEPT: RefCell<Kept> = RefCell::default());

impl Parsed {
    pub fn of_text(text: &str) -> Result<Rc<Parsed>> {
        let limits = [Limit::RequestSize, Limit::Nesting, Limit::Fields].map(Limit::get);
        if let Some(parsed) =
            KEPT.with_borrow(|kept| kept.requests.get(text).filter(|_| kept.limits == limits).cloned())
        {
            return Ok(parsed);
        }
        let started = Instant::now();
        let parsed = Rc::new(Parsed::new(syntax::parse_request(text)?, started));
        // A write with its values in the text rarely comes again, and fragments can make a large tree of a short text.
        let is_one_off = parsed.writes() && !text.contains('$');
        if text.len() <= LONGEST_KEPT && !is_one_off && !text.contains("fragment") {
            KEPT.with_borrow_mut(|kept| {
                if kept.bytes > KEPT_BYTES || kept.limits != limits {
                    *kept = Kept { limits, ..Kept::default() };
                }
                kept.bytes += text.len();
                kept.requests.insert(text.into(), parsed.clone());
            });
        }
        Ok(parsed)
    }

    pub fn of_write(write: Write) -> Parsed {
        Parsed::new(Request::Write(write), Instant::now())
    }

    fn new(request: Request, started: Instant) -> Parsed {
        let predicates = match &request {
            Request::Query(query) => query.predicate_names(),
            Request::Write(write) => write.predicate_names(),
            Request::Schema(_) => Vec::new(),
        };
        Parsed { request, predicates, parsing: started.elapsed(), schema: RefCell::default() }
    }

    /// The predicates that it mentions. They are read again unless nothing at all has changed since the last time.
    pub fn schema(&self, database: &dyn Database) -> Result<Rc<Schema>> {
        let state = database.state();
        if let Some((_, schema)) = self.schema.borrow().as_ref().filter(|(read_in, _)| Some(*read_in) == state) {
            return Ok(schema.clone());
        }
        let schema = Rc::new(load_schema(database, Some(&self.predicates))?);
        self.schema.replace(state.map(|state| (state, schema.clone())));
        Ok(schema)
    }

    pub fn writes(&self) -> bool {
        matches!(self.request, Request::Write(_))
    }
}
