# Regenerates the papers' Monte Carlo tables, and sets them beside the published figures, which it
# reads from GIRTEST_REFERENCE. Without that it prints our figures alone.
# Usage: Rscript tools/validate.R [wright] [ccapm] [dufour] [stock-yogo]

library(girtest)
source("tests/testthat/helper-papers.R")
options(width = 160)
reference <- Sys.getenv("GIRTEST_REFERENCE")

# The first `rows` by `columns` numbers after `start` in a paper's text.
published_numbers <- function(paper, start, rows, columns, after = start) {
  file <- list.files(file.path(reference, "papers"), paste0("^", paper), full.names = TRUE)
  if (length(file) == 0) {
    return(NULL)
  }
  text <- paste(readLines(file, warn = FALSE, encoding = "UTF-8"), collapse = " ")
  for (marker in unique(c(start, after))) {
    text <- substring(text, regexpr(marker, text, fixed = TRUE) + nchar(marker))
  }
  words <- strsplit(gsub("[(][a-f][)] \\S+ = \\S+ and \\S+ = \\S+", "", text), "\\s+")[[1]]
  numbers <- as.numeric(grep("^-?[0-9]+([.][0-9]+)?$", words, value = TRUE))
  matrix(numbers[seq_len(rows * columns)], rows, byrow = TRUE)
}

# Prints percentages and, for each column, how far they are from the published ones.
compare <- function(title, design, ours, theirs, reps, their_reps, usable = TRUE) {
  cat("\n##", title, "\n\n")
  print(cbind(design, round(ours, 1)), row.names = FALSE)
  if (is.null(theirs)) {
    return(invisible())
  }
  pooled <- pmin(pmax((ours * reps + theirs * their_reps) / (reps + their_reps), 0.2), 99.8)
  gaps <- replace(ours - theirs, !usable, NA)
  errors <- abs(gaps) / sqrt(pooled * (100 - pooled) * (1 / reps + 1 / their_reps))
  cat("\n")
  print(round(
    rbind(
      "cells compared" = colSums(!is.na(gaps)),
      "mean gap" = colMeans(gaps, na.rm = TRUE),
      "largest gap" = apply(abs(gaps), 2, max, na.rm = TRUE),
      "cells beyond 3 errors" = colSums(errors > 3, na.rm = TRUE)
    ),
    1
  ))
  far <- which(errors > 3, arr.ind = TRUE)
  if (nrow(far) > 0) {
    cells <- data.frame(column = colnames(ours)[far[, 2]], ours = ours[far], paper = theirs[far])
    print(cbind(design[far[, 1], ], cells), row.names = FALSE, digits = 3)
  }
}

percentages <- function(design, simulate) {
  100 *
    t(sapply(seq_len(nrow(design)), function(i) {
      result <- do.call(simulate, c(design[i, , drop = FALSE], seed = i))
      stats::setNames(result$rate, result$method)
    }))
}

wright <- function(reps = 20000) {
  design <- expand.grid(k = c(5, 10, 30), rho = c(-0.9, -0.5, 0.5, 0.9), n = c(100, 250, 1000))[3:1]
  pretests <- paste0("pretest_", c("l1", "l2", "f", "stock_yogo"))
  methods <- c("wald", "s", "wright_l1", "wright_l2", "weak_f", "weak_stock_yogo", pretests)
  coverages <- methods %in% c("wald", "s", pretests)
  # The tables hold these values of R squared, not those in their titles.
  for (table in list(c(1, 0), c(3, 0.01), c(4, 0.1), c(5, 0.3))) {
    ours <- percentages(design, function(n, rho, k, seed) {
      simulate_wright(n, k, table[[2]], rho, methods = methods, reps = reps, seed = seed)
    })
    ours[, coverages] <- 100 - ours[, coverages]
    theirs <- published_numbers(
      "003",
      paste0("Table ", table[[1]], ": Monte"),
      36,
      13,
      "F_2\tL_1\tL_2\tF_1\tF_2"
    )
    # The paper's Wald test is one-sided, so its rows with negative rho cannot be compared.
    usable <- !outer(design$rho < 0, methods %in% c("wald", pretests), "&")
    compare(
      paste0("Wright, Table ", table[[1]], ": R2 = ", table[[2]]),
      design,
      ours,
      theirs[, -(1:3)],
      reps,
      1000,
      usable
    )
  }
}

ccapm_replication <- function(seed, n, lags) {
  data <- euler_data(ccapm_simulate(n + 1, seed = seed), lags)
  truth <- c(0.97, 1.3)
  free <- suppressMessages(gmm_model(euler, data, truth))
  # The box of the paper's footnote 13.
  reach <- 30 * sqrt(diag(vcov(free)))
  lower <- unname(pmin(c(-0.5, -5), coef(free) - reach))
  upper <- unname(pmax(c(1.5, 50), coef(free) + reach))
  model <- suppressMessages(gmm_model(euler, data, truth, lower = lower, upper = upper))
  s <- s_test(model, theta0 = truth)
  test <- wright_id(model, dist = "chisq", draws = 1000)
  covers <- function(covariance) mahalanobis(truth, coef(model), covariance) <= qchisq(0.95, 2)
  early <- first_step_covariance(function(theta) euler(theta, data), coef(model), truth)
  c(
    wald = covers(vcov(model)),
    s = s$p.value >= 0.05,
    # Centring the moments' covariance turns S into S / (1 - S / n).
    s_centred = unname(s$statistic / (1 - s$statistic / n)) <= qchisq(0.95, 2 * length(lags) + 2),
    l1 = test$reject[["L1"]],
    wald_early = covers(early),
    l1_early = test$statistic[["L1"]] * sqrt(det(vcov(model)) / det(early)) > test$critical[["L1"]]
  )
}

