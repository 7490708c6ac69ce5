//! A matrix laid out for multiplying batches, sparse or dense.

use std::cmp::Reverse;

use pulp::{Simd, WithSimd};

use super::batch::Row;
use super::{Batch, Isa};

/// Rows advance in groups, so that independent sums hide the latency of a multiply-add.
const GROUP: usize = 4;

/// Above this share of nonzero entries, multiplying by the zeros is faster than skipping them.
const DENSE_FROM: f64 = 0.6;

/// A matrix, packed. Either layout sums each row from left to right, so both give the same bits.
#[derive(Clone, Debug)]
pub(crate) struct Packed {
    rows: usize,
    columns: usize,
    layout: Layout,
}

#[derive(Clone, Debug)]
enum Layout {
    /// For each group of rows, for each column, the group's weights.
    Dense(Vec<[f64; GROUP]>),
    Sparse(Vec<SparseGroup>),
}

/// Rows of similar length, padded with zeros to the longest.
#[derive(Clone, Debug)]
struct SparseGroup {
    rows: [usize; GROUP],
    entries: Vec<([f64; GROUP], [u16; GROUP])>,
}

impl Packed {
    /// Packs row-major `values` of a matrix with at least one column.
    pub fn new(values: &[f64], columns: usize) -> Self {
        let rows: Vec<&[f64]> = values.chunks_exact(columns).collect();
        let nonzero = values.iter().filter(|&&value| value != 0.0).count();
        let dense = nonzero as f64 > DENSE_FROM * values.len() as f64;
        let layout = if dense || u16::try_from(columns).is_err() {
            Layout::Dense(pack_dense(&rows, columns))
        } else {
            Layout::Sparse(pack_sparse(&rows))
        };
        Self { rows: rows.len(), columns, layout }
    }

    /// `product = self · vectors`
    pub fn multiply(&self, vectors: &Batch, product: &mut Batch) {
        self.multiply_on(Isa::chosen(), vectors, None, product);
    }

    /// `product = self · vectors + offset`
    pub fn multiply_add(&self, vectors: &Batch, offset: &Batch, product: &mut Batch) {
        self.multiply_on(Isa::chosen(), vectors, Some(offset), product);
    }

    pub(super) fn multiply_on(
        &self,
        isa: Isa,
        vectors: &Batch,
        offset: Option<&Batch>,
        product: &mut Batch,
    ) {
        debug_assert_eq!((vectors.rows.len(), product.rows.len()), (self.columns, self.rows));
        product.width = vectors.width;
        isa.run(Product {
            matrix: self,
            vectors: &vectors.rows,
            width: vectors.width,
            offset: offset.map(|batch| &batch.rows[..]),
            product: &mut product.rows,
        });
    }
}

fn pack_dense(rows: &[&[f64]], columns: usize) -> Vec<[f64; GROUP]> {
    let mut packed = Vec::with_capacity(rows.len().div_ceil(GROUP) * columns);
    for group in rows.chunks(GROUP) {
        let weights = |column| std::array::from_fn(|i| group.get(i).map_or(0.0, |row| row[column]));
        packed.extend((0..columns).map(weights));
    }
    packed
}

fn pack_sparse(rows: &[&[f64]]) -> Vec<SparseGroup> {
    let nonzero = |row: &[f64]| row.iter().filter(|&&weight| weight != 0.0).count();
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_cached_key(|&row| Reverse(nonzero(rows[row])));
    let pack = |members: &[usize]| {
        let mut group = SparseGroup {
            rows: [usize::MAX; GROUP],
            entries: vec![Default::default(); nonzero(rows[members[0]])],
        };
        for (slot, &row) in members.iter().enumerate() {
            group.rows[slot] = row;
            let weights = rows[row].iter().enumerate().filter(|(_, weight)| **weight != 0.0);
            for (entry, (column, &weight)) in group.entries.iter_mut().zip(weights) {
                (entry.0[slot], entry.1[slot]) = (weight, column as u16);
            }
        }
        group
    };
    order.chunks(GROUP).map(pack).collect()
}

