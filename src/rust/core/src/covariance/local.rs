//! One cluster's rows at a time, for what needs its block of the hat matrix.

use super::Projection;
use crate::absorb::{EffectSums, EffectsHat};
use crate::numeric::lanczos::inverse_powers;
use crate::numeric::linalg::{cross_product, product, transposed_product};
use crate::numeric::sparse::Accumulator;
use crate::numeric::triangular::Whitener;
use crate::reduce::block::Loader;
use crate::reduce::gram::Gram;
use crate::reduce::rows::blocks;
use crate::reduce::{Design, Rows, Values};
use crate::{Error, Matrix, Result, Vector};

/// The most numbers in one cluster's written-out rows.
const MAX_DOUBLES: usize = 250_000_000;
/// The most levels of effects that join a cluster's triangle.
const MAX_LEVELS: usize = 100;

/// What a hat matrix holds besides the design's own columns.
#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    pub effects: Option<&'a EffectsHat<'a>>,
    pub weighting: Option<&'a Weighting>,
}

/// For a working model in which the errors have equal variances before they are weighted.
pub struct Weighting {
    /// The roots of the weights of the rows in use.
    pub roots: Vec<f64>,
    /// The cross-products of the columns, under squared weights.
    pub gram: Matrix,
}

impl Weighting {
    /// `squares` are those of the stored rows' weights. There is none for a design without weights.
    pub fn new(rows: Rows, squares: &[f64], extra: &Matrix) -> Result<Option<Self>> {
        let Some(roots) = rows.design.roots() else { return Ok(None) };
        let design = &rows.design.reweighted(Values::Real(squares))?;
        Ok(Some(Self { roots, gram: Rows { design, ..rows }.cross_products(extra)? }))
    }
}

/// A hat matrix.
pub struct Hat<'a> {
    pub projection: &'a Projection,
    /// Under a [`Weighting`], the variance of the fit as a form in the columns.
    pub spread: Option<Matrix>,
}

impl<'a> Hat<'a> {
    /// The hat matrix of a projection, in this context.
    pub fn new(projection: &'a Projection, context: Context) -> Self {
        let form = &projection.form;
        Self { projection, spread: context.weighting.map(|w| form * (&w.gram * form)) }
    }
}

/// The rows of a cluster, on the columns that are not all zero there. When no step needs the rows
/// themselves, they are replaced by a triangle with the same cross-products.
pub struct Local<'a> {
    loader: Loader<'a>,
    context: Context<'a>,
    room: Option<[Accumulator; 2]>,
    /// The effects' block of the hat matrix, for a triangle.
    effects_block: Option<Matrix>,
    /// For each position of a block, its place in `touched`.
    places: Vec<Option<usize>>,
    pub members: Vec<u32>,
    /// The position in a block of each column of `rows`.
    pub touched: Vec<usize>,
    pub rows: Matrix,
}

impl<'a> Local<'a> {
    /// With no cluster loaded.
    pub fn new(design: &'a Design<'a>, extra: &'a Matrix, context: Context<'a>) -> Self {
        let loader = Loader::new(design, extra);
        let places = vec![None; loader.block.width + 1];
        let room = context.effects.map(EffectsHat::workspace);
        let rows = Matrix::zeros(0, 0);
        let (members, touched) = (vec![], vec![]);
        Self { loader, context, room, effects_block: None, places, members, touched, rows }
    }

    /// Loads the cluster of these rows. If it has few levels of the effects, they join its triangle.
    pub fn load(&mut self, members: &[u32]) -> Result<()> {
        self.load_for_effects(members)?;
        let (width, Context { effects, weighting }) = (self.rows.ncols(), self.context);
        let large = weighting.is_none() && members.len() > 4 * width;
        let Some((hat, room)) = effects.zip(self.room.as_mut()).filter(|_| large) else {
            return Ok(());
        };
        let levels = hat.levels(members, room);
        let count = levels.count();
        if count > MAX_LEVELS || members.len() <= 4 * (count + width) {
            return Ok(());
        }
        let mut gram = Matrix::zeros(count + width, count + width);
        for range in blocks(0..members.len()) {
            let mut both = Matrix::zeros(range.len(), count + width);
            hat.write(&levels, &members[range.clone()], &mut both);
            both.columns_mut(count, width).copy_from(&self.rows.rows_range(range));
            gram += cross_product(&both);
        }
        let triangle = Whitener::dropping(gram, 1e-14).factor;
        self.effects_block = Some(hat.block(&levels, &triangle.columns(0, count).into()));
        self.rows = triangle.columns(count, width).into();
        Ok(())
    }

    /// The same for [`Self::on_effects`], which needs the rows themselves.
    pub fn load_for_effects(&mut self, members: &[u32]) -> Result<()> {
        members.clone_into(&mut self.members);
        self.effects_block = None;
        let (count, width) = (members.len(), self.loader.block.width);
        if self.context.effects.is_none() && self.context.weighting.is_none() && count > 4 * width {
            return self.load_triangle();
        }
        self.touched.drain(..).for_each(|position| self.places[position] = None);
        let mut values = Vec::new();
        let (places, touched) = (&mut self.places, &mut self.touched);
        let mut place = |position: usize, values: &mut Vec<f64>| {
            if places[position].is_none() {
                if values.len() + count > MAX_DOUBLES {
                    return Err(Error::Unsupported(
                        "A cluster has too many rows and columns for its leverage to be computed. \
                         Absorb the large factors, or use plain clusters.",
                    ));
                }
                places[position] = Some(touched.len());
                touched.push(position);
                values.resize(values.len() + count, 0.0);
            }
            Ok(places[position].unwrap_or(0) * count)
        };
        for range in blocks(0..count) {
            self.loader.load(range.clone(), Some(members))?;
            let block = &self.loader.block;
            for (j, &position) in block.positions.iter().enumerate() {
                let start = place(position, &mut values)?;
                values[start..][range.clone()]
                    .copy_from_slice(&block.dense.column(j)[..block.rows]);
            }
            for term in &block.coded {
                for (i, row) in range.clone().enumerate().filter(|e| term.slots[e.0] < width as u32)
                {
                    let start = place(term.slots[i] as usize, &mut values)?;
                    values[start + row] = term.values[i];
                }
            }
        }
        self.rows = Matrix::from_vec(count, self.touched.len(), values);
        Ok(())
    }

