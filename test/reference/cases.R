# The reference models. The same formula is given to both programs, unless there is one that is `theirs`.

gam_case <- function(formula, family = "gaussian", link = NULL, data = "mixed", ...) {
  list(formula = formula, family = family, link = link, data = data, ...)
}

field_case <- function(formula) gam_case(formula, data = "spatial", neighbours = list(region = lattice))

mgcv_cases <- list(
  "thin plate" = gam_case("y ~ s(x) + s(z, k=6)"),
  "thin plate, first order" = gam_case("y ~ s(x, m=1, k=15)"),
  "thin plate, third order" = gam_case("y ~ s(x, m=3)"),
  "thin plate without its null space" = gam_case("y ~ x + s(x, m=c(2,0))"),
  "thin plate in two dimensions" = gam_case("y ~ s(x, z)"),
  "thin plate in three dimensions" = gam_case("y ~ s(x, z, v, k=40)"),
  "thin plate on sampled knots" = gam_case("y ~ s(x) + s(z)", data = "large"),
  "thin plate surface on sampled knots" = gam_case("y ~ s(x, z, k=40)", data = "large"),
  "thin plate on the user's knots" = gam_case("y ~ s(x, k=8)", knots = list(x = seq(0, 1, length = 12))),
  "cubic regression spline" = gam_case("y ~ s(x, bs='cr') + s(z, bs='cr', k=5)"),
  "cubic regression spline on the user's knots" = gam_case("y ~ s(x, bs='cr', k=6)", knots = list(x = c(0.05, 0.1, 0.3, 0.5, 0.8, 0.9))),
  "shrinkage thin plate" = gam_case("y ~ s(x, bs='ts') + s(v, bs='ts') + s(z, hour, bs='ts', k=15)"),
  "selection" = gam_case("y ~ s(x) + s(v, bs='cr') + s(z, by=h, bs='ps') + h", select = TRUE),
  "selection of a surface" = gam_case("count ~ te(x, z) + s(v) + s(subject, bs='re')", "poisson", select = TRUE),
  "P-splines of several orders" = gam_case("y ~ s(x, bs='ps', k=14, m=c(3,1)) + s(z, bs='ps', m=1) + s(hour, bs='ps')"),
  "P-spline on a given range" = gam_case("y ~ s(x, bs='ps')", knots = list(x = c(-0.05, 1.05))),
  "cyclic cubic spline" = gam_case("y ~ s(x) + s(hour, bs='cc')", knots = list(hour = c(0, 24))),
  "cyclic P-spline" = gam_case("y ~ s(x) + s(hour, bs='cp', k=8)", knots = list(hour = c(0, 24))),
  "te" = gam_case("y ~ te(x, z, k=c(7,5))"),
  "te of P-splines" = gam_case("y ~ te(x, z, bs='ps', k=6)"),
  "te without reparameterization" = gam_case("y ~ te(x, z, bs=c('ps','tp'), k=6, np=FALSE)"),
  "te with a cyclic margin" = gam_case("y ~ te(x, hour, bs=c('tp','cc'), k=c(7,5))", knots = list(hour = c(0, 24))),
  "te with a surface as a margin" = gam_case("y ~ te(x, z, hour, d=c(2,1), k=c(12,5))"),
  "te in three dimensions" = gam_case("y ~ te(x, z, hour, k=4)"),
  "te with a random margin" = gam_case("y ~ te(z, f, bs=c('cr','re'))"),
  "ti" = gam_case("y ~ ti(x, k=8) + ti(z) + ti(x, z, bs=c('ps','tp'))"),
  "ti with one margin centred" = gam_case("y ~ s(x) + ti(x, z, mc=c(0,1))"),
  "by a factor" = gam_case("y ~ f + s(z, by=f) + s(x)"),
  "te by a factor" = gam_case("y ~ h + te(x, z, by=h)"),
  "by a number" = gam_case("y ~ s(x) + s(z, by=v)"),
  "one id for all levels" = gam_case("y ~ f + s(z, by=f, id=1)"),
  "one id for two covariates" = gam_case("y ~ s(x, id=1, bs='cr') + s(z, id=1, bs='cr')"),
  "unpenalized" = gam_case("y ~ s(x, k=7, fx=TRUE) + s(z)"),
  "fixed sp" = gam_case("y ~ s(x, sp=0.01) + te(z, hour, sp=c(2,-1))"),
  "random intercepts and slopes" = gam_case("y ~ s(x) + s(subject, bs='re') + s(u, subject, bs='re') + s(item, bs='re')"),
  "random interaction" = gam_case("y ~ s(subject, h, bs='re') + z"),
  "random smooths" = gam_case("y ~ s(z) + s(x, subject, bs='fs', m=1, k=6)"),
  "random P-splines" = gam_case("y ~ s(z) + s(x, subject, bs='fs', xt='ps', m=c(2,1), k=6)"),
  "random cyclic smooths" = gam_case("y ~ s(hour, f, bs='fs', xt=list(bs='cc'), k=6)", knots = list(hour = c(0, 24))),
  "adaptive" = gam_case("y ~ s(x, bs='ad', k=25, m=4)", data = "large"),
  "adaptive, with few weights or on cr" = gam_case("y ~ s(x, bs='ad', k=15, m=3) + s(z, bs='ad', k=12, m=2, xt=list(bs='cr'))", data = "large"),
  "adaptive surface" = gam_case("y ~ s(x, z, bs='ad', k=8)"),
  "Duchon" = gam_case("y ~ s(x, z, bs='ds', m=c(1,0.5), k=25) + s(hour, bs='ds')"),
  "Duchon on sampled knots" = gam_case("y ~ s(x, z, bs='ds', k=25)", data = "large"),
  "Gaussian process" = gam_case("y ~ s(x, z, bs='gp') + s(hour, bs='gp', m=c(-4,10))"),
  "Gaussian processes of other types" = gam_case("y ~ s(x, bs='gp', m=c(2,0.5,1.5)) + s(z, bs='gp', m=1) + s(hour, bs='gp', m=c(5,4))"),
  # One level's curve is straight, so only the sum of the other two smoothing parameters is determined.
  "factor differences" = gam_case("y ~ s(z) + s(z, f, bs='sz', k=6)", hasRidge = TRUE),
  "factor differences with one id" = gam_case("y ~ s(z) + s(f, h, z, bs='sz', xt='cr', k=5, id=1)"),
  "sphere" = gam_case("y ~ s(lat, lon, bs='sos', k=30) + s(x)", data = "spatial"),
  "sphere, order -2" = gam_case("y ~ s(lat, lon, bs='sos', k=20, m=-2) + x", data = "spatial"),
  "sphere, order -1" = gam_case("y ~ s(lat, lon, bs='sos', k=20, m=-1) + x", data = "spatial"),
  "sphere, order 1" = gam_case("y ~ s(lat, lon, bs='sos', k=20, m=1) + x", data = "spatial"),
  "sphere, order 2" = gam_case("y ~ s(lat, lon, bs='sos', k=20, m=2) + x", data = "spatial"),
  "sphere, order 3" = gam_case("y ~ s(lat, lon, bs='sos', k=20, m=3) + x", data = "spatial"),
  "sphere, order 4" = gam_case("y ~ s(lat, lon, bs='sos', k=20, m=4) + x", data = "spatial"),
  "Markov field" = field_case("y ~ s(region, bs='mrf', xt=list(nb=lattice)) + s(x)"),
  "Markov field by a number" = field_case("y ~ s(region, by=x, bs='mrf', xt=list(nb=lattice))"),
  "Markov field of reduced rank" = field_case("y ~ s(region, bs='mrf', k=15, xt=list(nb=lattice)) + x"),
  "Markov field as a margin" = field_case("y ~ te(region, x, bs=c('mrf','cr'), k=c(36,4), xt=list(list(nb=lattice), NULL))"),
  "signal regression" = gam_case("y ~ s(positions('L'), by=columns('L'), k=6) + s(x)", data = "spatial", theirs = "y ~ s(P, by=L, k=6) + s(x)"),
  "a sum of smooths" = gam_case("y ~ s(columns('L'), k=5) + s(x)", data = "spatial", theirs = "y ~ s(L, k=5) + s(x)"),
  "factors and interactions" = gam_case("y ~ f*h + (u + v + f)^2 - u:v + s(x)"),
  "nesting without an intercept" = gam_case("y ~ 0 + f/u + h:v + s(x)"),
  "polynomials" = gam_case("y ~ poly(x, 4) + poly(z, 2, raw=TRUE):h + log(v) + I(u > 0) + s(hour)"),
  "a factor with many levels" = gam_case("y ~ item + s(x)"),
  "weights" = gam_case("y ~ s(x) + s(subject, bs='re')", weights = "w"),
  "gaussian, log link" = gam_case("time ~ s(x) + s(z)", "gaussian", "log"),
  "binomial" = gam_case("hit ~ s(x) + s(z) + s(subject, bs='re')", "binomial"),
  "binomial, probit" = gam_case("hit ~ s(x) + f + s(subject, bs='re')", "binomial", "probit"),
  "binomial, cloglog" = gam_case("cbind(wins, trials - wins) ~ s(x) + s(z)", "binomial", "cloglog"),
  "binomial, cauchit" = gam_case("cbind(wins, trials - wins) ~ s(x) + f", "binomial", "cauchit"),
  "binomial proportions" = gam_case("I(wins/trials) ~ s(x) + s(item, bs='re')", "binomial", weights = "trials"),
  "poisson with an offset" = gam_case("count ~ te(x, z) + s(subject, bs='re') + offset(log(v))", "poisson"),
  "poisson with weights" = gam_case("count ~ s(x)", "poisson", weights = "w"),
  "poisson, identity link" = gam_case("many ~ s(x) + s(z)", "poisson", "identity"),
  "poisson, square root link" = gam_case("many ~ s(x) + f", "poisson", "sqrt"),
  "gamma" = gam_case("time ~ s(x) + s(z) + s(subject, bs='re')", "gamma", "log"),
  "gamma, inverse link" = gam_case("time ~ s(x) + f", "gamma", "inverse"),
  "gamma, identity link, with weights" = gam_case("time ~ s(x) + f", "gamma", "identity", weights = "w"),
  "inverse gaussian" = gam_case("time ~ s(x) + f", "inverse-gaussian", "inverse-squared"),
  "inverse gaussian, log link" = gam_case("time ~ s(x) + s(z)", "inverse-gaussian", "log")
)

