# Writes the answers of dlnm, with mgcv, for exposure-lag surfaces (conda-forge: r-dlnm, r-jsonlite).
# Run from the project's root: Rscript test/reference/dlnm.R
suppressMessages({
  library(dlnm)
  library(mgcv)
})
source("test/reference/store.R")

DAYS <- 500
LAGS <- 0:7
BASELINE <- 10
LEVELS <- c(5, 8, 13, 16)

set.seed(1)
x <- BASELINE + 2.5 * as.numeric(arima.sim(list(ar = 0.5), DAYS))
history <- sapply(LAGS, function(lag) c(rep(BASELINE, lag), head(x, DAYS - lag)))
# High readings act at once, and low ones some days later.
effect <- as.numeric(pmax(history - BASELINE, 0)^2 %*% exp(-LAGS) / 80 + pmax(BASELINE - history, 0) %*% dnorm(LAGS, 4, 1.2) / 8)
z <- rnorm(DAYS)
data <- stored(data.frame(x = x, z = z, y = effect + z / 5 + rnorm(DAYS, sd = 0.2), count = rpois(DAYS, exp(3 + effect + z / 5))), "exposures")

fit_dlnm <- function(case) {
  # dlnm counts the exposure's B-splines without the first, which it leaves out.
  surface <- crossbasis(data$x, lag = max(LAGS), argvar = list(fun = "ps", df = case$k[1] - 1), arglag = list(fun = "ps", df = case$k[2]))
  control <- gam.control(epsilon = 1e-10, newton = list(conv.tol = 1e-9))
  response <- data[[case$response]]
  model <- gam(response ~ surface + z, case$family, data, paraPen = list(surface = cbPen(surface)), method = "REML", control = control)
  ratios <- crosspred(surface, model, at = LEVELS, cen = BASELINE)
  c(case, list(
    lag = length(LAGS), from = BASELINE, to = LEVELS, edf = sum(model$edf), deviance = model$deviance,
    overall = list(estimate = as.numeric(ratios$allfit), se = as.numeric(ratios$allse)),
    byLag = list(estimate = as.numeric(t(ratios$matfit)), se = as.numeric(t(ratios$matse)))
  ))
}

cases <- list(
  counts = list(response = "count", family = "poisson", k = c(7, 6)),
  "counts, on more B-splines" = list(response = "count", family = "poisson", k = c(10, 8)),
  "a normal response" = list(response = "y", family = "gaussian", k = c(8, 5))
)
write_results(lapply(cases, fit_dlnm), "dlnm")
