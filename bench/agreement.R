# Fits random models to random data with mgcv or lme4, one JSON line each, for agreement.mjs.
# Usage: Rscript bench/agreement.R RUNS OUTPUT
suppressMessages({
  library(mgcv)
  library(lme4)
})
arguments <- commandArgs(TRUE)
output <- file(arguments[2], "w")

shapes <- list(
  function(x) 2 * sin(pi * x), function(x) exp(2 * x), function(x) 0 * x, function(x) 3 * x,
  function(x) 0.2 * x^11 * (10 * (1 - x))^6 + 10 * (10 * x)^3 * (1 - x)^10, function(x) sin(12 * x)
)
smooth_models <- c(
  "s(a) + s(b) + s(c)", "s(a, bs='cr') + s(b, bs='ps') + s(c, k=15) + s(g, bs='re')", "te(a, b) + s(c)",
  "s(a) + s(b) + ti(a, b)", "f + s(a, by=f) + s(b)", "s(a) + s(b, g, bs='fs', m=1, k=5)", "s(a, b) + c",
  "s(a) + s(g, bs='re') + s(b, g, bs='re') + s(f, bs='re')"
)
mixed_models <- c("a + (a | g)", "a + b + (a + b | g)", "f + (f | g)", "a + (a || g) + (1 | g:f)", "a + (b | g) + (1 | f)")
families <- list(gaussian = gaussian(), binomial = binomial(), poisson = poisson(), gamma = Gamma(log), "binomial(probit)" = binomial(probit))

simulate <- function(family) {
  n <- sample(c(120, 250, 500), 1)
  correlation <- sample(c(0, 0.7), 1)
  common <- rnorm(n)
  covariate <- function() round(pnorm(sqrt(correlation) * common + sqrt(1 - correlation) * rnorm(n)), 4)
  d <- data.frame(a = covariate(), b = covariate(), c = covariate())
  d$f <- factor(sample(c("p", "q", "r"), n, TRUE))
  d$g <- factor(paste0("g", sample(12, n, TRUE)))
  effect <- function() rnorm(12, sd = sample(c(0, 0.5, 2), 1))[d$g]
  eta <- Reduce(`+`, lapply(d[1:3], function(x) sample(shapes, 1)[[1]](x))) + effect() + effect() * d$a + rnorm(n, sd = 1e-3)
  eta <- (eta - mean(eta)) / sd(eta) * sample(c(0.3, 1, 1.5), 1)
  mu <- family$linkinv(eta)
  d$y <- signif(switch(family$family, gaussian = rnorm(n, mu), binomial = rbinom(n, 1, mu), poisson = rpois(n, mu), Gamma = rgamma(n, 3, 3 / mu)), 6)
  d
}

for (run in seq_len(as.integer(arguments[1]))) {
  set.seed(run)
  is_mixed <- run %% 4 == 0
  name <- if (is_mixed) "gaussian" else sample(names(families), 1)
  data <- simulate(families[[name]])
  formula <- paste("y ~", sample(if (is_mixed) mixed_models else smooth_models, 1))
  if (is_mixed) {
    model <- suppressMessages(suppressWarnings(lmer(as.formula(formula), data)))
    result <- list(peer = "lme4", score = REMLcrit(model) / 2, eta = fitted(model), unit = rep(sigma(model), nrow(data)))
  } else {
    model <- suppressWarnings(gam(as.formula(formula), families[[name]], data, method = "REML"))
    link <- predict(model, se.fit = TRUE)
    result <- list(peer = "mgcv", score = model$gcv.ubre, eta = link$fit, unit = link$se.fit)
  }
  numbers <- lapply(result[-1], as.numeric)
  record <- c(list(run = run, peer = result$peer, formula = formula, family = name, data = as.list(data)), numbers)
  writeLines(jsonlite::toJSON(record, auto_unbox = TRUE, digits = NA), output)
}
close(output)
