# Writes uniReg's answers for smooths with one peak (conda-forge: r-unireg, r-jsonlite).
# Run from the project's root: Rscript test/reference/unireg.R
suppressMessages(library(uniReg))
source("test/reference/store.R")

SIGMA <- 0.8
DOSES <- 0:8

# The noise is large, so that the usual penalty's log λ lies within uniReg's range of 3 to 10.
# The curve rises, falls and rises again, so that every constraint binds.
set.seed(1)
x <- rep(DOSES, each = 10)
data <- stored(data.frame(x = x, y = sin(0.85 * x) + rnorm(length(x), sd = SIGMA)), "peaks")

cases <- list(
  free = list(ours = 'shape = "free"', theirs = list(constr = "none")),
  peak = list(ours = 'shape = "peak"', theirs = list(constr = "unimodal")),
  valley = list(ours = 'shape = "valley"', theirs = list(constr = "invuni")),
  rising = list(ours = 'shape = "peak", peak = Inf', theirs = list(constr = "isotonic")),
  "first differences" = list(ours = 'shape = "peak", m = c(2, 1)', theirs = list(constr = "unimodal", ordpen = 1)),
  "quadratic splines" = list(ours = 'shape = "peak", k = 9, m = c(1, 2)', theirs = list(constr = "unimodal", g = 6, k = 2)),
  ridge = list(ours = 'shape = "peak", penalty = "ridge"', theirs = list(constr = "unimodal", penalty = "diag")),
  "Emax target" = list(ours = 'shape = "peak", target = "emax"', theirs = list(constr = "unimodal", penalty = "sigEmax")),
  unpenalized = list(ours = 'shape = "peak", k = 8, fx = TRUE', theirs = list(constr = "unimodal", penalty = "none", g = 4))
)

fit_unireg <- function(case, is_exact = FALSE) {
  known <- list(x = data$x, y = data$y, sigmasq = SIGMA^2, abstol = NULL, tuning = is_exact)
  model <- suppressWarnings(do.call(unireg, c(known, case$theirs)))
  list(
    options = case$ours, method = if (is_exact) "exact" else "approximate", variance = SIGMA^2, lambda = model$lambdaopt,
    curve = as.numeric(predict(model, DOSES))
  )
}

results <- lapply(cases, fit_unireg)
results[["rising, by exact REML"]] <- fit_unireg(cases$rising, is_exact = TRUE)
write_results(results, "uniReg", "unireg")
