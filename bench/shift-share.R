# AKM's error against ShiftShareSE, and shift_share() on sparse shares as the rows grow.

adh <- reference_data("adh.csv")
if (!is.null(adh) && has("ShiftShareSE")) {
  long <- reference_data("adh_shares.csv.xz")
  shares <- as.matrix(with(long, Matrix::sparseMatrix(row, sector, x = share)))
  controls <- paste(
    "d_sh_empl_mfg ~ t2 + l_shind_manuf_cbp + l_sh_popedu_c + l_sh_popfborn + l_sh_empl_f +",
    "l_sh_routine33 + l_task_outsource + factor(division) | shock"
  )
  formulas <- lapply(paste(controls, c("| IV", "")), stats::as.formula, environment())
  ours <- function() akm_confset(formulas[[1]], adh, weights = weights, shares = shares)
  theirs <- function() {
    ShiftShareSE::ivreg_ss(
      formulas[[2]], X = IV, data = adh, W = shares, weights = weights, method = c("akm", "akm0")
    )
  }
  agree(ours()$std.error, theirs()$se[["AKM"]], 1e-6)
  times <- seconds(ours, theirs)
  show("ADH: `akm_confset()`", times[[1]], "`ShiftShareSE::ivreg_ss()`", times[[2]], 1 / 10)
}

# Each row has 50 shares among 5,000 shocks.
sparse_design <- function(n) {
  sector <- rep(0:49, n) * 100L + sample(100L, 50 * n, TRUE)
  shares <- Matrix::sparseMatrix(rep(seq_len(n), each = 50), sector, x = stats::runif(50 * n) / 25)
  shocks <- stats::rnorm(5000)
  data <- data.frame(z = as.vector(shares %*% shocks), w = stats::rnorm(n), u = stats::rnorm(n))
  data <- transform(data, x = z + u + stats::rnorm(n), y = z + w + 2 * u)
  list(
    run = function() shift_share(y ~ w | x | z, data, shares = shares, shocks = shocks),
    megabytes = as.numeric(utils::object.size(shares)) / 2^20
  )
}
if (has("Matrix")) {
  designs <- lapply(c("100,000" = 1e5, "1,000,000" = 1e6), sparse_design)
  times <- seconds(designs[[2]]$run, designs[[1]]$run)
  show("`shift_share()`, 1,000,000 rows", times[[1]], "100,000 rows", times[[2]], 12)
  for (rows in names(designs)) {
    work <- paste0("`shift_share()`, ", rows, " rows: memory beyond the data")
    used <- extra_megabytes(designs[[rows]]$run)
    show(work, used, "the sparse shares", designs[[rows]]$megabytes, unit = "MB")
  }
}