# The covariance of an `estimate`, with the moments' covariance taken at the first step instead.
# The paper does not say which it uses. Moments are linear in delta, which is concentrated out.
first_step_covariance <- function(moments, estimate, start) {
  means <- function(theta) colMeans(moments(theta))
  best <- function(gamma) {
    b <- -means(c(0, gamma))
    a <- means(c(1, gamma)) + b
    c(sum(a * b) / sum(a^2), gamma)
  }
  objective <- function(gamma) log(sum(means(best(gamma))^2))
  first <- moments(best(nlminb(start[[2]], objective)$par))
  slopes <- apply(1e-5 * diag(2), 2, function(h) (means(estimate + h) - means(estimate - h)) / 2e-5)
  solve(crossprod(slopes, solve(crossprod(first), slopes))) / nrow(first)^2
}

ccapm <- function(reps = as.numeric(Sys.getenv("REPS", "400"))) {
  design <- expand.grid(n = c(100, 250, 1000), set = c("A", "B"))[2:1]
  ours <- 100 *
    t(mapply(
      function(set, n) {
        results <- parallel::mclapply(
          seq_len(reps),
          function(seed) {
            tryCatch(
              ccapm_replication(seed, n, if (set == "A") 1:3 else 1),
              girtest_error = function(error) NULL
            )
          },
          mc.cores = getOption("mc.cores", 2)
        )
        failures <- sum(lengths(results) == 0)
        if (failures > 0) {
          message("Set ", set, ", T = ", n, ": ", failures, " replications gave an error")
        }
        colMeans(do.call(rbind, results))
      },
      design$set,
      design$n
    ))
  theirs <- published_numbers("003", "Table 6: Monte", 6, 7, "L_2\tL_1\tL_2")
  compare("Wright, Table 6", design, ours, theirs[, c(2, 3, 3, 4, 2, 4)], reps, 1000)
}

dufour <- function(reps = 20000) {
  design <- expand.grid(k = c(2:5, 10, 15, 20, 30, 40), n = c(50, 100, 200))[2:1]
  ours <- percentages(design, function(n, k, seed) {
    simulate_irrelevant(n, k, reps = reps, seed = seed)
  })
  # Each block of the published table has its T in front of its fifth row.
  theirs <- published_numbers("002", "Table 2. Empirical", 3, 37, "20")[, -17]
  theirs <- if (!is.null(theirs)) matrix(t(theirs), ncol = 4, byrow = TRUE)[, 2, drop = FALSE]
  compare(
    "Dufour and Taamouti, Table 2, C = 0",
    design,
    cbind(coverage = 100 - drop(ours)),
    theirs,
    reps,
    10000
  )

  design <- expand.grid(rho = c(0.01, 1), k = c(2:5, 10, 20, 40), delta = c(0, 1, 10))[3:1]
  for (table in 8:9) {
    ours <- percentages(design, function(delta, k, rho, seed) {
      simulate_omitted(
        k,
        rho,
        delta,
        instruments = if (table == 8) "fixed" else "random",
        methods = c("ar", "ar_chisq", "k", "lm", "lr", "clr"),
        reps = reps,
        seed = seed
      )
    })
    theirs <- published_numbers("002", paste0("Table ", table, ". Instrument"), 21, 15, "k2")[, -1]
    # Of the paper's two conditional tests, CLR is compared with LR2.
    theirs <- if (!is.null(theirs)) matrix(t(theirs), ncol = 7, byrow = TRUE)[, -6]
    compare(paste("Dufour and Taamouti, Table", table), design, ours, theirs, reps, 1000)
  }
}

stock_yogo_tables <- function() {
  if (reference == "") {
    stop("The Stock-Yogo tables need GIRTEST_REFERENCE.")
  }
  for (measure in c("bias", "size")) {
    cells <- read.csv(file.path(reference, "tables", paste0("stock_yogo_tsls_", measure, ".csv")))
    cells$ours <- stock_yogo_cells(cells, measure)
    cat("\n## Stock and Yogo,", measure, "\n\nLargest relative gap, by number of regressors:\n")
    print(round(tapply(abs(cells$ours / cells$cv - 1), cells$n_endog, max), 3))
    cat("Of", nrow(cells), "cells, those beyond both 4% and 0.6:\n")
    print(cells[abs(cells$ours - cells$cv) > pmax(0.04 * cells$cv, 0.6), ], row.names = FALSE)
  }
}

studies <- list(wright = wright, ccapm = ccapm, dufour = dufour, "stock-yogo" = stock_yogo_tables)
chosen <- if (length(commandArgs(TRUE)) > 0) {
  match.arg(commandArgs(TRUE), names(studies), TRUE)
} else {
  names(studies)
}
for (study in studies[chosen]) {
  study()
}