criterion_cases <- list(
  "ML" = gam_case("y ~ f + s(x) + s(z, bs='cr') + s(subject, bs='re')", method = "ml"),
  "ML of surfaces" = gam_case("y ~ te(x, z) + s(v, hour, k=12)", method = "ml"),
  "ML, binomial" = gam_case("hit ~ s(x) + s(z) + s(subject, bs='re')", "binomial", method = "ml"),
  "ML, gamma" = gam_case("time ~ s(x) + s(z)", "gamma", "log", method = "ml"),
  "GCV" = gam_case("y ~ f + s(x) + s(z, bs='cr') + s(subject, bs='re')", method = "gcv"),
  "GCV, inflated and weighted" = gam_case("y ~ te(x, z) + s(hour)", method = "gcv", gamma = 1.4, weights = "w"),
  "GCV, with selection" = gam_case("y ~ s(x) + s(z) + s(v)", method = "gcv", select = TRUE),
  "GCV, gamma" = gam_case("time ~ s(x) + s(z)", "gamma", "log", method = "gcv"),
  "UBRE, Poisson" = gam_case("count ~ s(x) + s(z) + s(subject, bs='re')", "poisson", method = "gcv"),
  "UBRE, probit" = gam_case("hit ~ s(x) + f", "binomial", "probit", method = "gcv", gamma = 1.2),
  "cubic shrinkage" = gam_case("y ~ s(x, bs='cs') + s(v, bs='cs')")
)

