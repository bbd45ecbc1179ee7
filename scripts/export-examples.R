# Exports the example data from Debian's r-cran-lme4 and r-cran-mass. examples/data/README.md gives the credits.
# Run from the project's root: Rscript scripts/export-examples.R
export <- function(data, name) write.csv(data, file.path("examples/data", name), row.names = FALSE, quote = FALSE)
export(lme4::sleepstudy, "sleepstudy.csv")
export(MASS::mcycle, "mcycle.csv")
