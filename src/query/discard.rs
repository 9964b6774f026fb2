//! Frees a long list on another thread, so that an answer need not wait for that.

/// Up to this many items are freed in less time than another thread takes to wake.
const FEW: usize = 200;

pub(super) fn discard<T: Send + 'static>(items: Vec<T>) {
    if items.len() > FEW {
        rayon::spawn(move || drop(items));
    }
}
