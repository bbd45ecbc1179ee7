# Writes scam's answers for smooths with a shape (conda-forge: r-scam, r-jsonlite).
# Run from the project's root: Rscript test/reference/scam.R
suppressMessages(library(scam))
source("test/reference/store.R")

sigmoid <- function(x) plogis(12 * x - 6)
curves <- list(
  mpi = sigmoid, mpd = function(x) -sigmoid(x), cx = function(x) 4 * (x - 0.4)^2 + x^6, cv = function(x) sin(3 * x),
  micx = function(x) x^4 + x / 3, micv = function(x) log1p(9 * x) / 2, mdcx = function(x) exp(-4 * x), mdcv = function(x) -x^3 - x / 3
)

simulate_shapes <- function(n) {
  d <- data.frame(x = runif(n), z = runif(n))
  noise <- function() rnorm(n, sd = 0.15)
  for (code in names(curves)) d[[code]] <- curves[[code]](d$x) + noise()
  within(d, {
    count <- rpois(n, exp(1 + sigmoid(x) + sin(5 * z) / 2))
    amount <- rgamma(n, shape = 6, scale = exp(1.5 * sigmoid(x)) / 6)
    hit <- rbinom(n, 1, plogis(4 * sigmoid(x) - 2))
    rising <- sigmoid(x) * (1 + z^2) + z + noise()
    ridge <- sigmoid(x) * (1 + z) + sin(5 * z) + noise()
  })
}

set.seed(1)
data <- stored(simulate_shapes(150), "shapes")
SHOWN_ROWS <- 14

model_of <- function(formula, family = "gaussian", link = "identity") list(formula = formula, family = family, link = link)
cases <- c(
  sapply(names(curves), function(code) model_of(sprintf("%s ~ s(x, bs = '%s')", code, code)), simplify = FALSE),
  list(
    poisson = model_of("count ~ s(x, bs = 'mpi') + z + I(z^2)", "poisson", "log"),
    gamma = model_of("amount ~ s(x, bs = 'mpi')", "gamma", "log"),
    binomial = model_of("hit ~ s(x, bs = 'mpi')", "binomial", "logit"),
    tedmi = model_of("rising ~ s(x, z, bs = 'tedmi', k = c(5, 5))"),
    tedmd = model_of("I(-rising) ~ s(x, z, bs = 'tedmd', k = c(5, 5))"),
    tesmi1 = model_of("ridge ~ s(x, z, bs = 'tesmi1', k = c(5, 5))"),
    tesmd1 = model_of("I(-ridge) ~ s(x, z, bs = 'tesmd1', k = c(5, 5))"),
    tesmi2 = model_of("ridge ~ s(z, x, bs = 'tesmi2', k = c(5, 5))"),
    tesmd2 = model_of("I(-ridge) ~ s(z, x, bs = 'tesmd2', k = c(5, 5))")
  )
)

fit_scam <- function(case) {
  family <- switch(case$family, gamma = Gamma, get(case$family))(link = case$link)
  control <- scam.control(devtol.fit = 1e-12, steptol.fit = 1e-12, maxit = 1000)
  fit_with <- function(sp) scam(as.formula(case$formula), family, data, sp = sp, control = control)
  chosen <- fit_with(NULL)
  # scam divides each penalty by a constant, so that constant as its sp is a λ of 1 on the plain differences.
  given <- fit_with(chosen$smooth[[1]]$S.scale)
  link <- predict(given, data[seq_len(SHOWN_ROWS), ], se.fit = TRUE)
  c(case, list(
    given = list(deviance = given$deviance, edf = sum(given$edf), eta = as.numeric(link$fit), se = as.numeric(link$se.fit)),
    chosen = list(score = as.numeric(chosen$gcv.ubre), edf = sum(chosen$edf), eta = chosen$linear.predictors[seq_len(SHOWN_ROWS)])
  ))
}

write_results(lapply(cases, fit_scam), "scam")
