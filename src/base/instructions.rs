//! What hot loops ask of the processor: wider instructions where it has them, and reads ahead of time.

/// Runs `work`, compiled a second time for AVX2. That reaches only as far as it is inlined.
///
/// It should be a `move` closure. What a loop only borrows is read again after each write, and that
/// keeps the loop from taking several items at once.
#[inline(always)]
pub(crate) fn with_wide_instructions<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn widely<T>(work: impl FnOnce() -> T) -> T {
            work()
        }

        use std::arch::is_x86_feature_detected as has;
        if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt") {
            // SAFETY: the processor has all the instructions that the function may use.
            return unsafe { widely(work) };
        }
    }
    work()
}

/// Maps the items in a plain loop, which is inlined whole where `collect` would not be. `map` should be a `move` closure too.
#[inline(always)]
pub(crate) fn append_mapped<T: Copy, U: Copy>(
    output: &mut Vec<U>,
    items: &[T],
    map: impl Fn(T) -> U,
) {
    output.reserve(items.len());
    let room = output.spare_capacity_mut();
    with_wide_instructions(
        #[inline(always)]
        move || {
            for (mapped, &item) in room.iter_mut().zip(items) {
                mapped.write(map(item));
            }
        },
    );
    // SAFETY: there was room for each item, and the loop has filled it.
    unsafe { output.set_len(output.len() + items.len()) }
}

/// Asks the processor to bring an item into its cache, and does not wait for it.
#[inline]
pub(crate) fn prefetch<T>(item: Option<&T>) {
    #[cfg(target_arch = "x86_64")]
    if let Some(item) = item {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it reads nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast()) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

/// How many keys ahead a loop fetches what it will look up.
pub(crate) const LOOKAHEAD: usize = 16;
