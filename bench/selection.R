# Rscript bench/selection.R FILE FAMILY FORMULA FORMULA: prints the two corrected AICs of each run in the file.
suppressMessages(library(mgcv))
arguments <- commandArgs(TRUE)
family <- switch(arguments[2], gamma = Gamma("log"), arguments[2])
all <- read.csv(arguments[1], stringsAsFactors = TRUE)
for (rows in split(all, all$run)) {
  criteria <- sapply(arguments[3:4], function(formula) AIC(gam(as.formula(formula), family, rows, method = "REML")))
  cat(sprintf("%.6f %.6f\n", criteria[1], criteria[2]))
}
