on_adh <- function(f, ...) {
  shares <- reference_csv("data", "adh_shares.csv.xz")
  f(adh_formula, reference_csv("data", "adh.csv"), weights = ~weights, shares = shares, ...)
}

design <- function(...) withr::with_seed(1, shift_share_sample(150, 30, ...))

test_that("the shock level and the Rotemberg weights have their reference values", {
  local_textbook()
  sectors <- reference_csv("data", "adh_shocks.csv")
  shocks <- stats::setNames(sectors$shock, sectors$sector)
  level <- function(...) on_adh(shift_share, shocks = shocks, ...)
  leader <- function(model) unlist(model$rotemberg[which.max(model$rotemberg$weight), -1])
  digits <- 4e-6
  constant <- level()
  expect_relative(coef(constant)[["shock"]], -0.500184, digits)
  expect_relative(constant$effective_shocks, 184.4272, digits)
  expect_relative(leader(level(shock_controls = FALSE)), c(0.1797366, -0.619651), digits)
  model <- level(shock_controls = factor(sectors$period), shock_cluster = sectors$sic %/% 10)
  report <- iv_report(model)
  weights <- model$rotemberg$weight
  expect_relative(
    c(
      unlist(report$wald[2:3]), report$first_stage$regressors$robust_f, ar_test(model)$statistic,
      ar_test(model, dist = "bootstrap")$statistic, model$effective_shocks, leader(model),
      sum(weights[weights < 0])
    ),
    c(
      -0.2833016, 0.0997415, 32.29301, 5.357607, 4.191767, 57.94613, 0.1980631, -0.412626,
      -0.1353131
    ),
    digits
  )
  expect_identical(report$recommended, "Bootstrap AR")
  expect_near(confint(report), c(-0.57, -0.04), 0.015)
  expect_match(printed(report), "in effect 57.9.*Rotemberg.*-0.596. It becomes -0.283")
})

test_that("AKM's error and set have their reference values", {
  sectors <- reference_csv("data", "adh_shocks.csv")
  check <- function(expected, ...) {
    set <- on_adh(akm_confset, ...)
    expect_relative(c(set$std.error, set$intervals), expected, 4e-6) # Six digits.
  }
  check(c(0.1095078, -0.8914274, -0.3917714))
  check(c(0.1261501, -1.0131374, -0.3633343), shock_cluster = sectors$sic %/% 10)
  check(
    c(0.1096547, -0.5872611, -0.0168132),
    shock_cluster = sectors$sic %/% 10, shock_controls = factor(sectors$period)
  )
})

test_that("the shocks give the rows' estimate, with weights, effects, controls and dropped rows", {
  sample <- design()
  shares <- sample$args$shares
  q <- data.frame(kind = gl(3, 10), trend = sin(1:30))
  sample$data <- transform(sample$data, w = replace(w, 2, NA), g = gl(10, 15))
  sample$data$exposure <- shares %*% model.matrix(~., q)
  sample$args$shares[2, 3] <- NA
  sample$formula <- y ~ w | g | x ~ z
  extra <- list(weights = ~size, subset = -(5:9))
  sample$args <- c(sample$args, extra)
  model <- on_sample(shift_share, sample, shock_controls = q)
  rows <- do.call(iv_model, c(list(y ~ w + exposure | g | x ~ z, sample$data), extra))
  expect_relative(coef(model)[["x"]], coef(rows)[["x"]])
  sums <- with(model$rotemberg, c(sum(weight), sum(weight * estimate)))
  expect_relative(sums, c(1, coef(rows)[["x"]]))
  expect_identical(nobs(model), 30L)

  sample$args$shocks <- NULL
  akm <- on_sample(akm_confset, sample)
  data <- sample$data[-c(2, 5:9), ]
  shares <- shares[-c(2, 5:9), ]
  left <- function(v) resid(lm(v ~ w + g, data, weights = size))
  implied <- coef(lm(left(data$z) ~ 0 + shares, weights = data$size))
  scores <- implied * crossprod(shares, data$size * left(data$y - akm$estimate * data$x))
  expect_relative(akm$std.error, sqrt(sum(scores^2)) / sum(data$size * left(data$z) * data$x))
  expect_near(set_p_values(akm, akm$intervals), c(0.05, 0.05), 1e-9)
})

