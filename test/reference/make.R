# Writes test/reference/results from mgcv, lme4 and survival (Debian: r-cran-mgcv, r-cran-lme4, r-cran-survival, r-cran-spam, r-cran-jsonlite).
# Run from the project's root: Rscript test/reference/make.R
suppressMessages({
  library(mgcv)
  library(lme4)
  library(survival)
})
# mgcv stops its Lanczos iterations early enough to move a REML score by 0.001.
lanczos <- slanczos
assignInNamespace("slanczos", function(A, k, kl) lanczos(A, k, kl, tol = 1e-14), "mgcv")
source("test/reference/store.R")
source("test/reference/data.R")
source("test/reference/cases.R")

# Twelve of the fitted rows, then two with covariates beyond the fitted range.
new_rows <- function(data, case) {
  rows <- data[1:14, ]
  if (!identical(case$link, "inverse-squared")) rows$x[13:14] <- c(-0.08, 1.1)
  rows
}

r_family <- function(case) {
  make <- switch(case$family, gamma = Gamma, "inverse-gaussian" = inverse.gaussian, get(case$family))
  if (is.null(case$link)) make() else make(link = sub("inverse-squared", "1/mu^2", case$link))
}

# logLik() reads a gamma's weights as frequencies, and is not the inverse Gaussian's density at any one scale.
log_likelihood <- function(model, case) {
  y <- model$y
  mu <- fitted(model)
  scale <- model$reml.scale / model$prior.weights
  switch(case$family,
    gamma = sum(dgamma(y, 1 / scale, scale = mu * scale, log = TRUE)),
    "inverse-gaussian" = -sum(log(2 * pi * scale * y^3) + (y - mu)^2 / (scale * y * mu^2)) / 2,
    as.numeric(logLik(model))
  )
}

# The corrected edf and errors exist under REML and ML alone.
inference <- function(model, rows) {
  tests <- summary(model)
  corrected <- if (!is.null(model$edf2)) as.matrix(predict(model, rows, se.fit = TRUE, unconditional = TRUE)$se.fit)[, 1]
  list(
    added = if (!is.null(corrected)) sum(model$edf2 - model$edf), correctedErrors = as.numeric(corrected),
    smoothPValues = I(as.numeric(tests$s.pv)), termPValues = I(as.numeric(tests$pTerms.pv))
  )
}

fit_mgcv <- function(case) {
  data <- sets[[case$data]]
  data$prior <- if (is.null(case$weights)) 1 else data[[case$weights]]
  control <- gam.control(epsilon = 1e-10, newton = list(conv.tol = 1e-9))
  model <- gam(as.formula(c(case$theirs, case$formula)[1]), r_family(case), data,
    weights = prior, knots = case$knots, control = control,
    method = switch(c(case$method, "reml")[1], reml = "REML", ml = "ML", gcv = "GCV.Cp"), select = isTRUE(case$select), gamma = c(case$gamma, 1)[1], drop.unused.levels = FALSE
  )
  rows <- new_rows(data, case)
  link <- predict(model, rows, se.fit = TRUE)
  fixed <- seq_len(model$nsdf)
  c(case, inference(model, rows), list(
    x = rows$x, eta = as.numeric(link$fit), se = as.numeric(link$se.fit),
    edf = sum(model$edf), scale = model$sig2, score = as.numeric(model$gcv.ubre), deviance = model$deviance,
    devianceExplained = 1 - model$deviance / model$null.deviance, logLikelihood = log_likelihood(model, case),
    sp = I(as.numeric(if (is.null(model$full.sp)) model$sp else model$full.sp)),
    smoothEdf = I(sapply(model$smooth, function(s) sum(model$edf[s$first.para:s$last.para]))),
    names = I(names(coef(model))[fixed]), coefficients = I(as.numeric(coef(model)[fixed])),
    errors = I(sqrt(diag(model$Vp))[fixed]), pValues = I(as.numeric(summary(model)$p.pv))
  ))
}

