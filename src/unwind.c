/* R leaves code by a long jump on an error, an interrupt or a restart. Such a jump must not cross
   Rust's frames, so it is held here and resumed after Rust has returned. Rust has no setjmp. */

#include <R_ext/Utils.h>
#include <Rinternals.h>
#include <setjmp.h>

struct call {
  SEXP function, arguments;
};

static SEXP evaluate(void *data) {
  const struct call *parts = data;
  SEXP value = Rf_eval(PROTECT(Rf_lcons(parts->function, parts->arguments)), R_BaseEnv);
  UNPROTECT(1);
  return value;
}

static void hold(void *landing, Rboolean jumping) {
  if (jumping) longjmp(*(jmp_buf *) landing, 1);
}

/* The call's value, or a null pointer if R jumped; `token` then says where it was going. */
SEXP girtest_evaluate(SEXP function, SEXP arguments, SEXP token) {
  struct call parts = {function, arguments};
  jmp_buf landing;
  if (setjmp(landing)) return NULL;
  return R_UnwindProtect(evaluate, &parts, hold, &landing, token);
}

/* Goes on with the jump whose token is the one argument. */
SEXP girtest_resume(SEXP arguments) {
  R_ContinueUnwind(CADR(arguments));
  return R_NilValue;
}

/* Lets R act on an interrupt or a time limit. */
SEXP girtest_check_interrupt(SEXP arguments) {
  (void) arguments;
  R_CheckUserInterrupt();
  return R_NilValue;
}
