# The works that iv_methods() may cite.

article <- function(authors, year, title, journal, volume, pages) {
  list(
    bibtype = "Article", author = authors, year = year, title = title, journal = journal,
    volume = volume, pages = pages
  )
}

references <- function() {
  list(
    anderson1949 = article(
      c("T. W. Anderson", "Herman Rubin"), 1949,
      paste(
        "Estimation of the Parameters of a Single Equation in a Complete System of",
        "Stochastic Equations"
      ),
      "Annals of Mathematical Statistics", 20, "46--63"
    ),
    andrews2018 = article(
      "Isaiah Andrews", 2018, "Valid Two-Step Identification-Robust Confidence Sets for {GMM}",
      "Review of Economics and Statistics", 100, "337--348"
    ),
    borusyak2022 = article(
      c("Kirill Borusyak", "Peter Hull", "Xavier Jaravel"), 2022,
      "Quasi-Experimental Shift-Share Research Designs", "Review of Economic Studies", 89,
      "181--213"
    ),
    chao2023 = article(
      c("John C. Chao", "Norman R. Swanson", "Tiemen Woutersen"), 2023,
      "Jackknife Estimation of a Cluster-Sample {IV} Regression Model with Many Weak Instruments",
      "Journal of Econometrics", 235, "1747--1769"
    ),
    conley1999 = article(
      "Timothy G. Conley", 1999, "{GMM} Estimation with Cross Sectional Dependence",
      "Journal of Econometrics", 92, "1--45"
    ),
    driscoll1998 = article(
      c("John C. Driscoll", "Aart C. Kraay"), 1998,
      "Consistent Covariance Matrix Estimation with Spatially Dependent Panel Data",
      "Review of Economics and Statistics", 80, "549--560"
    ),
    dufour2007 = article(
      c("Jean-Marie Dufour", "Mohamed Taamouti"), 2007,
      paste(
        "Further Results on Projection-Based Inference in {IV} Regressions with Weak, Collinear",
        "or Missing Instruments"
      ),
      "Journal of Econometrics", 139, "133--153"
    ),
    ganics2021 = article(
      c("Gergely Ganics", "Atsushi Inoue", "Barbara Rossi"), 2021,
      "Confidence Intervals for Bias and Size Distortion in {IV} and Local Projections-{IV} Models",
      "Journal of Business and Economic Statistics", 39, "307--324"
    ),
    guggenberger2012 = article(
      c("Patrik Guggenberger", "Frank Kleibergen", "Sophocles Mavroeidis", "Linchun Chen"), 2012,
      paste(
        "On the Asymptotic Sizes of Subset {Anderson-Rubin} and {Lagrange} Multiplier Tests in",
        "Linear Instrumental Variables Regression"
      ),
      "Econometrica", 80, "2649--2666"
    ),
    kleibergen2002 = article(
      "Frank Kleibergen", 2002,
      "Pivotal Statistics for Testing Structural Parameters in Instrumental Variables Regression",
      "Econometrica", 70, "1781--1803"
    ),
    kleibergen2021 = article(
      "Frank Kleibergen", 2021,
      paste(
        "Efficient Size Correct Subset Inference in Homoskedastic Linear Instrumental",
        "Variables Regression"
      ),
      "Journal of Econometrics", 221, "78--96"
    ),
    kolesar2013 = list(
      bibtype = "Unpublished", author = "Michal Koles\u00e1r", year = 2013,
      title = "Estimation in an Instrumental Variables Model with Treatment Effect Heterogeneity",
      note = "Working paper, Princeton University"
    ),
    lee2022 = article(
      c("David S. Lee", "Justin McCrary", "Marcelo J. Moreira", "Jack Porter"), 2022,
      "Valid t-Ratio Inference for {IV}", "American Economic Review", 112, "3260--3290"
    ),
    moreira2003 = article(
      "Marcelo J. Moreira", 2003, "A Conditional Likelihood Ratio Test for Structural Models",
      "Econometrica", 71, "1027--1048"
    ),
    newey1987 = article(
      c("Whitney K. Newey", "Kenneth D. West"), 1987,
      paste(
        "A Simple, Positive Semi-Definite, Heteroskedasticity and Autocorrelation Consistent",
        "Covariance Matrix"
      ),
      "Econometrica", 55, "703--708"
    ),
    sanderson2016 = article(
      c("Eleanor Sanderson", "Frank Windmeijer"), 2016,
      "A Weak Instrument {F}-Test in Linear {IV} Models with Multiple Endogenous Variables",
      "Journal of Econometrics", 190, "212--221"
    ),
    stock2000 = article(
      c("James H. Stock", "Jonathan H. Wright"), 2000, "{GMM} with Weak Identification",
      "Econometrica", 68, "1055--1096"
    ),
    girtest = list(
      bibtype = "Manual", author = "The girtest developers", year = 2026,
      title = "{girtest}: Inference with Weak Instruments", note = "R package version"
    ),
    girtestaverage = list(
      bibtype = "Manual", author = "The girtest developers", year = 2026,
      title = "The recommended set: a statement of the method",
      note = "Vignette \"average\" of the R package girtest, version"
    )
  )
}

# "Anderson and Rubin 1949".
citation_text <- function(key) {
  work <- references()[[key]]
  if (startsWith(key, "girtest")) {
    return(
      if (key == "girtest") {
        paste("girtest developers", work$year)
      } else {
        "girtest's vignette \"average\""
      }
    )
  }
  names <- sub(".* ", "", work$author)
  last <- length(names)
  paste(
    c(if (last > 1L) paste(toString(names[-last]), "and"), names[[last]], work$year), collapse = " "
  )
}

reference_entry <- function(key, version) {
  work <- references()[[key]]
  if (startsWith(key, "girtest")) {
    work[c("author", "note")] <- list(utils::person(work$author), paste(work$note, version))
  } else {
    work$author <- utils::as.person(paste(work$author, collapse = " and "))
  }
  do.call(utils::bibentry, c(work, key = key))
}
