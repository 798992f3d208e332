# Writes planning.json: Rscript app/validation/cases/planning.R > app/validation/cases/planning.json
# The tests read that file, and need no R.
suppressMessages(library(rpact))
options(warn = -1)
setLogLevel("DISABLED")
cases <- list(boundaries = c(), sample_size = c(), monitoring = c())
json <- function(x) jsonlite::toJSON(x, auto_unbox = TRUE, digits = I(9), na = "null")
add <- function(group, call, request, expected) {
  source <- paste("rpact", packageVersion("rpact"), call)
  request <- gsub("'", '"', paste(request, collapse = ", "))
  line <- sprintf('  {"source": "%s", "request": {%s}, "expected": %s}', source, request, json(expected))
  cases[[group]] <<- c(cases[[group]], line)
}
each <- function(x) I(as.vector(x))
design <- function(...) getDesignGroupSequential(..., tolerance = 1e-10)

thirds <- c(0.4, 0.7, 1)
designs <- list(
  spending = list("'looks': [0.4, 0.7, 1]", design(informationRates = thirds, typeOfDesign = "asOF", beta = 0.1)),
  two_sided = list(
    "'looks': [0.4, 0.7, 1], 'alpha': 0.05, 'sides': 2, 'power': 0.8, 'efficacy': {'kind': 'pocock_spending'}",
    design(informationRates = thirds, typeOfDesign = "asP", alpha = 0.05, sided = 2)),
  given = list(
    "'looks': [0.4, 0.7, 1], 'futility': {'kind': 'bounds', 'z': [0, 0.5]}",
    design(informationRates = thirds, typeOfDesign = "asOF", beta = 0.1, futilityBounds = c(0, 0.5))),
  shape = list(
    "'looks': [0.4, 0.7, 1], 'efficacy': {'kind': 'wang_tsiatis', 'delta': 0.25}, 'futility': {'kind': 'bounds', 'z': [0, 0.5], 'binding': true}",
    design(informationRates = thirds, typeOfDesign = "WT", deltaWT = 0.25, beta = 0.1, futilityBounds = c(0, 0.5), bindingFutility = TRUE)),
  custom = list(
    "'looks': [0.4, 0.7, 1], 'efficacy': {'kind': 'custom_spending', 'levels': [0.001, 0.01, 0.025]}",
    design(informationRates = thirds, typeOfDesign = "asUser", userAlphaSpending = c(0.001, 0.01, 0.025), beta = 0.1)),
  beta = list(
    "'looks': [0.4, 0.7, 1], 'futility': {'kind': 'obrien_fleming_spending'}",
    design(informationRates = thirds, typeOfDesign = "asOF", typeBetaSpending = "bsOF", beta = 0.1))
)

for (d in designs) {
  found <- getDesignCharacteristics(d[[2]])
  add("boundaries", "getDesignCharacteristics", d[[1]], list(
    efficacy_z = d[[2]]$criticalValues, inflation_factor = found$inflationFactor,
    expected_size.alternative = found$averageSampleNumber1,
    stopping.alternative.futility = c(found$futilityProbabilities, 0)))
}

bounds <- function(plan, higher_is_benefit = TRUE) {
  efficacy <- plan$criticalValuesEffectScale
  found <- if (plan$.design$sided == 1) list(looks.efficacy_effect = each(efficacy)) else {
    both <- list(each(plan$criticalValuesEffectScaleUpper), each(plan$criticalValuesEffectScaleLower))
    setNames(if (higher_is_benefit) both else rev(both), c("looks.efficacy_effect", "looks.harm_effect"))
  }
  if (any(plan$.design$futilityBounds > -6)) found$looks.futility_effect <- c(plan$futilityBoundsEffectScale, NA)
  found
}
# With two sides rpact counts harm among the rejections, so only the sizes are compared.
chances <- function(plan) if (plan$.design$sided == 1) list(
  power = plan$overallReject, stopping.alternative.efficacy = each(plan$rejectPerStage))
