//! Hints to the processor's cache. With ten thousand UAVs aloft, waiting for memory is most of a run.

const LINE_BYTES: usize = 64;

/// Starts fetching a value that is about to be used. It changes nothing but the speed.
#[inline]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    for offset in (0..size_of_val(value) + LINE_BYTES - 1).step_by(LINE_BYTES) {
        branches::prefetch_read_data::<u8, 0>(start.wrapping_add(offset));
    }
}
