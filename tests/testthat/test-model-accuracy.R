# The AR statistic for beta0 = 0.3 and 2SLS, by Householder QR.
by_qr <- function(y, x, w, z) {
  full <- qr(cbind(w, z), tol = 1e-12)
  controls <- qr(w, tol = 1e-12)
  squares <- function(qr) sum(qr.resid(qr, y - 0.3 * x)^2)
  fitted <- qr.resid(controls, qr.fitted(full, x))
  c(
    (squares(controls) / squares(full) - 1) * (length(y) - full$rank) / ncol(z),
    sum(fitted * y) / sum(fitted * x)
  )
}

ours <- function(...) {
  model <- iv_model(..., vcov = "iid")
  c(ar_test(model, beta0 = 0.3)$statistic, coef(model)[["x"]])
}

test_that("raw polynomials in the year agree with QR", {
  local_textbook()
  data <- transform(example_data(30000), year = 1990 + year %% 31)
  z <- cbind(data$z1, data$z2)
  centred <- data$year - 2005
  expect_relative(
    ours(y ~ year + I(year^2) | x | z1 + z2, data),
    by_qr(data$y, data$x, cbind(1, centred, centred^2), z), 1e-9
  )
  cubic <- by_qr(data$y, data$x, cbind(1, centred, centred^2, centred^3), z)
  expect_relative(ours(y ~ year + I(year^2) + I(year^3) | x | z1 + z2, data), cubic, 1e-7)
  for (type in c("HC1", "HC3")) {
    expect_same_model(
      iv_model(y ~ year + I(year^2) + I(year^3) | x | z1 + z2, data, vcov = type),
      iv_model(y ~ poly(year, 3) | x | z1 + z2, data, vcov = type),
      1e-7
    )
  }
})

test_that("an offset of 1e6 in any column changes nothing", {
  data <- example_data(5000)
  for (formula in list(one_x, y ~ 0 + f + w | x | z1 + z2, y ~ f * w | x | h * z1)) {
    for (column in c("y", "x", "w", "z1")) {
      moved <- data
      moved[[column]] <- moved[[column]] + 1e6
      expect_same_model(iv_model(formula, moved), iv_model(formula, data), 1e-7)
      expect_same_model(
        iv_model(formula, moved, cluster = firm),
        iv_model(formula, data, cluster = firm),
        1e-7
      )
    }
  }
})

test_that("ranks are lm()'s on both sides of its tolerance", {
  data <- example_data(3000)
  for (size in 10^-c(3, 5, 6, 8, 10, 14)) {
    data$near <- data$z1 + data$w + size * data$z3
    model <- iv_model(y ~ w | x | z1 + near + z2, data)
    expect_equal(ar_test(model)$parameter[["df1"]], lm(y ~ w + z1 + near + z2, data)$rank - 2)
    same <- if (size > 1e-7) one_x else y ~ w | x | z1 + z2
    expect_same_model(model, iv_model(same, data), 1e-7)
  }
})

test_that("nested factors lose exactly the columns that lm() drops", {
  local_textbook()
  data <- transform(example_data(3000), judge = factor(firm), court = factor(firm %% 12))
  model <- iv_model(y ~ court + w | x | judge, data, weights = wt)
  full <- lm(y ~ court + w + judge, data, weights = wt)
  expect_identical(model$dropped$instruments, names(which(is.na(coef(full)))))
  expect_relative(
    ar_test(model)$statistic, anova(lm(y ~ court + w, data, weights = wt), full)$F[[2]]
  )
})

test_that("wide dense designs agree with QR", {
  local_textbook()
  data <- example_data(900)
  data$many <- withr::with_seed(2, matrix(rnorm(900 * 260), 900))
  expect_relative(
    ours(y ~ many | x | z1 + z2, data),
    by_qr(data$y, data$x, cbind(1, data$many), cbind(data$z1, data$z2)), 1e-10
  )
})

test_that("results do not depend on units, row order or the instruments' basis", {
  data <- example_data()
  everything <- function(data, type, ratio = 1) {
    model <- iv_model(one_x, data, vcov = type)
    joint <- iv_model(two_x, data, vcov = type)
    sets <- c(pieces(ar_confset(model)), pieces(k_confset(model)), pieces(clr_confset(model)))
    c(
      c(
        sets, unlist(proj_ci(joint, parm = "x")[2:3]),
        unlist(proj_ci(model, parm = c("x", "w"))[1, 2:3])
      ) /
        ratio,
      unlist(girtest(model)[c("bias", "size")]), wright_id(model, dist = "chisq")$statistic,
      first_stage(model)$overidentification, k_test(joint)$statistic
    )
  }
  for (type in c("iid", "HC1")) {
    expected <- everything(data, type)
    expect_relative(everything(data[order(data$time), ], type), expected)
    expect_relative(
      everything(transform(data, z1 = z1 + 3 * z2 - w, z3 = 7 - z3 + z1), type), expected
    )
    for (unit in c(1e-8, 1e8)) {
      expect_relative(
        everything(transform(data, x = x * unit, z2 = z2 * unit), type, 1 / unit), expected
      )
      expect_relative(
        everything(transform(data, y = y * unit, w = w / unit, x2 = x2 / unit), type, unit),
        expected
      )
    }
  }
})

test_that("a close fit does not cancel", {
  data <- example_data()
  for (type in c("iid", "HC1")) {
    for (invert in list(ar_confset, k_confset, clr_confset)) {
      moved <- invert(one_x, transform(data, y = y + 1e5 * x), vcov = type)
      expect_relative(pieces(moved) - 1e5, pieces(invert(one_x, data, vcov = type)), 1e-7)
    }
  }
})

test_that("critical values and tails are right at any degrees of freedom", {
  for (df2 in c(1, 7, 1e3, 1e6, 1e9, 1e12)) {
    for (df1 in c(1, 2, 29, 5000)) {
      for (level in c(0.05, 0.95, 1 - 1e-10)) {
        critical <- f_critical(level, df1, df2)
        # pf() switches to a chi-square approximation at large degrees of freedom; pbeta() does not.
        x <- df1 * critical / (df1 * critical + df2)
        tail <- if (x < 0.5) {
          pbeta(x, df1 / 2, df2 / 2, lower.tail = FALSE)
        } else {
          pbeta(df2 / (df1 * critical + df2), df2 / 2, df1 / 2)
        }
        expect_relative(c(tail, f_tail(critical, df1, df2)), rep(1 - level, 2), 1e-9)
      }
    }
  }
})

test_that("Angrist and Krueger's designs reproduce, with 28 instruments beside age", {
  local_textbook()
  data <- reference_csv("data", "angrist_krueger_1980.csv.xz")
  data[c("qob", "yob", "division")] <- lapply(data[c("qob", "yob", "division")], factor)
  model <- iv_model(
    lwage ~ age + I(age^2) + married + black + smsa + yob + division | education | qob:yob,
    data
  )
  expect_equal(ar_test(model)$parameter[["df1"]], 28)
  # From qr() on orthogonal polynomials in age.
  expect_near(pieces(ar_confset(model)), c(-0.4414742465, 0.4904375575), 1e-9)
  expect_near(glance(model)$statistic.cragg.donald, 1.61307, 5.1e-6)
  estimate <- function(formula) unlist(tidy(iv_model(formula, data))[2, 2:3])
  expect_near(estimate(lwage ~ yob | education | qob:yob), c(0.0891, 0.0161), 5.1e-5)
  expect_near(
    estimate(lwage ~ yob + sob | education | qob:yob + qob:sob), c(0.092818, 0.009302), 5.1e-7
  )
})
