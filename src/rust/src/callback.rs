//! Calls back into R, which may leave by a jump: an error, an interrupt or a restart.

use extendr_api::SEXP;
use extendr_api::prelude::{GetSexp, Pairlist, Robj};
use girtest_core::{Error, Result};
use std::cell::RefCell;

#[allow(improper_ctypes, reason = "a SEXP is an opaque pointer")]
unsafe extern "C" {
    fn R_MakeUnwindCont() -> SEXP;
    /// In `unwind.c`.
    fn girtest_evaluate(function: SEXP, arguments: SEXP, token: SEXP) -> SEXP;
}

thread_local! {
    static HELD_JUMP: RefCell<Option<Robj>> = const { RefCell::new(None) };
}

/// Calls an R function. After a jump this and every later call fails, until [`take_jump`].
pub fn call<const N: usize>(function: &Robj, arguments: [Robj; N]) -> Result<Robj> {
    if HELD_JUMP.with_borrow(Option::is_some) {
        return Err(Error::Interrupted);
    }
    let arguments = Pairlist::from_pairs(arguments.map(|argument| ("", argument)));
    // SAFETY: an `Robj` cannot be sent to another thread, so this is R's. The inputs are protected
    // by their handles and the value by the token, and no jump leaves the C function.
    unsafe {
        let token = Robj::from_sexp(R_MakeUnwindCont());
        let value = girtest_evaluate(function.get(), arguments.get(), token.get());
        if value.is_null() {
            HELD_JUMP.set(Some(token));
            return Err(Error::Interrupted);
        }
        Ok(Robj::from_sexp(value))
    }
}

/// The token of the jump that a call was left by, for R to resume.
pub fn take_jump() -> Option<Robj> {
    HELD_JUMP.take()
}
