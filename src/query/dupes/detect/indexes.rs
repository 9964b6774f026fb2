//! The three kinds of place that detection deals in. Each has its own type, so that none can stand
//! for another. A plain `usize` is a length, or an offset within a block or a file.

use std::ops::{Add, AddAssign, Range, Sub};

/// A range of places, which the standard library cannot yet step through.
pub(crate) trait Span<I> {
    fn len(&self) -> usize;
    fn each(&self) -> impl DoubleEndedIterator<Item = I> + use<Self, I>;
    /// The same range, to index a list with.
    fn get(&self) -> Range<usize>;
}

macro_rules! index {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
        pub(crate) struct $name(u32);

        impl $name {
            #[inline]
            pub fn new(at: usize) -> Self {
                Self(at as u32)
            }

            #[inline]
            pub fn get(self) -> usize {
                self.0 as usize
            }
        }

        impl Add<usize> for $name {
            type Output = Self;

            #[inline]
            fn add(self, more: usize) -> Self {
                Self::new(self.get() + more)
            }
        }

        impl AddAssign<usize> for $name {
            #[inline]
            fn add_assign(&mut self, more: usize) {
                *self = *self + more;
            }
        }

        impl Sub<usize> for $name {
            type Output = Self;

            #[inline]
            fn sub(self, fewer: usize) -> Self {
                Self::new(self.get() - fewer)
            }
        }

        impl Sub for $name {
            type Output = usize;

            #[inline]
            fn sub(self, earlier: Self) -> usize {
                self.get() - earlier.get()
            }
        }

        impl Span<$name> for Range<$name> {
            #[inline]
            fn len(&self) -> usize {
                self.end.get().saturating_sub(self.start.get())
            }

            #[inline]
            fn each(&self) -> impl DoubleEndedIterator<Item = $name> + use<> {
                (self.start.0..self.end.0).map($name)
            }

            #[inline]
            fn get(&self) -> Range<usize> {
                self.start.get()..self.end.get()
            }
        }
    };
}

index! {
    /// A token of the [sequence](super::sequence).
    TokenIndex
}
index! {
    /// A [line](super::sequence::Line) of the sequence. It is not that line's number in its file.
    LineIndex
}
index! {
    /// A source of the [corpus](crate::query::dupes::corpus).
    FileIndex
}