test_that("shares in every form, matched by name, and from a fit give the same model", {
  skip_if_not_installed("Matrix")
  skip_if_not_installed("AER")
  sample <- design()
  data <- transform(sample$data, town = rep(1:75, 2), year = rep(1:2, each = 75))
  data$w[[4]] <- NA
  rownames(data) <- paste0("r", 1:150)
  shares <- sample$args$shares
  shocks <- stats::setNames(sample$args$shocks, paste0("s", 1:30))
  cluster <- rep(1:15, 2)
  model <- function(shares, x = y ~ w | x | z, ...) {
    quietly(shift_share(x, data, shares = shares, shocks = shocks, shock_cluster = cluster, ...))
  }
  right <- model(shares)
  named <- `dimnames<-`(shares, list(rownames(data), names(shocks)))
  at <- which(shares > 0, arr.ind = TRUE)[rev(seq_len(sum(shares > 0))), ]
  keyed <- data[at[, 1], c("town", "year")]
  keyed[c("sic", "share")] <- list(names(shocks)[at[, 2]], shares[at])
  forms <- list(
    Matrix::Matrix(shares, sparse = TRUE),
    methods::as(Matrix::Matrix(named, sparse = TRUE), "TsparseMatrix"),
    named[150:1, 30:1], as.data.frame(named)[150:1, ], shares[-4, ], keyed,
    data.frame(row = at[, 1], sic = factor(keyed$sic), part = shares[at])
  )
  for (form in forms) {
    expect_same_model(model(form), right)
  }
  fit <- AER::ivreg(y ~ x + w | z + w, data = data)
  from_fit <- quietly(shift_share(fit, shares = shares, shocks = shocks, shock_cluster = cluster))
  expect_same_model(from_fit, right)
  error <- function(shares) akm_confset(fit, shares = shares)$std.error
  expect_relative(error(keyed), error(shares))
})

test_that("every test, report, table and influence works on the model, also once saved", {
  sample <- design()
  sample$args$shares <- cbind(sample$args$shares, 0)
  sample$args$shocks <- c(sample$args$shocks, 5)
  model <- unserialize(serialize(on_sample(shift_share, sample), NULL))
  for (f in c(ar_confset, clr_confset, k_confset, tf_confset, exclusion_confset, s_confset)) {
    expect_s3_class(f(model), "iv_confset")
  }
  expect_identical(iv_table(model)["Rows", 1], "30")
  expect_snapshot(iv_report(model))
  kept <- as.data.frame(model$shock_rows[c("outcome", "regressor", "shocks", "exposure")])
  refit <- iv_model(outcome ~ regressor | shocks, kept[-3, ], weights = exposure, vcov = "HC1")
  units <- iv_influence(iv_report(model))$units
  expect_relative(units$p.value[units$unit == 3], ar_test(refit)$p.value)
  labels <- unlist(lapply(drawn(plot(model), "text"), `[[`, 2))
  expect_true(which.max(abs(model$rotemberg$weight)) %in% labels)
  akm <- akm_confset(y ~ w | x | z, sample$data, shares = sample$args$shares)
  expect_near(drawn_bars(plot(akm))[2, c(1, 3)], akm$intervals, 0.01 * diff(c(akm$intervals)))
})

test_that("complete shares change nothing, even when they are rounded", {
  sample <- design(density = 1)
  sample$args$shares <- signif(prop.table(sample$args$shares, 1), 7)
  sample$data$z <- drop(sample$args$shares %*% sample$args$shocks)
  model <- on_sample(shift_share, sample)
  expect_relative(coef(model)[["x"]], coef(iv_model(y ~ w | x | z, sample$data))[["x"]], 1e-5)
  expect_no_match(printed(model), "own estimate")
})

test_that("the recommended set keeps its level where that of the rows does not", {
  withr::local_seed(1)
  missed <- rowMeans(replicate(120, {
    sample <- shift_share_sample(300, 30, density = 0.1)
    p <- c(
      ar_test(on_sample(shift_share, sample), dist = "bootstrap", draws = 199)$p.value,
      ar_test(sample$formula, sample$data, vcov = "HC1")$p.value
    )
    p < 0.05
  }))
  expect_lte(missed[[1]], 0.05 + 3 * sqrt(0.05 * 0.95 / 120))
  expect_gt(missed[[2]], 0.2)
})

