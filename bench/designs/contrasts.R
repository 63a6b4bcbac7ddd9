# Random designs with two to nine regressors, whose true coefficients are zero. They are those of
# separate groups, of horizons that share their clusters, or dense mixtures.

contrast_kinds <- c("Groups", "Horizons", "Dense")

# The `group` and the cluster `id` of each row.
contrast_rows <- function(kind, m) {
  n <- if (kind == "Dense") 400 else m * pick(60, 120)
  clustered <- kind == "Horizons" || pick(TRUE, FALSE)
  id <- if (kind == "Horizons") {
    rep(seq_len(n / m), m)
  } else if (clustered) {
    sample(rep_len(seq_len(pick(25, 50)), n))
  } else {
    seq_len(n)
  }
  group <- if (kind == "Dense") rep(1, n) else rep(seq_len(m), each = n / m)
  list(id = id, group = group, args = if (clustered) list(cluster = ~id) else list(vcov = "HC1"))
}

# A design has mixed `strengths` for its regressors, the weights `w` of the target, and
# `sample(strengths)`. Each regressor has its own scale and endogeneity.
contrast_design <- function(kind, seed) {
  set.seed(1000 * seed + 10 + match(kind, contrast_kinds))
  dense <- kind == "Dense"
  m <- pick(2, 2, 3, 5, 9)
  each <- pick(1, 1, 2)
  rows <- contrast_rows(kind, m)
  id <- rows$id
  noise <- function(share = 0.3) {
    sqrt(share) * rnorm(max(id))[id] + sqrt(1 - share) * rnorm(length(id))
  }
  dummies <- 1 * outer(rows$group, unique(rows$group), "==")
  z <- if (dense) {
    replicate(m * each, noise())
  } else {
    do.call(cbind, replicate(each, noise(if (kind == "Horizons") 1 else 0.3) * dummies, FALSE))
  }
  scales <- exp(rnorm(m) * pick(0.3, 1))
  spread <- if (dense) {
    sqrt(0.5 + 0.5 * z[, 1]^2)
  } else {
    (scales^pick(0, 1, 1))[rows$group] * exp(0.3 * pmin(rowSums(z), 2))
  }
  rho <- pick(0.5, 0.9, 0.99) * if (pick(TRUE, FALSE)) rep(1, m) else sample(c(-1, 1), m, TRUE)
  signals <- apply(z[, seq_len(m)], 2, function(x) {
    x <- x - ave(x, rows$group)
    x * sqrt(mean(replicate(200, sum(x * noise()))^2)) / sum(x^2)
  })
  mixing <- diag(m) + if (dense) matrix(rnorm(m^2, sd = 0.4), m) else 0
  names <- paste0("x.", seq_len(m))
  draw <- function(strengths) {
    u <- noise()
    v <- outer(u, rho) + t(t(replicate(m, noise())) * sqrt(1 - rho^2))
    x <- (t(t(signals) * strengths) + v * if (dense) 1 else dummies) %*% mixing %*% diag(scales)
    data.frame(y = spread * u, x = x, id, z = I(z), dummies = I(dummies))
  }
  list(
    formula = as.formula(paste("y ~ 0 + dummies |", paste(names, collapse = " + "), "| z")),
    args = rows$args, strengths = sample(c(0, 1, 3, 6, 20), m, TRUE), sample = draw,
    w = setNames(pick(c(1, numeric(m - 1)), c(-1, 1, numeric(m - 2)), rep(1 / m, m)), names)
  )
}
