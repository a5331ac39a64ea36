//! A column of values that starts on a cache line, so that no vector straddles two.

use std::ops::{Deref, DerefMut};

const LINE: usize = 64;

#[derive(Default)]
pub(crate) struct Column<T = f64> {
    store: Vec<T>,
    start: usize,
}

impl<T: Copy + Default> Column<T> {
    pub(crate) fn new(lanes: usize) -> Self {
        let spare = LINE / size_of::<T>();
        let mut store = vec![T::default(); lanes + spare];
        let start = store.as_ptr().align_offset(LINE).min(spare);
        store.truncate(start + lanes);
        Self { store, start }
    }
}

impl<T> Deref for Column<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.store[self.start..]
    }
}

impl<T> DerefMut for Column<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.store[self.start..]
    }
}