test_that("bad shares and shocks get a message that names the cause", {
  sample <- design()
  s <- sample$args$shares
  g <- sample$args$shocks
  bad <- function(pattern, shares = s, shocks = g, ...) {
    sample$args <- list(shares = shares, shocks = shocks, ...)
    expect_input_error(on_sample(shift_share, sample), pattern)
  }
  bad("does not give the instrument `z`.*order", shocks = rev(g))
  bad("only in scale", shocks = 100 * g)
  bad("transposed", t(s))
  bad("149 rows and the data 150", s[-1, ])
  bad("29 entries. It needs one for each of the 30 shocks", shocks = g[-1])
  bad("negative, missing", replace(s, 5, -0.1))
  bad("negative, missing", replace(s, 5, NA))
  bad("has none or several for `30`", `colnames<-`(s, 1:30), stats::setNames(g, 0:29))
  bad("`shock_cluster` has 3 entries", shock_cluster = 1:3)
  bad("`shock_controls` has a missing", shock_controls = c(NA, 2:30))
  bad("too few shocks", shock_controls = factor(c(1, 1:29)))
  bad("two rows for one place", data.frame(row = c(1, 1), sector = 2, share = 0.5))
  bad("no row `151`", data.frame(row = 151, sector = 2, share = 0.5))
  bad("`vcov` must be one of", vcov = "iid")
  bad("`shock_cluster`", cluster = ~w)
  akm <- function(shares) akm_confset(y ~ x | z, sample$data, shares = shares)
  expect_input_error(akm(cbind(s, s[, 1] + s[, 2])), "full column rank.*`31`")
  expect_input_error(akm(s[150:1, ]), "No shocks make")
  expect_input_error(akm(s[, 1:2]), "too few shocks")
  expect_input_error(akm_confset(y ~ x | z + w, sample$data, shares = s), "one instrument")
})

test_that("sparse shares of more places than one band give the long form's model", {
  skip_if_not_installed("Matrix")
  withr::local_seed(1)
  n <- 70000
  long <- data.frame(
    row = rep(seq_len(n), 2), shock = sample(15, 2 * n, TRUE) + rep(c(0, 15), each = n)
  )
  long$share <- runif(2 * n)
  shares <- Matrix::sparseMatrix(long$row, long$shock, x = long$share)
  shocks <- rnorm(30)
  data <- data.frame(z = as.vector(shares %*% shocks), u = rnorm(n))
  data <- transform(data, x = z + u + rnorm(n), y = z + u)
  model <- function(shares) quietly(shift_share(y ~ x | z, data, shares = shares, shocks = shocks))
  expect_relative(model(shares)$rotemberg$weight, model(long)$rotemberg$weight)
  expect_same_model(model(shares), model(long))
})

test_that("whatever has an entry for each shock is matched by name, in any shape or origin", {
  sample <- withr::with_seed(1, shift_share_sample(150, 30))
  shares <- sample$args$shares
  names <- paste0("s", 1:30)
  shocks <- stats::setNames(sample$args$shocks, names)
  month <- stats::setNames(rep(1:5, 6) + shocks / 2, names)
  slope <- function(shares, shocks, controls) {
    sample$args <- list(shares = shares, shocks = shocks, shock_controls = controls)
    coef(on_sample(shift_share, sample))[["x"]]
  }
  expected <- slope(shares, unname(shocks), unname(month))
  long <- data.frame(row = 1:150, sector = rep(names, each = 150), share = c(shares))
  expect_relative(
    c(
      slope(shares, shocks, rev(month)), slope(shares, shocks, 2e7 + month),
      slope(long, tapply(shocks, names, mean), data.frame(month)),
      slope(long, data.frame(shocks), as.Date("2020-01-01") + unname(month)),
      slope(`colnames<-`(shares, names), cbind(rev(shocks)), cbind(month))
    ),
    rep(expected, 5), 1e-6
  )
  akm <- function(shares, ...) akm_confset(y ~ w | x | z, sample$data, shares = shares, ...)
  wide <- akm(shares, shock_controls = unname(month))
  expect_equal(akm(long, shock_controls = rev(month))$intervals, wide$intervals)
  expect_input_error(akm(long, shock_controls = unname(month)), "needs those names too")
  long$sector <- match(long$sector, names)
  expect_equal(akm(long, shock_controls = unname(month))$intervals, wide$intervals)
  expect_input_error(akm(data.frame(zone = 1001:1150, shares)), "`zone`, which holds ids")
  expect_input_error(slope(shares, cbind(shocks, shocks), NULL), "In a panel")
})

test_that("AKM refuses designs where its set is too short, and shift_share() takes them", {
  sample <- withr::with_seed(1, shift_share_sample(150, 30))
  sample$data$place <- 1:75
  sample$formula <- y ~ 1 | place | x ~ z
  expect_s3_class(on_sample(shift_share, sample), "iv_shift_share")
  sample$args$shocks <- NULL
  expect_input_error(on_sample(akm_confset, sample), "75 for 150 rows. Use shift_share")
  wide <- withr::with_seed(1, shift_share_sample(40, 60))
  wide$args$shocks <- NULL
  expect_input_error(on_sample(akm_confset, wide), "as many rows as shocks.*shift_share")
})
