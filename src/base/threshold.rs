//! The sizes at which the work takes another path, or is cut into pieces.

use std::sync::LazyLock;

/// The usual size or, in a debug build with `REPAIRC_LEAST_THRESHOLDS` set, 1.
///
/// No result may hang on such a size. With the variable, small test inputs take the paths of large ones.
#[inline]
pub(crate) fn threshold<T: From<u8>>(usual: T) -> T {
    static IS_LEAST: LazyLock<bool> =
        LazyLock::new(|| std::env::var_os("REPAIRC_LEAST_THRESHOLDS").is_some());
    if cfg!(debug_assertions) && *IS_LEAST {
        T::from(1)
    } else {
        usual
    }
}
