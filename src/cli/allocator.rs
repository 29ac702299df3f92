//! The allocator: running out of memory is a limit and no crash, and large tables get huge pages.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

#[cfg(target_os = "linux")]
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The exit code of a run that a limit has stopped.
const LIMIT: i32 = 3;

pub struct Allocator;

/// Nothing here may allocate, so drafts are left as they are.
fn checked(memory: *mut u8, size: usize) -> *mut u8 {
    if memory.is_null() {
        crate::cli::console::close_without_memory();
        let _ = std::io::stderr().write_all(b"error: out of memory; the result is incomplete\n");
        signal_hook::low_level::exit(LIMIT);
    }
    prefer_huge_pages(memory, size);
    memory
}

#[cfg(target_os = "linux")]
const HUGE_PAGE: usize = 2 << 20;

/// How far beyond a large allocation the heap is marked for huge pages. It is 0 in another program's process.
#[cfg(target_os = "linux")]
static ADVICE_AHEAD: AtomicUsize = AtomicUsize::new(0);

/// Readers and joins free and take buffers all the time. By default each would go back to the system, and be faulted in again.
pub(super) fn keep_freed_memory() {
    #[cfg(target_os = "linux")]
    ADVICE_AHEAD.store(32 << 20, Relaxed);
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (option, bytes) in [
        // From this size on, memory is mapped by itself, and can grow without being copied.
        (libc::M_MMAP_THRESHOLD, HUGE_PAGE as i32),
        (libc::M_TRIM_THRESHOLD, 16 << 20),
        // A heap that grows in small steps has no room for a huge page.
        (libc::M_TOP_PAD, 64 << 20),
    ] {
        // SAFETY: the options only tune the allocator, and no other thread runs yet.
        unsafe { libc::mallopt(option, bytes) };
    }
}

/// Joins jump around in their tables, and small pages make most jumps miss the address cache.
#[cfg(target_os = "linux")]
fn prefer_huge_pages(memory: *mut u8, size: usize) {
    if size >= 1 << 20 {
        // A block of a few huge pages may lie in the heap. The advice must then cover whole
        // ones, and come before their first use.
        let (page, ahead) = if size < 4 * HUGE_PAGE {
            (HUGE_PAGE, ADVICE_AHEAD.load(Relaxed))
        } else {
            (4 << 10, 0)
        };
        let start = memory.map_addr(|address| address & !(page - 1));
        let length = (memory.addr() + size).next_multiple_of(page) + ahead - start.addr();
        // SAFETY: the advice changes no content, and is ignored where nothing is mapped.
        unsafe { libc::madvise(start.cast(), length, libc::MADV_HUGEPAGE) };
    }
}

/// A large block may lie in the heap of one thread, where no other can reuse it. Its pages go back to the system instead.
///
/// # Safety
/// The block must be the caller's, who no longer needs what is in it.
#[cfg(target_os = "linux")]
#[inline]
unsafe fn release_pages(memory: *mut u8, size: usize) {
    if size >= 4 * HUGE_PAGE && ADVICE_AHEAD.load(Relaxed) > 0 {
        let start = memory.map_addr(|address| address.next_multiple_of(HUGE_PAGE));
        let end = (memory.addr() + size) & !(HUGE_PAGE - 1);
        // SAFETY: the pages lie within the block.
        unsafe { libc::madvise(start.cast(), end - start.addr(), libc::MADV_DONTNEED) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: *mut u8, _: usize) {}

// SAFETY: each method hands its arguments to the system's allocator, and returns what that does.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(memory, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller gives the block up.
        #[cfg(target_os = "linux")]
        unsafe {
            release_pages(memory, layout.size())
        };
        unsafe { System.dealloc(memory, layout) }
    }
}
