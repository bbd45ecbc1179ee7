# mgcv's gam and bam, and lme4. See smoothkit.mjs for what a runner takes and prints.
case <- jsonlite::fromJSON(commandArgs(TRUE)[1])
package <- if (case$peer == "lme4") "lme4" else "mgcv"
suppressMessages(library(package, character.only = TRUE))
data <- read.csv(case$file, stringsAsFactors = TRUE)
is_cox <- case$family == "cox"
formulas <- lapply(sub("Surv(time, event)", "time", sub("^sigma", "", case$formula), fixed = TRUE), as.formula, env = globalenv())
has_scale <- length(formulas) > 1
formula <- if (has_scale) formulas else formulas[[1]]

fit <- switch(case$peer,
  gam = function() {
    if (is_cox) return(gam(formula, cox.ph(), data, weights = event, method = "REML"))
    gam(formula, if (has_scale) gaulss(b = 0) else case$family, data, method = "REML")
  },
  bam = function() bam(formula, case$family, data, discrete = TRUE, nthreads = case$ownThreads),
  lme4 = function() lmer(formula, data, control = lmerControl(calc.derivs = FALSE))
)
times <- system.time(model <- suppressWarnings(fit()))[["elapsed"]]
peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
while (sum(times) < case$repeatSeconds) times <- c(times, system.time(suppressWarnings(fit()))[["elapsed"]])

is_mixed <- case$peer == "lme4"
predictor <- if (is_mixed) fitted(model) else as.matrix(model$linear.predictors)[, 1]
errors <- predictor - (data[[case$truthColumn]] + case$truth[1]) * case$truth[2]
if (is_cox) errors <- errors - mean(errors)
cat(jsonlite::toJSON(auto_unbox = TRUE, digits = NA, null = "null", list(
  version = paste(package, packageVersion(package)),
  times = I(times),
  bytes = 1024 * as.numeric(gsub("\\D", "", peak)),
  iterations = switch(case$peer, gam = model$outer.info$iter, bam = model$iter, lme4 = model@optinfo$feval),
  coefficients = if (is_mixed) sum(getME(model, "p"), getME(model, "q")) else length(coef(model)),
  error = if (!is.null(case$truth)) sqrt(mean(errors^2))
)))
