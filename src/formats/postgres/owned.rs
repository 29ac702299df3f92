//! Keeps a forked process away from the connections of its parent.

/// A connection that only the process which opened it uses or closes.
///
/// A forked child shares the socket. Its messages would get between those of its parent, and its
/// goodbye would end the parent's session.
pub(super) struct ProcessOwned<T> {
    /// It is there until the end.
    value: Option<T>,
    process: u32,
}

impl<T> ProcessOwned<T> {
    pub fn new(value: T) -> Self {
        Self {
            value: Some(value),
            process: std::process::id(),
        }
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// None in a forked child.
    pub fn get(&self) -> Option<&T> {
        if self.is_inherited() {
            return None;
        }
        self.value.as_ref()
    }

    /// None in a forked child.
    pub fn into_inner(mut self) -> Option<T> {
        if self.is_inherited() {
            return None;
        }
        self.value.take()
    }
}

impl<T> Drop for ProcessOwned<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.take());
        }
    }
}
