//! Counts the memory that Rust allocates, and stops a call before it has too much.
//!
//! Rust answers a failed allocation with an abort, for which PostgreSQL restarts the whole server, and an allocator may
//! not unwind. So checkpoints fail while the system still has room for the next allocations. One that fails all the
//! same ends its own connection, with an error, and no other.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::report;
use crate::error::{Kind, Result};
use crate::limits::Limit;

// A backend has one thread, so these need a load and a store but no atomic update.
static ALLOCATED: AtomicUsize = AtomicUsize::new(0);
static AT_ENTRY: AtomicUsize = AtomicUsize::new(0);
/// Past this, the next checkpoint looks at the limit and at the room that is left.
static NEXT_REVIEW: AtomicUsize = AtomicUsize::new(usize::MAX);
/// Past this, the allocator waits for no checkpoint.
static CEILING: AtomicUsize = AtomicUsize::new(usize::MAX);

const FIRST_REVIEW: usize = 1 << 20;

/// More than the 32 MB up to which glibc would take a freed block as a reason to hold on to memory.
const SPARE_ROOM: usize = 33 << 20;

/// A call within its limit may yet double its largest vector, and copy the largest value that PostgreSQL has.
fn ceiling(limit: usize) -> usize {
    limit.saturating_mul(3).saturating_add(1 << 30)
}

struct CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

#[inline(always)]
fn counted(allocated: usize, freed: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    let total = ALLOCATED.load(Relaxed).wrapping_add(allocated).wrapping_sub(freed);
    ALLOCATED.store(total, Relaxed);
    let is_allowed = total <= CEILING.load(Relaxed);
    let pointer = if is_allowed { allocate() } else { std::ptr::null_mut() };
    if pointer.is_null() {
        give_up(is_allowed);
    }
    pointer
}

#[cold]
fn give_up(is_allowed: bool) -> ! {
    CEILING.store(usize::MAX, Relaxed);
    if is_allowed {
        report::end_connection(Kind::OutOfMemory, c"out of memory")
    } else {
        report::end_connection(Kind::Limit, c"the request needs far more memory than dql.max_memory allows")
    }
}

// SAFETY: each method passes its arguments on to the system allocator, whose contract is the same. None unwinds.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        counted(layout.size(), 0, || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        counted(layout.size(), 0, || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        counted(size, layout.size(), || unsafe { System.realloc(pointer, layout, size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        ALLOCATED.store(ALLOCATED.load(Relaxed).wrapping_sub(layout.size()), Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// One call's memory. A call within a call gets its own, and then restores the outer one.
pub struct Budget {
    outer: [usize; MARKS.len()],
}

static MARKS: [&AtomicUsize; 3] = [&AT_ENTRY, &NEXT_REVIEW, &CEILING];

impl Budget {
    pub fn begin() -> Budget {
        let outer = MARKS.map(|mark| mark.load(Relaxed));
        let (allocated, limit) = (ALLOCATED.load(Relaxed), Limit::Memory.get());
        set_marks([0, FIRST_REVIEW.min(limit), ceiling(limit)].map(|bytes| allocated.saturating_add(bytes)));
        Budget { outer }
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        set_marks(self.outer);
    }
}

fn set_marks(values: [usize; MARKS.len()]) {
    MARKS.iter().zip(values).for_each(|(mark, value)| mark.store(value, Relaxed));
}

#[inline]
pub fn check() -> Result<()> {
    if ALLOCATED.load(Relaxed) > NEXT_REVIEW.load(Relaxed) { review() } else { Ok(()) }
}

/// Comes each time that a call has grown by a quarter, and asks for room for that and for a doubling after it.
#[cold]
fn review() -> Result<()> {
    let at_entry = AT_ENTRY.load(Relaxed);
    let used = ALLOCATED.load(Relaxed).saturating_sub(at_entry);
    Limit::Memory.check(used)?;
    if !system_has(used.saturating_mul(2).saturating_add(SPARE_ROOM)) {
        return Err(Kind::OutOfMemory
            .error("out of memory")
            .detail(format!("The request has {} kB, and the system has no room for it to grow.", used >> 10))
            .hint("Ask for less at once. dql.max_memory should be under a third of what a backend can get."));
    }
    NEXT_REVIEW.store(at_entry.saturating_add(Limit::Memory.get().min(used + used / 4)), Relaxed);
    Ok(())
}

/// The block is never written to, so it costs two system calls whatever its size.
fn system_has(bytes: usize) -> bool {
    let Ok(layout) = Layout::array::<u8>(bytes.max(1)) else { return false };
    // SAFETY: the size is not zero, and the block is freed with the layout that it was made with.
    unsafe {
        let block = black_box(System.alloc(layout));
        if !block.is_null() {
            System.dealloc(block, layout);
        }
        !block.is_null()
    }
}