serial_cases <- c("y ~ s(t) + x + s(series, bs='re')", "y ~ s(t, series, bs='fs', m=1, k=5) + s(item, bs='re')")

lme4_cases <- c(
  "y ~ x + (1 | subject)",
  "y ~ x + u + (u | subject) + (1 | item)",
  "y ~ u + (u || subject)",
  "y ~ u + (u + x | subject)",
  "y ~ f + (0 + f | subject)",
  "y ~ z + (1 | subject/h)",
  "y ~ z + (1 | subject:f) + (0 + u | subject)",
  "y ~ z + (z | item)"
)

# `constants` turns mgcv's extra parameters into ours. Its second gamma predictor is `twice` ours. Where it `lacks` a
# figure, it reports none, or one that leaves out a constant.
distribution_case <- function(formulas, family, theirs, ...) list(formulas = formulas, family = family, theirs = theirs, ...)
usual_terms <- "~ s(x) + s(z) + s(subject, bs='re')"

distribution_cases <- list(
  "gaussian location-scale" = distribution_case(c(paste("y", usual_terms), "sigma ~ s(z) + s(subject, bs='re')"), "gaussian", gaulss(b = 0)),
  "gamma location-scale" = distribution_case(c("time ~ te(x, z) + s(subject, bs='re')", "sigma ~ s(z)"), "gamma",
    gammals(link = list("identity", "identity")),
    twice = TRUE
  ),
  "negative binomial, with weights and an offset" = distribution_case(paste("count", usual_terms, "+ offset(log(v))"), "nb", nb(),
    weights = "w", constants = function(model) 1 / model$family$getTheta(TRUE)
  ),
  "beta" = distribution_case(paste("share", usual_terms), "beta", betar(), constants = function(model) 1 / sqrt(1 + model$family$getTheta(TRUE))),
  "t" = distribution_case(paste("heavy", usual_terms), "t", scat(), constants = function(model) rev(model$family$getTheta(TRUE))),
  "tweedie" = distribution_case(paste("amount", usual_terms), "tweedie", tw(),
    constants = function(model) c(sqrt(model$reml.scale), model$family$getTheta(TRUE))
  ),
  "ordinal" = distribution_case(paste("grade", usual_terms), "ordinal", ocat(R = 4), constants = function(model) diff(model$family$getTheta(TRUE))),
  "multinomial" = distribution_case(c("kind ~ s(x) + s(z)", "~ s(z)"), "multinomial", multinom(K = 2)),
  "multinomial with a shared term" = distribution_case(c("kind ~ s(x)", "~ 1", "1 + 2 ~ s(z) - 1"), "multinomial", multinom(K = 2)),
  "hurdle Poisson" = distribution_case(c("visits ~ s(x) + s(z)", "~ s(x)"), "hurdle-poisson", ziplss()),
  "simple hurdle Poisson" = distribution_case(paste("visits", usual_terms), "ziP", ziP(),
    constants = function(model) rev(model$family$getTheta(TRUE))
  ),
  "multivariate normal" = distribution_case(c("y ~ s(x) + s(z)", "second ~ s(x)"), "mvn", mvn(d = 2),
    more = c("sigma1 ~ 1", "sigma2 ~ 1", "rho1_2 ~ 1"), lacks = c("score", "logLikelihood")
  ),
  "quasi-Poisson" = distribution_case(paste("count", usual_terms), "quasipoisson", quasipoisson(),
    weights = "w", constants = function(model) sqrt(model$sig2), lacks = "logLikelihood"
  ),
  "quasi-binomial" = distribution_case(paste("share", usual_terms), "quasibinomial", quasibinomial(),
    constants = function(model) sqrt(model$sig2), lacks = "logLikelihood"
  ),
  "quasi, with a variance function" = distribution_case("time ~ s(x) + z", "quasi(link = log, variance = 'mu^2')", quasi("log", "mu^2"),
    constants = function(model) sqrt(model$sig2), lacks = "logLikelihood"
  ),
  "Cox" = distribution_case(paste("weeks", usual_terms), "cox", cox.ph(), weights = "event", ours = paste("Surv(weeks, event)", usual_terms))
)

