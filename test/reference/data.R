# The simulated data of the reference fits. Each set is written out and read back, so that R fits what the tests read.

wiggle <- function(x) 0.2 * x^11 * (10 * (1 - x))^6 + 10 * (10 * x)^3 * (1 - x)^10

simulate_mixed <- function(n) {
  d <- data.frame(x = runif(n), z = runif(n), u = rnorm(n), v = runif(n, 1, 3), hour = runif(n, 0, 24))
  d$f <- sample(c("a", "b", "c"), n, TRUE)
  d$h <- sample(c("no", "yes"), n, TRUE)
  who <- sample(20, n, TRUE)
  what <- sample(45, n, TRUE)
  d$subject <- paste0("s", who)
  d$item <- paste0("i", what)
  d$w <- runif(n, 0.5, 2)
  d$trials <- sample(5:20, n, TRUE)
  intercepts <- rnorm(20)
  slopes <- 0.4 * intercepts + rnorm(20, sd = 0.6)
  eta <- with(d, wiggle(x) / 3 + sin(4 * z) * (1 + (f == "b")) + 2 * sin(3 * x) * cos(3 * z) + (f == "c") + cos(pi * hour / 12) +
    intercepts[who] + slopes[who] * u + rnorm(20)[who] * sin(5 * x) + rnorm(45, sd = 0.7)[what])
  eta <- as.numeric(scale(eta))
  within(d, {
    y <- 2 * eta + rnorm(n, sd = 0.6 / sqrt(w))
    hit <- rbinom(n, 1, plogis(1.5 * eta))
    wins <- rbinom(n, trials, plogis(eta))
    count <- rpois(n, v * exp(0.5 + 0.6 * eta))
    many <- rpois(n, 30 + 5 * eta)
    time <- rgamma(n, shape = 6, rate = 6 / exp(1 + 0.25 * eta))
  })
}

# More distinct points than a thin plate spline takes as knots.
simulate_large <- function(n) {
  d <- data.frame(x = runif(n), z = rnorm(n))
  within(d, y <- wiggle(x) / 3 + sin(2 * z) * x + rnorm(n, sd = 0.3))
}

# Places on the globe, regions of a 6 × 6 lattice (one without data), and a signal of eight values in each row.
simulate_spatial <- function(n) {
  d <- data.frame(x = runif(n), lat = asin(runif(n, -1, 1)) * 180 / pi, lon = runif(n, -180, 180), step = sample(c(1:9, 12, 15, 20), n, TRUE))
  cell <- sample(setdiff(0:35, 14), n, TRUE)
  d$region <- sprintf("r%02d", cell)
  signal <- matrix(runif(8 * n), n, 8, dimnames = list(NULL, paste0("L", c(1:6, 8, 10))))
  eta <- sin(cell %/% 6) + cos(cell %% 6) + sin(d$lat / 30) * cos(d$lon * pi / 180) + sqrt(d$step) / 2 + signal %*% sin(1:8 / 2) + sin(5 * d$x)
  cbind(d, signal, y = as.numeric(eta) + rnorm(n, sd = 0.4))
}

# Ten series of thirty steps, with AR(1) errors, in the order that mgcv needs.
simulate_serial <- function() {
  d <- expand.grid(t = 1:30, series = paste0("s", 1:10))
  d$x <- runif(300)
  d$item <- paste0("i", sample(8, 300, TRUE))
  d$w <- runif(300, 0.5, 2)
  errors <- replicate(10, arima.sim(list(ar = 0.6), 30))
  d$y <- sin(d$t / 5) + d$x + rnorm(10)[d$series] + rnorm(8)[factor(d$item)] + 0.4 * as.numeric(errors) / sqrt(d$w)
  d
}

lattice <- sapply(sprintf("r%02d", 0:35), simplify = FALSE, function(region) {
  cell <- as.integer(substring(region, 2))
  sprintf("r%02d", which(abs(0:35 %/% 6 - cell %/% 6) + abs(0:35 %% 6 - cell %% 6) == 1) - 1)
})

simulate_distributions <- function(n) {
  d <- data.frame(x = runif(n), z = runif(n), v = runif(n, 1, 3), w = sample(3, n, TRUE))
  who <- sample(15, n, TRUE)
  d$subject <- paste0("s", who)
  eta <- wiggle(d$x) / 5 + sin(4 * d$z) + rnorm(15, sd = 0.5)[who] - 1
  spread <- exp(0.6 * sin(5 * d$z) + rnorm(15, sd = 0.3)[who] - 1)
  within(d, {
    y <- rnorm(n, eta, spread)
    time <- rgamma(n, shape = 1 / spread^2, scale = exp(eta) * spread^2)
    count <- rnbinom(n, size = 3, mu = v * exp(eta + 1))
    share <- rbeta(n, 20 * plogis(eta / 2), 20 * plogis(-eta / 2))
    heavy <- eta + 0.4 * rt(n, 5)
    amount <- rTweedie(exp(eta), p = 1.4, phi = 1.2)
    grade <- findInterval(2 * eta + rlogis(n), c(-1, 0, 2)) + 1
    kind <- max.col(cbind(0, eta, 1 - 2 * z) - log(-log(matrix(runif(3 * n), n)))) - 1
    visits <- rbinom(n, 1, 1 - exp(-exp(eta / 2))) * qpois(runif(n, dpois(0, exp(1 + eta / 2)), 1), exp(1 + eta / 2))
    second <- 0.5 * (y - eta) + cos(3 * x) + rnorm(n, sd = 0.3)
    life <- rweibull(n, 1.5, exp(-eta / 2))
    dropout <- runif(n, 0, 4)
    event <- as.integer(life <= dropout)
    weeks <- ceiling(10 * pmin(life, dropout))
    entry <- floor(weeks * runif(n, 0, 0.6))
    site <- sample(c("north", "south", "west"), n, TRUE)
    rm(life, dropout)
  })
}

set.seed(20250614)
sets <- list(mixed = stored(simulate_mixed(400), "mixed"), large = stored(simulate_large(2300), "large"))
sets$spatial <- stored(simulate_spatial(300), "spatial")
sets$serial <- stored(simulate_serial(), "serial")

# What mgcv needs where we have columns("L"), positions("L") and a neighbour list.
sets$spatial$L <- as.matrix(sets$spatial[grep("^L", names(sets$spatial))])
sets$spatial$P <- matrix(c(1:6, 8, 10), 300, 8, byrow = TRUE)
sets$spatial$region <- factor(sets$spatial$region, names(lattice))

# Drawn aside, so that the random starts of the fits do not depend on it.
sets$distributions <- local({
  kept <- .Random.seed
  on.exit(assign(".Random.seed", kept, globalenv()))
  stored(simulate_distributions(500), "distributions")
})
