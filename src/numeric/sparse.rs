//! Sparse rows, in the forms that elimination needs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// A gap this short is cheaper to fill with zeros than to start a new run for.
const BRIDGED: u32 = 12;

/// Rows of a sparse matrix.
#[derive(Default)]
pub(crate) struct SparseRows {
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl SparseRows {
    #[cfg(test)]
    pub(crate) fn of_dense(rows: &[&[f64]]) -> Self {
        let mut sparse = Self::default();
        for row in rows {
            row.iter().enumerate().filter(|(_, value)| **value != 0.0).for_each(|(at, value)| sparse.push(at, *value));
            sparse.close();
        }
        sparse
    }

    pub(crate) fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    pub(crate) fn len(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn close(&mut self) {
        self.ends.push(self.columns.len());
    }

    /// The transpose of a square matrix, with only the entries (row, column) of this one that it `keeps`.
    pub(crate) fn transposed(&self, keeps: impl Fn(usize, usize) -> bool + Copy) -> Self {
        let kept = |row: usize| self.row(row).filter(move |entry| keeps(row, entry.0));
        let mut ends = vec![0; self.ends.len()];
        (0..self.ends.len()).for_each(|row| kept(row).for_each(|(column, _)| ends[column] += 1));
        // Each starts as the start of its row, and is moved on as that is filled.
        let count = ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        let (mut columns, mut values) = (vec![0; count], vec![0.0; count]);
        for row in 0..self.ends.len() {
            for (column, value) in kept(row) {
                (columns[ends[column]], values[ends[column]]) = (row as u32, value);
                ends[column] += 1;
            }
        }
        Self { ends, columns, values }
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        self.values.iter_mut().for_each(|value| *value *= factor);
    }

    /// The product of a row with a `vector`, whose first entry is that of column `first`.
    #[inline(always)]
    pub(crate) fn dot(&self, row: usize, vector: &[f64], first: usize) -> f64 {
        self.row(row).fold(0.0, |sum, (column, value)| sum + value * vector[column - first])
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let span = row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row];
        self.columns[span.clone()].iter().zip(&self.values[span]).map(|(&column, &value)| (column as usize, value))
    }
}

/// Sparse rows whose columns come in long runs, as a factor's do. A run is added by a vector loop.
#[derive(Default)]
pub(crate) struct Runs {
    /// Where each row's runs and values end.
    ends: Vec<(usize, usize)>,
    columns: Vec<Range<u32>>,
    values: Vec<f64>,
}

impl Runs {
    /// In ascending order within a row.
    pub(crate) fn push(&mut self, column: usize, value: f64) {
        let (column, is_open) = (column as u32, self.columns.len() > self.ends.last().map_or(0, |end| end.0));
        match self.columns.last_mut() {
            Some(run) if is_open && column - run.end <= BRIDGED => {
                self.values.extend((run.end..column).map(|_| 0.0));
                run.end = column + 1;
            }
            _ => self.columns.push(column..column + 1),
        }
        self.values.push(value);
    }

    pub(crate) fn close(&mut self) {
        self.ends.push((self.columns.len(), self.values.len()));
    }

    /// Each run's first column, and its values.
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let (first, start) = row.checked_sub(1).map_or((0, 0), |before| self.ends[before]);
        self.columns[first..self.ends[row].0].iter().scan(start, |start, run| {
            *start += run.len();
            Some((run.start as usize, &self.values[*start - run.len()..*start]))
        })
    }
}

/// A row that is being summed, and gives up its entries from the left.
pub(crate) struct Accumulator {
    values: Vec<f64>,
    /// A bit for each column that has an entry, and the words that have any.
    bits: Vec<u64>,
    words: BinaryHeap<Reverse<usize>>,
}

impl Accumulator {
    pub(crate) fn new(columns: usize) -> Self {
        Self { values: vec![0.0; columns], bits: vec![0; columns.div_ceil(64)], words: BinaryHeap::new() }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, first: usize, run: &[f64], factor: f64) {
        let end = first + run.len();
        self.values[first..end].iter_mut().zip(run).for_each(|(sum, value)| *sum += factor * value);
        for word in first / 64..end.div_ceil(64) {
            if self.bits[word] == 0 {
                self.words.push(Reverse(word));
            }
            self.bits[word] |=
                (u64::MAX << first.saturating_sub(64 * word)) & (u64::MAX >> (64 * word + 64).saturating_sub(end));
        }
    }

    #[inline(always)]
    pub(crate) fn take_first(&mut self) -> Option<(usize, f64)> {
        let &Reverse(word) = self.words.peek()?;
        let column = 64 * word + self.bits[word].trailing_zeros() as usize;
        self.bits[word] &= self.bits[word] - 1;
        if self.bits[word] == 0 {
            self.words.pop();
        }
        Some((column, std::mem::take(&mut self.values[column])))
    }
}
