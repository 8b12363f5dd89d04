//! What one request may use, and the checkpoint at which the host may stop it.

use std::cell::Cell;
use std::hint::black_box;
use std::mem::MaybeUninit;

use crate::error::{Error, Kind, Result};

/// Each limit is a setting; sizes are in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    RequestSize,
    Nesting,
    Fields,
    PatternSize,
    RecurseEdges,
    ReplySize,
    Memory,
}

const KB: usize = 1 << 10;
const MB: usize = 1 << 20;

impl Limit {
    pub const ALL: [Limit; 7] = [
        Limit::RequestSize,
        Limit::Nesting,
        Limit::Fields,
        Limit::PatternSize,
        Limit::RecurseEdges,
        Limit::ReplySize,
        Limit::Memory,
    ];

    pub const fn setting(self) -> &'static str {
        match self {
            Limit::RequestSize => "dql.max_request_size",
            Limit::Nesting => "dql.max_nesting",
            Limit::Fields => "dql.max_fields",
            Limit::PatternSize => "dql.max_pattern_size",
            Limit::RecurseEdges => "dql.max_recurse_edges",
            Limit::ReplySize => "dql.max_reply_size",
            Limit::Memory => "dql.max_memory",
        }
    }

    pub const fn default_value(self) -> usize {
        match self {
            Limit::RequestSize => 64 * MB,
            Limit::Nesting => 200,
            Limit::Fields => 100_000,
            Limit::PatternSize => 32 * KB,
            Limit::RecurseEdges => 1_000_000,
            Limit::ReplySize => 128 * MB,
            Limit::Memory => 1024 * MB,
        }
    }

    pub const fn is_size(self) -> bool {
        matches!(self, Limit::RequestSize | Limit::PatternSize | Limit::ReplySize | Limit::Memory)
    }

    pub fn get(self) -> usize {
        (HOST.get().limit)(self)
    }

    pub fn check(self, amount: usize) -> Result<()> {
        if amount > self.get() { Err(self.exceeded()) } else { Ok(()) }
    }

    #[cold]
    pub fn exceeded(self) -> Error {
        let (kind, what) = match self {
            Limit::RequestSize => (Kind::Limit, "the request is larger"),
            Limit::Nesting => (Kind::TooDeep, "the request is nested deeper"),
            Limit::Fields => (Kind::Limit, "with its fragments in place, the request has more fields"),
            Limit::PatternSize => (Kind::Limit, "the pattern is larger"),
            Limit::RecurseEdges => (Kind::Limit, "@recurse with loop: true follows more edges"),
            Limit::ReplySize => (Kind::Limit, "the reply is larger"),
            Limit::Memory => (Kind::Limit, "the request needs more memory"),
        };
        let value = if self.is_size() { format!("{} kB", self.get() / KB) } else { self.get().to_string() };
        kind.error(format!("{what} than {} allows ({value})", self.setting()))
            .hint(format!("Ask for less at once, or raise {}.", self.setting()))
    }
}

/// The program that runs the engine.
#[derive(Clone, Copy)]
pub struct Host {
    pub limit: fn(Limit) -> usize,
    /// Fails when the request is cancelled, or has used up its stack or its memory.
    pub checkpoint: fn() -> Result<()>,
}

thread_local! {
    static HOST: Cell<Host> = const { Cell::new(Host { limit: Limit::default_value, checkpoint: || Ok(()) }) };
}

pub fn set_host(host: Host) {
    HOST.set(host);
}

/// Called by every recursion and by every loop whose length the user controls. It costs a few nanoseconds.
#[inline]
pub fn checkpoint() -> Result<()> {
    (HOST.get().checkpoint)()
}

/// Comes before library code that has no checkpoints: fails unless that can have this much stack.
pub fn check_stack_for(bytes: usize) -> Result<()> {
    const STEP: usize = 16 * KB;
    /// PostgreSQL keeps twice this beyond its own limit.
    const ALWAYS_THERE: usize = 256 * KB;
    #[inline(never)]
    fn descend(steps: usize) -> Result<()> {
        let frame = MaybeUninit::<[u8; STEP]>::uninit();
        checkpoint()?;
        let below = if steps > 1 { descend(steps - 1) } else { Ok(()) };
        black_box(&frame);
        below
    }
    if bytes > ALWAYS_THERE { descend((bytes - ALWAYS_THERE).div_ceil(STEP)) } else { Ok(()) }
}

/// The same for memory. The trial blocks are never written to, and each checkpoint vouches for the next one.
pub fn check_memory_for(bytes: usize) -> Result<()> {
    let doubling = std::iter::successors(Some(MB), |size| size.checked_mul(2));
    doubling.take_while(|&size| size <= bytes).try_for_each(|size| {
        let _block = black_box(Vec::<u8>::with_capacity(size));
        checkpoint()
    })
}