fit_distribution <- function(case) {
  data <- sets$distributions
  data$prior <- if (is.null(case$weights)) 1 else data[[case$weights]]
  formulas <- lapply(sub("^sigma", "", case$formulas), as.formula, env = environment())
  control <- gam.control(epsilon = 1e-10, newton = list(conv.tol = 1e-9))
  model <- gam(if (length(formulas) > 1) formulas else formulas[[1]], case$theirs, data, weights = prior, method = "REML", control = control)
  link <- lapply(predict(model, data[1:14, ], se.fit = TRUE), as.matrix)
  units <- c(1, if (is.null(case$twice)) 1 else 2)[seq_len(ncol(link$fit))]
  predictors <- Map(function(unit, k) list(eta = link$fit[, k] / unit, se = link$se.fit[, k] / unit), units, seq_along(units))
  # The score depends on the units of the unpenalized coefficients: here sigma's intercept and one slope.
  score <- as.numeric(model$gcv.ubre) + if (is.null(case$twice)) 0 else 2 * log(2)
  # multinom() adds 1 to the log-likelihood of each row in the first category.
  surplus <- if (case$family == "multinomial") sum(model$y == 0) else 0
  result <- list(
    formulas = c(if (is.null(case$ours)) case$formulas else case$ours, case$more), family = case$family,
    weights = if (is.null(case$ours)) case$weights, predictors = predictors, edf = sum(model$edf), score = score + surplus,
    logLikelihood = as.numeric(logLik(model)) - surplus, constants = I(if (is.null(case$constants)) numeric() else case$constants(model))
  )
  c(result[setdiff(names(result), case$lacks)], inference(model, data[1:14, ]))
}

fit_cox <- function(case) {
  data <- sets$distributions
  data$prior <- if (is.null(case$weights)) 1 else data[[case$weights]]
  model <- coxph(as.formula(case$formula), data, weights = prior, ties = case$ties, robust = FALSE, eps = 1e-11)
  times <- c(2.5, 10, 25)
  curves <- lapply(1:4, function(row) summary(survfit(model, data[row, ]), times = times))
  c(case, list(
    coefficients = coef(model), errors = sqrt(diag(vcov(model))), logLikelihood = model$loglik[2], times = times,
    survival = t(sapply(curves, `[[`, "surv")), survivalErrors = t(sapply(curves, `[[`, "std.err")),
    martingale = residuals(model, "martingale")[1:30], deviance = residuals(model, "deviance")[1:30]
  ))
}

fit_censored <- function(case) {
  model <- survreg(as.formula(case$formula), sets$distributions, dist = case$dist, rel.tolerance = 1e-12)
  c(case[c("formula", "family")], list(
    coefficients = coef(model), errors = sqrt(diag(vcov(model)))[1:3], sigma = case$sigma(model$scale), logLikelihood = model$loglik[2],
    quantiles = predict(model, sets$distributions[1:4, ], type = "quantile", p = 0.9)
  ))
}

# bam() takes the correlation as given, so its REML score is also minimized over that.
fit_serial <- function(formula) {
  data <- sets$serial
  at <- function(rho) bam(as.formula(formula), data = data, weights = w, rho = rho, AR.start = t == 1, method = "REML")
  best <- optimize(function(rho) at(rho)$gcv.ubre, c(0.01, 0.95), tol = 1e-7)$minimum
  lapply(c(given = 0.4, estimate = best), function(rho) {
    model <- at(rho)
    link <- predict(model, data[1:14, ], se.fit = TRUE)
    errors <- sqrt(data$w) * (data$y - fitted(model))
    whitened <- ifelse(data$t == 1, errors, (errors - rho * c(0, head(errors, -1))) / sqrt(1 - rho^2))
    list(
      rho = rho, eta = as.numeric(link$fit), se = as.numeric(link$se.fit), edf = sum(model$edf), scale = model$sig2,
      whitened = as.numeric(whitened)[25:35]
    )
  })
}

maximum_likelihood <- function(restricted) {
  model <- refitML(restricted, control = list(rhoend = 1e-10))
  list(score = -as.numeric(logLik(model)), scale = sigma(model)^2)
}

