//! Shares, and the model at the level of the shocks.

mod common;

use common::near;
use girtest_core::numeric::random::Stream;
use girtest_core::shift_share::{Places, Shares, ShockLevel, Storage};
use girtest_core::{Matrix, Vector};

#[test]
fn every_storage_gives_the_dense_products() {
    let dense = Matrix::from_column_slice(3, 2, &[0.5, 0.0, 1.0, 0.25, 2.0, 0.0]);
    let (values, homes) = ([0.5, 1.0, 0.25, 2.0], vec![2, 0, 0, 1]);
    let stored = [
        (Storage::Dense, dense.as_slice()),
        (Storage::Columns { starts: &[0, 2, 4], places: &[0, 2, 0, 1] }, &values[..]),
        (Storage::Long { places: &[1, 3, 1, 2], shocks: &[1, 1, 2, 2] }, &values[..]),
    ];
    let (rows, mut stream) = (dense.select_rows(&homes), Stream::new(1, 0));
    let (shocks, residuals) = (stream.normal_matrix(2, 2), stream.normal_matrix(4, 3));
    for (storage, values) in stored {
        let shares = Shares { storage, values, shape: (3, 2), homes: homes.clone() };
        assert!((shares.times(&shocks).unwrap() - &rows * &shocks).amax() < 1e-14);
        assert!((shares.by_shock(&residuals).unwrap() - rows.tr_mul(&residuals)).amax() < 1e-14);
    }
}

#[test]
fn the_shocks_own_estimates_average_to_that_of_the_places() {
    let mut stream = Stream::new(2, 0);
    let (dense, shocks) = (stream.normal_matrix(30, 6).abs(), stream.normal_vector(6));
    let (storage, homes) = (Storage::Dense, (0..30).collect());
    let shares = Shares { storage, values: dense.as_slice(), shape: (30, 6), homes };
    let places =
        Places { roots: Vector::from_element(30, 1.0), residuals: stream.normal_matrix(30, 3) };
    let level = ShockLevel::new(&shares, &places, &shocks, &Matrix::zeros(6, 0)).unwrap();
    let moments = places.residuals.tr_mul(&(&dense * &shocks));
    let own = level.outcome.component_div(&level.regressor);
    near(level.rotemberg.dot(&own), moments[0] / moments[1], 1e-10);
    near(level.exposure.sum(), 1.0, 1e-14);
}
