//! The engine's checkpoint: cancel and timeouts, stack depth, and memory.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use pgrx::pg_sys;

use super::{memory, settings};
use crate::error::{Kind, Result};
use crate::limits::{self, Host};

static STACK_AT_ENTRY: AtomicUsize = AtomicUsize::new(0);

/// PostgreSQL keeps 512 kB of stack beyond `max_stack_depth`, so it need not be asked about the first few of them.
const UNCHECKED_STACK: usize = 32 << 10;

pub const HOST: Host = Host { limit: settings::limit, checkpoint };

pub fn install() {
    limits::set_host(HOST);
}

/// One call's allowance of memory and stack. A call within a call gets its own, and then restores the outer one.
pub struct Allowance {
    _memory: memory::Budget,
    outer_stack: usize,
}

impl Allowance {
    pub fn begin() -> Allowance {
        let outer_stack = STACK_AT_ENTRY.load(Relaxed);
        STACK_AT_ENTRY.store(stack_position(), Relaxed);
        Allowance { _memory: memory::Budget::begin(), outer_stack }
    }
}

impl Drop for Allowance {
    fn drop(&mut self) {
        STACK_AT_ENTRY.store(self.outer_stack, Relaxed);
    }
}

#[inline(always)]
fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(&marker).addr()
}

/// A cancel is raised by PostgreSQL itself, and unwinds through the engine.
fn checkpoint() -> Result<()> {
    pgrx::check_for_interrupts!();
    memory::check()?;
    let is_deep = stack_position().abs_diff(STACK_AT_ENTRY.load(Relaxed)) > UNCHECKED_STACK;
    // SAFETY: compares the stack pointer with a setting.
    if is_deep && unsafe { pg_sys::stack_is_too_deep() } {
        return Err(Kind::TooDeep
            .error("the request or its reply is nested deeper than max_stack_depth allows")
            .hint("Give @recurse a depth, or gather the nodes in a variable and list them in another block."));
    }
    Ok(())
}
