//! The sum, the least and the greatest of the numbers in a node-set. For a large view they take
//! logarithmic time.

use std::ops::Range;
use std::sync::Mutex;

use foldhash::HashMap;

use crate::util::sync::lock;
use crate::xpath::NodeSet;
use crate::xpath::eval::{EvalResult, Evaluator};
use crate::xpath::index::table::TableView;
use crate::xpath::value::number;

/// Below this, whole numbers add up exactly, in any order.
const EXACT: f64 = (1_u64 << 53) as f64;

/// The least and the greatest of some numbers. Both are NaN if there is none.
#[derive(Clone, Copy)]
pub(crate) struct Extremes {
    pub(crate) least: f64,
    pub(crate) greatest: f64,
}

impl Extremes {
    pub(crate) fn of(number: f64) -> Self {
        Self { least: number, greatest: number }
    }

    fn join(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }
}

/// The numeric values of a table's items.
pub(crate) struct NumericColumn {
    /// A segment tree in an array, whose second half holds the values.
    tree: Vec<Extremes>,
    /// The sum of the values before each index.
    sums: Vec<f64>,
    /// Whether no sum is rounded, so that the sum of a range is the difference of two sums.
    is_exact: bool,
    /// The sums of the ranges that were asked for so far, if sums are rounded.
    known: Mutex<HashMap<Range<usize>, f64>>,
}

impl NumericColumn {
    fn new(values: &[f64]) -> Self {
        let mut tree = vec![Extremes::of(f64::NAN); values.len()];
        tree.extend(values.iter().copied().map(Extremes::of));
        for at in (1..values.len()).rev() {
            tree[at] = tree[2 * at].join(tree[2 * at + 1]);
        }
        let is_exact = values.iter().all(|it| it.fract() == 0.0)
            && values.iter().map(|it| it.abs()).sum::<f64>() < EXACT;
        let running = [0.0].iter().chain(values).scan(0.0, |sum, value| {
            *sum += value;
            Some(*sum)
        });
        Self { tree, sums: running.collect(), is_exact, known: Mutex::default() }
    }

    fn len(&self) -> usize {
        self.tree.len() / 2
    }

    fn extremes(&self, range: Range<usize>) -> Extremes {
        let (mut start, mut end) = (self.len() + range.start, self.len() + range.end);
        let mut found = Extremes::of(f64::NAN);
        while start < end {
            if start % 2 == 1 {
                found = found.join(self.tree[start]);
            }
            if end % 2 == 1 {
                found = found.join(self.tree[end - 1]);
            }
            (start, end) = (start.div_ceil(2), end / 2);
        }
        found
    }

    /// Adds a range to a sum, and rounds as if the values were added one by one.
    fn add(&self, sum: f64, range: Range<usize>) -> f64 {
        if self.is_exact || range.start == 0 {
            return sum + (self.sums[range.end] - self.sums[range.start]);
        }
        let values = &self.tree[self.len()..][range.clone()];
        let one_by_one = || values.iter().fold(sum, |sum, it| sum + it.least);
        let mut known = lock(&self.known);
        if sum != 0.0 || known.len() > self.len() {
            return one_by_one();
        }
        *known.entry(range).or_insert_with(one_by_one)
    }
}

impl<'d> Evaluator<'_, 'd> {
    pub(crate) fn sum(&self, nodes: NodeSet<'d>) -> EvalResult<f64> {
        let nodes = nodes.ordered();
        if let Some(view) = nodes.large_view() {
            let numbers = self.numbers(view)?;
            self.meter.count(view.len() / 64);
            return Ok(view.ranges.iter().fold(0.0, |sum, it| numbers.add(sum, it.clone())));
        }
        nodes.iter().try_fold(0.0, |sum, item| Ok(sum + number::parse(&self.text(item)?)))
    }

    pub(crate) fn extremes(&self, nodes: &NodeSet<'d>) -> EvalResult<Extremes> {
        let none = Extremes::of(f64::NAN);
        if let Some(view) = nodes.large_view() {
            let numbers = self.numbers(view)?;
            let each = view.ranges.iter().map(|it| numbers.extremes(it.clone()));
            return Ok(each.fold(none, Extremes::join));
        }
        nodes.iter().try_fold(none, |found, item| {
            Ok(found.join(Extremes::of(number::parse(&self.text(item)?))))
        })
    }

    fn numbers<'v>(&self, view: &'v TableView<'d>) -> EvalResult<&'v NumericColumn> {
        if let Some(numbers) = view.table.numbers.get() {
            return Ok(numbers);
        }
        let values = view.table.items.iter().map(|&item| Ok(number::parse(&self.text(item)?)));
        let values = values.collect::<EvalResult<Vec<f64>>>()?;
        Ok(view.table.numbers.get_or_init(|| NumericColumn::new(&values)))
    }
}