cox_cases <- list(
  "Breslow" = list(formula = "Surv(weeks, event) ~ x + z + site", ties = "breslow"),
  "Efron, with strata and weights" = list(formula = "Surv(weeks, event) ~ x + z + strata(site)", ties = "efron", weights = "w"),
  "Efron, with late entry and an offset" = list(formula = "Surv(entry, weeks, event) ~ x * z + offset(v/4)", ties = "efron"),
  "Breslow, with late entry and strata" = list(formula = "Surv(entry, weeks, event) ~ x + z + strata(site)", ties = "breslow")
)

# `sigma` turns survreg's scale into ours.
censored_cases <- list(
  "Weibull, on the right" = list(formula = "Surv(weeks, event) ~ x + z", family = "weibull", dist = "weibull", sigma = function(s) 1 / s),
  "log-normal, on the left" = list(formula = "Surv(weeks, event, type='left') ~ x + z", family = "log-normal", dist = "lognormal", sigma = identity),
  "log-logistic, in intervals" = list(
    formula = "Surv(ifelse(weeks > 1 | event == 0, weeks - 0.5, NA), ifelse(event == 1, weeks, NA), type='interval2') ~ x + z",
    family = "log-logistic", dist = "loglogistic", sigma = function(s) 1 / s
  ),
  "Tobit" = list(formula = "Surv(pmax(y, 0), y > 0, type='left') ~ x + z", family = "censored(gaussian)", dist = "gaussian", sigma = identity)
)
