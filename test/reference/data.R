# The simulated data of the reference fits. Each set is written out and read back, so that R fits what the tests read.

wiggle <- function(x) 0.2 * x^11 * (10 * (1 - x))^6 + 10 * (10 * x)^3 * (1 - x)^10

stored <- function(data, name) {
  path <- file.path("test/reference/results", paste0(name, ".csv"))
  data[] <- lapply(data, function(column) if (is.double(column)) signif(column, 5) else column)
  write.csv(data, path, row.names = FALSE, quote = FALSE)
  read.csv(path, stringsAsFactors = TRUE)
}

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

set.seed(20250614)
sets <- list(mixed = stored(simulate_mixed(400), "mixed"), large = stored(simulate_large(2300), "large"))
