#include <R_ext/Rdynload.h>
#include <Rinternals.h>

void R_init_girtest_extendr(DllInfo *dll);
void register_extendr_panic_hook(void);
SEXP girtest_resume(SEXP arguments);
SEXP girtest_check_interrupt(SEXP arguments);

static const R_ExternalMethodDef externals[] = {
    {"girtest_resume", (DL_FUNC) &girtest_resume, 1},
    {"girtest_check_interrupt", (DL_FUNC) &girtest_check_interrupt, 0},
    {NULL, NULL, 0}};

void R_init_girtest(DllInfo *dll) {
  /* Panics come back to R as errors, so they need not be printed too. */
  register_extendr_panic_hook();
  /* extendr fills the table for .Call, so our own routines go in the one for .External. */
  R_registerRoutines(dll, NULL, NULL, NULL, externals);
  R_init_girtest_extendr(dll);
}