    fn load_triangle(&mut self) -> Result<()> {
        let mut gram = Gram::new(&self.loader.block);
        for range in blocks(0..self.members.len()) {
            self.loader.load(range, Some(&self.members))?;
            gram.add(&mut self.loader.block)?;
        }
        let gram = gram.finish(&self.loader.block);
        self.touched.drain(..).for_each(|position| self.places[position] = None);
        self.touched.extend((0..gram.nrows()).filter(|&j| gram[(j, j)] > 0.0));
        self.rows = Whitener::dropping(self.part(&gram), 1e-14).factor;
        Ok(())
    }

    fn part(&self, form: &Matrix) -> Matrix {
        let size = self.touched.len();
        let mut values = Vec::with_capacity(size * size);
        for &j in &self.touched {
            let column = &form.as_slice()[j * form.nrows()..];
            values.extend(self.touched.iter().map(|&i| column[i]));
        }
        Matrix::from_vec(size, size, values)
    }

    /// These combinations of the columns. Any that `coefficients` has no row for count for nothing.
    pub fn combine(&self, coefficients: &Matrix) -> Matrix {
        let entry = |i: usize, j: usize| coefficients.get((self.touched[i], j)).map_or(0.0, |c| *c);
        &self.rows * Matrix::from_fn(self.touched.len(), coefficients.ncols(), entry)
    }

    /// The roots of the members' weights, under a [`Weighting`].
    pub fn roots(&self) -> Option<Vector> {
        let roots = &self.context.weighting?.roots;
        Some(Vector::from_fn(self.members.len(), |i, _| roots[self.members[i] as usize]))
    }

    /// The products of a vector on the cluster with the fixed effects, if there are any.
    pub fn on_effects(&mut self, x: &[f64]) -> Option<EffectSums> {
        Some(self.context.effects?.coordinates(&self.members, x, self.room.as_mut()?))
    }

    /// Multiplies each column by the cluster's residual covariance under the working model, to the
    /// power `-power/2`. Without weights that covariance is `I - H`.
    pub fn rescale(&mut self, hat: &Hat, columns: &mut Matrix, power: i32) {
        let (form, spread) = (self.part(&hat.projection.form), hat.spread.as_ref());
        let (spread, roots) = (spread.map(|spread| self.part(spread)), self.roots());
        let (rows, members, effects) = (&self.rows, &self.members, self.context.effects);
        // A small cluster's block is smaller than the form.
        let own = (rows.nrows() <= rows.ncols()).then(|| rows * (&form * rows.transpose()));
        let multiply = |x: &Matrix| {
            if let Some(spread) = spread.as_ref().filter(|_| roots.is_some()) {
                let scaled = |mut x: Matrix, power: i32| {
                    scale_rows(&mut x, roots.as_ref(), power);
                    x
                };
                let [up, down] =
                    [1, -1].map(|power| transposed_product(rows, &scaled(x.clone(), power)));
                return x + scaled(product(rows, &(spread * &down - &form * up)), -1)
                    - scaled(product(rows, &(&form * down)), 1);
            }
            let mut fit = match &own {
                Some(own) => transposed_product(own, x),
                None => product(rows, &transposed_product(&form, &transposed_product(rows, x))),
            };
            if let Some(block) = &self.effects_block {
                fit += transposed_product(block, x);
            } else if let Some((effects, room)) = effects.zip(self.room.as_mut()) {
                let fits = fit.as_mut_slice().chunks_exact_mut(members.len());
                for (x, fit) in x.as_slice().chunks_exact(members.len()).zip(fits) {
                    effects.add_fit(members, x, fit, room);
                }
            }
            x - fit
        };
        inverse_powers(multiply, columns, 0.5 * f64::from(power));
    }

    /// The products of the touched columns with these weighted residuals, rescaled if there is a
    /// `hat`.
    pub fn scores(&mut self, coefficients: &Matrix, hat: Option<&Hat>, power: i32) -> Matrix {
        let mut residuals = self.combine(coefficients);
        if let Some(hat) = hat {
            let roots = self.roots();
            scale_rows(&mut residuals, roots.as_ref(), -1);
            self.rescale(hat, &mut residuals, power);
            scale_rows(&mut residuals, roots.as_ref(), 1);
        }
        transposed_product(&self.rows, &residuals)
    }
}

/// Multiplies each row by a power of its root, if there are any.
pub fn scale_rows(columns: &mut Matrix, roots: Option<&Vector>, power: i32) {
    for (mut column, roots) in columns.column_iter_mut().zip(roots.iter().cycle()) {
        column.zip_apply(*roots, |x, root| *x *= root.powi(power));
    }
}
