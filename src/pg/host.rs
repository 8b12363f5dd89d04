//! The engine's checkpoint: cancel and timeouts, stack depth, and memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use pgrx::pg_sys;

use super::settings;
use crate::error::{Kind, Result};
use crate::limits::{self, Host, Limit};

// A backend has one thread, so these need a load and a store but no atomic update.
static ALLOCATED: AtomicUsize = AtomicUsize::new(0);
static MEMORY_CEILING: AtomicUsize = AtomicUsize::new(usize::MAX);
static STACK_AT_ENTRY: AtomicUsize = AtomicUsize::new(0);

/// PostgreSQL keeps 512 kB of stack beyond `max_stack_depth`, so it need not be asked about the first few of them.
const UNCHECKED_STACK: usize = 32 << 10;

struct CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

fn count(allocated: usize, freed: usize) {
    ALLOCATED.store(ALLOCATED.load(Relaxed).wrapping_add(allocated).wrapping_sub(freed), Relaxed);
}

// SAFETY: each method passes its arguments on to the system allocator, whose contract is the same.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size, layout.size());
        // SAFETY: as above.
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(0, layout.size());
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

pub fn install() {
    limits::set_host(Host { limit: settings::limit, checkpoint });
}

/// One call's allowance of memory and stack. A call within a call gets its own, and then restores the outer one.
pub struct Allowance {
    outer: (usize, usize),
}

impl Allowance {
    pub fn begin() -> Allowance {
        let outer = (MEMORY_CEILING.load(Relaxed), STACK_AT_ENTRY.load(Relaxed));
        MEMORY_CEILING.store(ALLOCATED.load(Relaxed).saturating_add(Limit::Memory.get()), Relaxed);
        STACK_AT_ENTRY.store(stack_position(), Relaxed);
        Allowance { outer }
    }
}

impl Drop for Allowance {
    fn drop(&mut self) {
        MEMORY_CEILING.store(self.outer.0, Relaxed);
        STACK_AT_ENTRY.store(self.outer.1, Relaxed);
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
    if ALLOCATED.load(Relaxed) > MEMORY_CEILING.load(Relaxed) {
        return Err(Limit::Memory.exceeded());
    }
    let is_deep = stack_position().abs_diff(STACK_AT_ENTRY.load(Relaxed)) > UNCHECKED_STACK;
    // SAFETY: compares the stack pointer with a setting.
    if is_deep && unsafe { pg_sys::stack_is_too_deep() } {
        return Err(Kind::TooDeep
            .error("the request or its reply is nested deeper than max_stack_depth allows")
            .hint("Give @recurse a depth, or gather the nodes in a variable and list them in another block."));
    }
    Ok(())
}