fit_lme4 <- function(formula) {
  # lmer() can stop short at a singular covariance, so it also starts from the best of some searches of its criterion.
  criterion <- lmer(as.formula(formula), sets$mixed, devFunOnly = TRUE)
  size <- length(environment(criterion)$lower)
  searches <- replicate(5, optim(runif(size), criterion, method = "L-BFGS-B", lower = environment(criterion)$lower), FALSE)
  start <- searches[[which.min(sapply(searches, `[[`, "value"))]]$par
  control <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10), check.conv.singular = "ignore")
  model <- lmer(as.formula(formula), sets$mixed, start = start, control = control)
  components <- as.data.frame(VarCorr(model))
  is_sd <- is.na(components$var2) & components$grp != "Residual"
  list(
    formula = formula, score = REMLcrit(model) / 2, scale = sigma(model)^2, fitted = as.numeric(fitted(model))[1:14],
    coefficients = I(as.numeric(fixef(model))), errors = I(as.numeric(sqrt(diag(as.matrix(vcov(model)))))),
    sds = I(sort(components$sdcor[is_sd])), correlations = I(sort(components$sdcor[!is.na(components$var2)])),
    isSingular = isSingular(model), ml = maximum_likelihood(model)
  )
}

check_fit <- function() {
  formula <- "time ~ f + s(x) + s(z) + s(I(x + z^2), k=5) + s(subject, bs='re')"
  model <- gam(as.formula(formula), Gamma("log"), sets$mixed, method = "REML")
  fixed <- gam(y ~ f + s(x) + s(z) + s(I(x + z^2), k = 5), data = sets$mixed, method = "REML")
  random <- gam(y ~ s(x) + s(subject, bs = "re") + s(u, subject, bs = "re"), data = sets$mixed, method = "REML")
  capture.output(components <- gam.vcomp(random))
  list(
    formula = formula, deviance = residuals(model, "deviance")[1:20], concurvity = concurvity(fixed)[1:2, -1],
    components = components[2:3, ], smoothingCovariance = sp.vcov(random, reg = 0)[1:3, 1:3]
  )
}

# lme4 interpolates a profile, and its usual grid is too coarse near a variance of zero.
profile_fits <- function() {
  mixed <- lmer(y ~ x + u + (u | subject) + (1 | item), sets$mixed, REML = FALSE)
  smaller <- lmer(y ~ x + (u | subject) + (1 | item), sets$mixed, REML = FALSE)
  list(
    mixed = suppressMessages(confint(suppressWarnings(profile(mixed, "theta_", delta = 0.1)))), likelihoodRatio = anova(smaller, mixed)[2, "Pr(>Chisq)"],
    logistic = suppressMessages(confint(glm(hit ~ x + f, binomial, sets$mixed[1:60, ])))
  )
}

data(USprecip, package = "spam")
observed <- USprecip[USprecip[, "infill"] == 1, c("lon", "lat", "anomaly")]
write.csv(observed, "test/reference/results/precipitation.csv", row.names = FALSE, quote = FALSE)
write.csv(Pastes, "test/reference/results/pastes.csv", row.names = FALSE, quote = FALSE)
write.csv(Dyestuff2, "test/reference/results/dyestuff.csv", row.names = FALSE, quote = FALSE)

write_results(lapply(mgcv_cases, fit_mgcv), "mgcv")
write_results(lapply(criterion_cases, fit_mgcv), "mgcv", "criteria")
write_results(list(checks = check_fit(), profiles = profile_fits()), "mgcv", "checks")
write_results(lapply(distribution_cases, fit_distribution), "mgcv", "distributions")
write_results(lapply(cox_cases, fit_cox), "survival", "cox")
write_results(lapply(censored_cases, fit_censored), "survival", "censored")
write_results(sapply(serial_cases, fit_serial, simplify = FALSE), "mgcv", "bam")
write_results(sapply(lme4_cases, fit_lme4, simplify = FALSE), "lme4")
