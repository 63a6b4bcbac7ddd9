# The README's example: does a third child make mothers work less? Given a file name, it also
# draws the README's plot there.

library(girtest)
data("Fertility", package = "AER")
fit <- AER::ivreg(
  work ~ morekids +
    age +
    afam +
    hispanic +
    other |
    gender1 * gender2 + age + afam + hispanic + other,
  data = Fertility
)
report <- iv_report(fit)
print(report)

for (file in commandArgs(TRUE)) {
  png(file, width = 1300, height = 780, res = 170)
  par(mar = c(5, 4.5, 2, 1))
  plot(report)
  invisible(dev.off())
}
