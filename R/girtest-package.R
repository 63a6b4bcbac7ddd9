#' girtest: inference with weak instruments
#'
#' Start with [iv_report()], which takes a fitted model and says how weak its instruments are
#' and what can still be concluded. Each part of the report is also a function:
#'
#' * The model: [iv_model()], [iv_moments()], [gmm_model()], and the [defaults][iv_defaults].
#' * Strength: [girtest()], [first_stage()], [stock_yogo()], [wright_id()], [het_test()].
#' * Tests and sets: [average_test()], [ar_test()], [k_test()], [clr_test()], [s_test()],
#'   [tf_confset()], [jive_test()], [kstat_bounds()], and the
#'   [bootstrap and calibrated tests][iv_bootstrap].
#' * Several regressors: [iv_contrast()], [proj_ci()], [lc_confset()].
#' * Checks of the design: [iv_balance()], [iv_compliers()].
#' * Robustness: [exclusion_confset()], [confounding_confset()], [iv_influence()].
#' * Shift-share instruments: [shift_share()], [akm_confset()].
#' * For a paper: [iv_table()], [iv_methods()].
#' * Simulation: [iv_simulate()], [ccapm_simulate()].
#'
#' @section Options and conditions:
#' `options(girtest.threads = )` sets the number of threads; the default is 2. No result
#' depends on it.
#'
#' Errors inherit from `girtest_error` and messages from `girtest_message`. A method that does
#' not cover a model raises `girtest_error_unsupported`, and one that needs identification raises
#' `girtest_error_unidentified`.
#'
#' @useDynLib girtest, .registration = TRUE
#' @importFrom rlang %||%
#' @importFrom stats coef confint nobs vcov
#' @aliases girtest-package NULL
#' @keywords internal
"_PACKAGE"
