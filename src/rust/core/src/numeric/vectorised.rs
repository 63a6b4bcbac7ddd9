//! Loops that are compiled for each width of vector, which is chosen at run time.

use pulp::{Arch, Simd, WithSimd};

struct Work<F>(F);

impl<F: FnMut()> WithSimd for Work<F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) {
        (self.0)()
    }
}

/// Runs a closure that is marked `#[inline(always)]`. pulp would call it through a shim, which is
/// not inlined if the closure is long, and then gets no wide instructions.
#[inline(always)]
pub fn vectorised(work: impl FnMut()) {
    Arch::new().dispatch(Work(work));
}
