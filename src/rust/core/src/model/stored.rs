//! A reduced model as it is stored, and the reduced forms that can be read from it.

use super::reduced_form::ReducedForm;
use crate::covariance::Meats;
use crate::numeric::linalg::{RANK_TOLERANCE, complement, congruence, orthonormalise, stack};
use crate::numeric::triangular::solve_transposed;
use crate::reduce::Layout;
use crate::{Error, Matrix, MatrixView, Result, Vector};

/// The triangular factor of the data with its covariance.
pub struct Model<'a> {
    pub factor: MatrixView<'a>,
    pub layout: Layout,
    /// What the S statistic divides sums of squares by.
    pub rows: f64,
    /// The rank of the instruments. Many may stand as two columns with the same fit.
    pub instruments: usize,
    /// What sums of squared reduced-form residuals are divided by.
    pub divisor: f64,
    /// With their small-sample factors; `None` for iid errors.
    pub meats: Option<Meats>,
}

/// Directions among controls, and then `k` instruments as they are.
fn before_instruments(added: &Matrix, k: usize) -> Matrix {
    let mut basis = Matrix::zeros(added.nrows() + k, added.ncols() + k);
    basis.view_mut((0, 0), added.shape()).copy_from(added);
    basis.view_mut(added.shape(), (k, k)).fill_with_identity();
    basis
}

impl Model<'_> {
    /// Those of these columns that are not redundant.
    pub fn kept(&self, columns: std::ops::Range<usize>) -> Vec<usize> {
        columns.filter(|&j| self.factor[(j, j)] != 0.0).collect()
    }

    /// These rows and columns of the factor.
    pub fn part(&self, rows: &[usize], columns: &[usize]) -> Matrix {
        Matrix::from_fn(rows.len(), columns.len(), |i, j| self.factor[(rows[i], columns[j])])
    }

    /// The factor of what the controls leave of the instruments that are not redundant.
    pub fn instrument_triangle(&self) -> Matrix {
        let kept = self.kept(self.layout.controls..self.layout.exogenous());
        self.part(&kept, &kept)
    }

    /// The norm below which what is new in a column counts as nothing.
    pub(crate) fn floor(&self, j: usize) -> f64 {
        let column = self.factor.column(j);
        let centred = column.rows_range(usize::from(self.layout.intercept && j > 0)..).norm();
        (RANK_TOLERANCE * centred).max(1e-14 * column.norm())
    }

    /// An orthonormal basis, in the coordinates of the kept controls, of what the `named` controls
    /// add to the others. Rows of the inverse factor are orthogonal to every other kept control.
    pub fn added_by(&self, named: &[usize]) -> Matrix {
        let kept = &self.kept(0..self.layout.controls);
        let places: Vec<usize> = named.iter().filter_map(|j| kept.binary_search(j).ok()).collect();
        let mut duals = Matrix::zeros(kept.len(), places.len());
        if places.is_empty() {
            return duals;
        }
        let triangle = self.part(kept, kept);
        for (dual, &place) in duals.as_mut_slice().chunks_exact_mut(kept.len()).zip(&places) {
            dual[place] = 1.0;
            solve_transposed(&triangle, dual);
        }
        let basis = orthonormalise(&duals, |_| 0.0).q;
        let is_spare = |j: &usize| !named.contains(j) && kept.binary_search(j).is_err();
        let spare: Vec<usize> = (0..self.layout.controls).filter(is_spare).collect();
        let still_spanned =
            orthonormalise(&basis.tr_mul(&self.part(kept, &spare)), |j| self.floor(spare[j]));
        basis * complement(&still_spanned.q)
    }

    /// The instruments of the form that has the `named` controls, as combinations of those of the
    /// form that has the `covered` ones, which include them.
    pub fn narrowing(&self, covered: &[usize], named: &[usize]) -> Matrix {
        before_instruments(&self.added_by(covered).tr_mul(&self.added_by(named)), self.instruments)
    }

    /// The reduced form for the endogenous coefficients and then those of the `named` controls,
    /// which also join the instruments (equation 3.7 of Dufour and Taamouti).
    pub fn reduced_form(&self, named: &[usize]) -> Result<ReducedForm> {
        let form = self.classical_form(named);
        let Some(meats) = self.held_meats()? else { return Ok(form) };
        let covariance =
            self.for_instruments(&meats.reduced, &self.added_by(named), form.instruments)?;
        Ok(form.with_covariance(covariance, &meats.shear))
    }

    fn held_meats(&self) -> Result<Option<&Meats>> {
        match &self.meats {
            Some(meats) if meats.reduced.is_empty() => Err(Error::Unsupported(
                "This model has too many instruments to hold their robust covariance. Pass the fit \
                 or the formula, or use jive_confset().",
            )),
            meats => Ok(meats.as_ref()),
        }
    }

    /// The same with iid errors.
    pub fn classical_form(&self, named: &[usize]) -> ReducedForm {
        let layout = self.layout;
        let columns: Vec<usize> =
            layout.targets().into_iter().chain(named.iter().copied()).collect();
        let controls = self.kept(0..layout.controls);
        let added = self.added_by(named);
        let projected = stack(
            &added.tr_mul(&self.part(&controls, &columns)),
            &self.part(&self.kept(layout.controls..layout.exogenous()), &columns),
        );
        ReducedForm {
            instruments: added.ncols() + self.instruments,
            projected,
            residual: self.part(&Vec::from_iter(layout.exogenous()..layout.width()), &columns),
            divisor: self.divisor,
            df: f64::INFINITY,
            floors: Vector::from_iterator(columns.len(), columns.iter().map(|&j| self.floor(j))),
            robust: None,
        }
    }

    /// The part of a stored covariance that belongs to the `added` controls and the instruments.
    fn for_instruments(&self, stored: &Matrix, added: &Matrix, count: usize) -> Result<Matrix> {
        let (series, k) = (self.layout.endogenous + 1, count - added.ncols());
        let size = stored.nrows() / series;
        if added.ncols() == 0 {
            let index: Vec<usize> = (1..=series).flat_map(|s| s * size - k..s * size).collect();
            return Ok(stored.select_rows(&index).select_columns(&index));
        }
        if size != added.nrows() + k {
            return Err(Error::Invalid(
                "This model does not hold the robust covariance of its controls, because they are \
                 too many or the matrix was repaired. Name endogenous coefficients only, or \
                 use `vcov = \"iid\"`.",
            ));
        }
        let basis = before_instruments(added, k);
        Ok(congruence(stored, &Matrix::identity(series, series).kronecker(&basis)))
    }

    /// The reduced form whose variance is estimated with the null imposed and no small-sample
    /// factor. Its AR statistic is the continuously updated objective of GMM.
    pub fn restricted_form(&self) -> Result<ReducedForm> {
        let form = self.classical_form(&[]).restricted(self.rows);
        Ok(match self.held_meats()? {
            Some(meats) => form.with_covariance(meats.restricted.clone(), &meats.shear),
            None => form,
        })
    }
}