struct Product<'a> {
    matrix: &'a Packed,
    vectors: &'a [Row],
    width: usize,
    offset: Option<&'a [Row]>,
    product: &'a mut [Row],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let registers = self.width.div_ceil(S::F64_LANES);
        for pair in 0..registers / 2 {
            self.pass::<S, 2>(simd, 2 * pair);
        }
        if registers % 2 == 1 {
            self.pass::<S, 1>(simd, registers - 1);
        }
    }
}

// Indexed loops of constant length unroll into plain register arithmetic.
#[allow(clippy::needless_range_loop)]
impl Product<'_> {
    /// Multiplies the `V` registers' worth of lanes that start at register `first`.
    #[inline(always)]
    fn pass<S: Simd, const V: usize>(&mut self, simd: S, first: usize) {
        assert!((first + V) * S::F64_LANES <= super::LANES);
        match &self.matrix.layout {
            Layout::Sparse(groups) => {
                for group in groups {
                    self.sparse_tile::<S, V>(simd, group, first);
                }
            }
            Layout::Dense(weights) => {
                let groups = self.matrix.rows.div_ceil(GROUP);
                let doubled = if S::REGISTER_COUNT >= 32 || V == 1 { groups / 2 } else { 0 };
                for pair in 0..doubled {
                    self.dense_tile::<S, V, 2>(simd, weights, 2 * pair, first);
                }
                for group in 2 * doubled..groups {
                    self.dense_tile::<S, V, 1>(simd, weights, group, first);
                }
            }
        }
    }

    #[inline(always)]
    fn sparse_tile<S: Simd, const V: usize>(&mut self, simd: S, group: &SparseGroup, first: usize) {
        let mut sums = [[simd.splat_f64s(0.0); V]; GROUP];
        for (weights, columns) in &group.entries {
            for i in 0..GROUP {
                let weight = simd.splat_f64s(weights[i]);
                let values = self.vectors[usize::from(columns[i])].vectors::<S>();
                for v in 0..V {
                    sums[i][v] = simd.mul_add_f64s(weight, values[first + v], sums[i][v]);
                }
            }
        }
        for i in 0..GROUP {
            self.store(simd, group.rows[i], first, sums[i]);
        }
    }

    /// Works on `G` groups of rows at once.
    #[inline(always)]
    fn dense_tile<S: Simd, const V: usize, const G: usize>(
        &mut self,
        simd: S,
        weights: &[[f64; GROUP]],
        group: usize,
        first: usize,
    ) {
        let columns = self.vectors.len();
        let upper = &weights[group * columns..][..columns];
        let lower = &weights[(group + G - 1) * columns..][..columns];
        let mut sums = [[[simd.splat_f64s(0.0); V]; GROUP]; G];
        for ((row, upper), lower) in self.vectors.iter().zip(upper).zip(lower) {
            let values = row.vectors::<S>();
            for g in 0..G {
                for i in 0..GROUP {
                    let weight = simd.splat_f64s(if g == 0 { upper[i] } else { lower[i] });
                    for v in 0..V {
                        sums[g][i][v] = simd.mul_add_f64s(weight, values[first + v], sums[g][i][v]);
                    }
                }
            }
        }
        for g in 0..G {
            for i in 0..GROUP {
                self.store(simd, (group + g) * GROUP + i, first, sums[g][i]);
            }
        }
    }

    /// Writes one row's sums, unless the row is padding.
    #[inline(always)]
    fn store<S: Simd, const V: usize>(
        &mut self,
        simd: S,
        row: usize,
        first: usize,
        sums: [S::f64s; V],
    ) {
        let Some(target) = self.product.get_mut(row) else { return };
        for v in 0..V {
            target.vectors_mut::<S>()[first + v] = match self.offset {
                Some(offset) => simd.add_f64s(sums[v], offset[row].vectors::<S>()[first + v]),
                None => sums[v],
            };
        }
    }
}
