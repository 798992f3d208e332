# Writes mixed.json:  Rscript app/validation/cases/mixed.R > app/validation/cases/mixed.json
suppressMessages({library(jsonlite); library(lme4); library(nlme)})
set.seed(1991)
version <- function(name) paste("R,", name, packageVersion(name))

described <- function(source, fit, covariance, singular) {
  beta <- unname(fixef(fit))
  sds <- unname(sqrt(diag(covariance)))
  list(
    source = source, difference = beta[4], standard_error = sqrt(vcov(fit)[4, 4]),
    slopes = beta[3] + c(0, beta[4]), intercepts = beta[1] + c(0, beta[2]), intercept_sd = sds[1],
    slope_sd = sds[2], correlation = if (all(sds > 0)) covariance[1, 2] / prod(sds) else NA,
    residual_sd = sigma(fit), singular = singular, log_likelihood = as.numeric(logLik(fit))
  )
}

by_nlme <- function(data) {
  control <- lmeControl(niterEM = 20000, msMaxIter = 500, returnObject = TRUE, apVar = FALSE)
  fit <- suppressWarnings(lme(value ~ arm * time, data, ~ time | patient, control = control))
  described(version("nlme"), fit, getVarCov(fit), FALSE)
}

by_lme4 <- function(data, start = NULL) {
  control <- lmerControl(
    "bobyqa", optCtrl = list(rhoend = 1e-11), check.nobs.vs.nRE = "ignore", calc.derivs = FALSE,
    check.conv.singular = "ignore"
  )
  fit <- lmer(value ~ arm * time + (time | patient), data, control = control, start = start)
  described(version("lme4"), fit, VarCorr(fit)$patient, isSingular(fit))
}

# nlme can only approach the boundary, so there lme4 gives the fit, and nlme's z stands beside it.
fitted <- function(data) {
  near <- by_nlme(data)
  exact <- by_lme4(data)
  list(fit = if (exact$singular) exact else near, nlme_z = near$difference / near$standard_error)
}

trial <- read.csv("examples/progabide.csv")
trial <- with(trial, data.frame(patient = patient_id, arm = +(arm != "placebo"), time, value))
place <- ave(as.integer(factor(trial$patient)), trial$arm, FUN = function(i) i - min(i) + 1)
part <- function(patients, weeks, logged = FALSE) {
  data <- trial[place <= patients & trial$time <= weeks, ]
  if (logged) data$value <- log1p(data$value)
  c(list(patients_per_arm = patients, weeks = weeks, logged = logged), fitted(data))
}
progabide <- list(
  whole = part(31, 8), first_10 = part(5, 8), first_20 = part(10, 8), first_40 = part(20, 8),
  six_weeks = part(31, 6), logged = part(31, 8, TRUE)
)

# Patients have from one to `visits` measurements, at times of their own if there is `jitter`.
made_up <- function(patients, visits, intercept_sd, slope_sd, jitter) {
  counts <- sample(visits, patients, TRUE)
  patient <- rep(seq_len(patients), counts)
  arm <- patient %% 2
  time <- round(sequence(counts) - 1 + runif(length(patient), -jitter, jitter), 2)
  slope <- 0.5 + 0.3 * arm + rnorm(patients, 0, slope_sd)[patient]
  value <- 10 + rnorm(patients, 0, intercept_sd)[patient] + slope * time + rnorm(length(patient))
  data.frame(patient, arm, time, value = round(value, 2))
}
case <- function(data) c(list(data = as.list(data)), fitted(data))
simulated <- list(
  unfinished = case(made_up(30, 5, 2, 1, 0)),
  irregular = case(made_up(30, 6, 2, 1, 0.45)),
  mostly_pairs = case(made_up(40, 3, 3, 2, 0.2)),
  small_errors = case(made_up(12, 5, 300, 100, 0.3)),
  equal_slopes = case(made_up(16, 5, 2, 0, 0.3))
)

# The first small trial in which lme4's usual start leads to a peak well below the highest.
repeat {
  data <- made_up(8, 4, 2, 1, 0)
  if (any(tapply(data$time == 2, data$arm, sum) < 2)) next
  fits <- lapply(list(NULL, c(10, 0, 10), c(5, 5, 0.1), c(5, -5, 0.1)), by_lme4, data = data)
  heights <- sapply(fits, `[[`, "log_likelihood")
  if (max(heights) > heights[1] + 0.2 && fits[[1]]$slope_sd > 0.01) break
}
two_peaks <- list(data = as.list(data), fit = fits[[which.max(heights)]], lower = fits[[1]])

cat(toJSON(auto_unbox = TRUE, digits = 10, na = "null", list(
  progabide = progabide, simulated = simulated, two_peaks = two_peaks
)), "\n", sep = "")
