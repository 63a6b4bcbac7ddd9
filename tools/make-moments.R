# Computes the moments and models that the vignettes use, from the data under GIRTEST_REFERENCE.
# Usage: Rscript tools/make-moments.R

library(girtest)
read_reference <- function(file) read.csv(file.path(Sys.getenv("GIRTEST_REFERENCE"), "data", file))

census <- read_reference("angrist_evans_1980.csv.xz")
saveRDS(iv_moments(census), "inst/extdata/angrist-evans.rds")

saveRDS(iv_moments(read_reference("card.csv")), "inst/extdata/card.rds")

trade <- with(
  read_reference("frankel_romer_approx.csv"),
  data.frame(
    income = log(income_worker), population = log(workers), area = log(area), trade,
    geography = trade_constructed
  )
)
saveRDS(iv_moments(trade), "inst/extdata/frankel-romer.rds")

countries <- with(
  read_reference("llb_cross_section_approx.csv"),
  data.frame(
    growth,
    credit = log(privo),
    liquidity = log(lly),
    income = log(rgdp60),
    schooling = log(school60),
    government = log(gov),
    trade = log(trade),
    inflation = log1p(inflation),
    premium = log1p(bmp),
    revolutions,
    assassinations,
    english,
    french,
    german
  )
)
saveRDS(iv_moments(countries), "inst/extdata/levine-loayza-beck.rds")

simple <- c("income", "schooling")
policy <- c(simple, "government", "trade", "inflation", "premium")
full <- c(policy, "revolutions", "assassinations")
robust <- lapply(list(Simple = simple, Policy = policy, Full = full), function(controls) {
  controls <- paste(controls, collapse = " + ")
  formula <- as.formula(paste("growth ~", controls, "| credit | english + french + german"))
  iv_model(formula, countries)
})
saveRDS(robust, "inst/extdata/levine-loayza-beck-robust.rds")
