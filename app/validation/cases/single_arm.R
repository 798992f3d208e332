# Writes the cases of single_arm.json that come from clinfun: Rscript single_arm.R
suppressMessages({ library(clinfun); library(jsonlite) })
source <- function(name) sprintf("clinfun %s, %s", packageVersion("clinfun"), name)

simon <- function(p0, p1, alpha, beta) {
  found <- ph2simon(p0, p1, alpha, beta, nmax = 100)$out
  design <- function(row) as.list(setNames(found[row, 1:6], c("r1", "n1", "r", "n", "size", "early")))
  list(source = source("ph2simon"),
       request = list(null_rate = p0, target_rate = p1, alpha = alpha, power = 1 - beta),
       optimal = design(which.min(found[, 5])), minimax = design(1))
}

stopped <- function(x, r1, n1, r, n, p0, alpha) {
  found <- twostage.inference(x, r1, n1, n, p0, alpha)
  list(source = source("twostage.inference"), successes = x, r1 = r1, n1 = n1, r = r, n = n,
       null_rate = p0, alpha = alpha, estimate = found[[1]], p_value = found[[2]],
       lower = found[[3]])
}

cat(toJSON(auto_unbox = TRUE, digits = 9, list(
  simon = list(
    simon(0.2, 0.4, 0.05, 0.2), simon(0.2, 0.4, 0.1, 0.1), simon(0.05, 0.25, 0.05, 0.1),
    simon(0.1, 0.3, 0.05, 0.2), simon(0.3, 0.5, 0.05, 0.1), simon(0.5, 0.65, 0.05, 0.2),
    simon(0.7, 0.9, 0.05, 0.2), simon(0.05, 0.15, 0.1, 0.1), simon(0.4, 0.6, 0.01, 0.2)),
  after_stopping = list(
    stopped(15, 3, 13, 12, 43, 0.2, 0.05), stopped(7, 3, 13, 12, 43, 0.2, 0.05),
    stopped(2, 3, 13, 12, 43, 0.2, 0.05), stopped(6, 1, 10, 5, 29, 0.1, 0.05)))))