sized <- function(name, outcome, call, ..., more = c()) {
  plan <- get(call)(designs[[name]][[2]], ...)
  survival <- grepl("Survival", call)
  expected <- if (grepl("SampleSize", call)) {
    c(list(max_patients_unrounded = plan$maxNumberOfSubjects), if (survival) list(max_events_unrounded = plan$maxNumberOfEvents))
  } else {
    c(chances(plan), bounds(plan, !survival), list(designs.0.alternative.expected_patients = plan$expectedNumberOfSubjects),
      if (survival) list(looks.time = each(plan$analysisTime), follow_up = plan$followUpTime,
        designs.0.alternative.expected_events = plan$expectedNumberOfEvents,
        designs.0.alternative.expected_duration = plan$studyDuration))
  }
  add("sample_size", call, c(designs[[name]][[1]], sprintf("'outcome': {%s}", outcome), more), expected)
}
rates <- function(name, outcome, patients, ..., up = TRUE) {
  outcome <- paste("'kind': 'binary',", outcome)
  sized(name, outcome, "getSampleSizeRates", ...)
  sized(name, outcome, "getPowerRates", ..., maxNumberOfSubjects = patients, directionUpper = up, more = paste("'max_patients':", patients))
}
means <- function(name, outcome, patients, ..., up = TRUE) {
  outcome <- paste("'kind': 'continuous',", outcome)
  if (up) sized(name, outcome, "getSampleSizeMeans", ...)  # rpact sizes only an increase
  sized(name, outcome, "getPowerMeans", ..., maxNumberOfSubjects = patients, directionUpper = up, more = paste("'max_patients':", patients))
}
times <- function(name, outcome, patients, events, ..., up = FALSE) {
  outcome <- paste("'kind': 'time_to_event', 'control_median': 12, 'accrual_time': 24,", outcome)
  sized(name, paste(outcome, ", 'follow_up': 12"), "getSampleSizeSurvival", ..., median2 = 12, accrualTime = c(0, 24), followUpTime = 12)
  sized(name, outcome, "getPowerSurvival", ..., median2 = 12, accrualTime = c(0, 24), maxNumberOfSubjects = patients,
    maxNumberOfEvents = events, directionUpper = up, more = sprintf("'max_patients': %d, 'max_events': %d", patients, events))
}
rates("beta", "'control': 0.3, 'treatment': 0.45", 400, pi2 = 0.3, pi1 = 0.45)
rates("given", "'control': 0.17, 'treatment': 0.09, 'ratio': 2", 600, pi2 = 0.17, pi1 = 0.09, allocationRatioPlanned = 2, up = FALSE)
rates("spending", "'control': 0.8, 'treatment': 0.82, 'margin': -0.1, 'ratio': 1.5", 500, pi2 = 0.8, pi1 = 0.82, thetaH0 = -0.1, allocationRatioPlanned = 1.5)
rates("custom", "'control': 0.1, 'treatment': 0.1, 'margin': 0.05", 1200, pi2 = 0.1, pi1 = 0.1, thetaH0 = 0.05, up = FALSE)
rates("two_sided", "'control': 0.3, 'treatment': 0.45", 300, pi2 = 0.3, pi1 = 0.45)
means("shape", "'difference': 5, 'sd': 12, 'ratio': 2, 'known_sd': true", 240, alternative = 5, stDev = 12, allocationRatioPlanned = 2, normalApproximation = TRUE)
means("spending", "'difference': -1.2, 'sd': 1", 30, alternative = -1.2, stDev = 1, up = FALSE)
means("spending", "'difference': 1.2, 'sd': 1, 'ratio': 0.5", 40, alternative = 1.2, stDev = 1, allocationRatioPlanned = 0.5)
means("custom", "'difference': 0, 'sd': 10, 'margin': -4", 250, alternative = 0, stDev = 10, thetaH0 = -4)
means("two_sided", "'difference': 1, 'sd': 2", 120, alternative = 1, stDev = 2)
times("beta", "'hazard_ratio': 0.7", 500, 320, hazardRatio = 0.7)
times("given", "'hazard_ratio': 0.65, 'ratio': 2, 'dropout': 0.1", 420, 240, hazardRatio = 0.65, allocationRatioPlanned = 2, dropoutRate1 = 0.1, dropoutRate2 = 0.1, dropoutTime = 12)
times("spending", "'hazard_ratio': 1, 'margin': 1.3", 900, 600, hazardRatio = 1, thetaH0 = 1.3)
times("custom", "'hazard_ratio': 1.5, 'higher_is_better': false", 300, 240, hazardRatio = 1.5, up = TRUE)
times("two_sided", "'hazard_ratio': 0.7", 400, 280, hazardRatio = 0.7)

# Log-rank statistics of 1:1 trials planned to 200 events. rpact's z is negative for a benefit.
monitored <- function(name, events, z, design_effect = 0.65) {
  data <- getDataset(overallEvents = events, overallLogRanks = -z, overallAllocationRatios = rep(1, length(z)))
  last <- length(z)
  analysis <- function(effect) getAnalysisResults(designs[[name]][[2]], data, directionUpper = FALSE, thetaH1 = effect,
    nPlanned = if (last < 3) diff(200 * thirds)[last:2] else NA_real_, tolerance = 1e-9)
  found <- analysis(design_effect)
  at <- function(field) paste0("looks.", last - 1, ".", field)
  expected <- list()
  expected[[at("repeated_interval")]] <- c(found$repeatedConfidenceIntervalLowerBounds[last], found$repeatedConfidenceIntervalUpperBounds[last])
  if (is.na(found$finalStage)) {
    effects <- c(design = design_effect, estimate = exp(-2 * z[last] / sqrt(events[last])), null = 1)
    for (k in names(effects)) expected[[at(paste0("conditional_power.", k))]] <- analysis(effects[[k]])$conditionalPower[3]
  } else {
    expected$stagewise.p_value <- found$finalPValues[last]
    expected$stagewise.median_unbiased_estimate <- found$medianUnbiasedEstimates[last]
    expected$stagewise.interval <- c(found$finalConfidenceIntervalLowerBounds[last], found$finalConfidenceIntervalUpperBounds[last])
  }
  taken <- paste(sprintf("{'information': %g, 'z': %g}", events, z), collapse = ", ")
  add("monitoring", "getAnalysisResults", c(designs[[name]][[1]], sprintf(
    "'max_information': 200, 'taken': [%s], 'effect': {'kind': 'hazard_ratio', 'design': %g}", taken, design_effect)), expected)
}
monitored("spending", 80, 1.2)
monitored("spending", c(80, 140), c(1.2, 1.7))
monitored("shape", 80, 0.6)  # rpact would count futility here even if it did not bind
monitored("spending", c(80, 140), c(1.2, 2.9))
monitored("custom", c(80, 140, 200), c(1.2, 1.7, 1.6))
monitored("two_sided", c(80, 140), c(1.2, 2.6))

groups <- sprintf(' "%s": [\n%s\n ]', names(cases), sapply(cases, paste, collapse = ",\n"))
cat("{\n", paste(groups, collapse = ",\n"), "\n}\n", sep = "")
