# Writes data and answers to test/reference/results.

stored <- function(data, name) {
  path <- file.path("test/reference/results", paste0(name, ".csv"))
  data[] <- lapply(data, function(column) if (is.double(column)) signif(column, 5) else column)
  write.csv(data, path, row.names = FALSE, quote = FALSE)
  read.csv(path, stringsAsFactors = TRUE)
}

write_results <- function(results, package, name = package) {
  lines <- vapply(results, function(result) jsonlite::toJSON(result, auto_unbox = TRUE, digits = I(10), null = "null"), "")
  keys <- vapply(names(results), function(name) jsonlite::toJSON(name, auto_unbox = TRUE), "")
  header <- sprintf('{"by": "%s %s", "cases": {', package, packageVersion(package))
  writeLines(c(header, paste0(keys, ": ", lines, collapse = ",\n"), "}}"), sprintf("test/reference/results/%s.json", name))
}
