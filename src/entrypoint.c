#include <R_ext/Rdynload.h>

void R_init_girtest_extendr(DllInfo *dll);
void register_extendr_panic_hook(void);

void R_init_girtest(DllInfo *dll) {
  /* Panics come back to R as errors, so they need not be printed too. */
  register_extendr_panic_hook();
  R_init_girtest_extendr(dll);
}
