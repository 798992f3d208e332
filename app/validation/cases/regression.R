# Writes regression.json:  Rscript app/validation/cases/regression.R > app/validation/cases/regression.json
suppressMessages({library(jsonlite); library(posterior); library(rjags)})
set.seed(2015)
version <- function(name) paste(name, packageVersion(name))

chains <- function(n, rho) sapply(1:4, function(k) filter(rnorm(n), rho, "recursive"))
diagnostics <- lapply(list(
  independent = chains(100, 0),
  slow = chains(151, 0.9),
  antithetic = chains(100, -0.6),
  apart = chains(60, 0.3) + rep(c(0, 0, 0, 2), each = 60),
  unequal_spread = chains(60, 0) * rep(c(1, 1, 1, 6), each = 60),
  heavy_with_ties = round(chains(80, 0.5)^3)
), function(x) {
  x <- round(x, 2)
  suppressWarnings(list(
    source = paste("R,", version("posterior")), draws = t(x), r_hat = rhat(x), bulk = ess_bulk(x),
    tail = ess_tail(x), mean_error = mcse_mean(x),
    quantile_error = unname(mcse_quantile(x, 0.975))
  ))
})

# A made-up trial with three arms of unequal size, six sites and two covariates.
n <- 150
trial <- data.frame(
  arm = factor(sample(c("usual", "high", "low"), n, TRUE, c(2, 1, 1)), c("usual", "high", "low")),
  site = factor(sample(LETTERS[1:6], n, TRUE)), age = round(rnorm(n, 60, 12)),
  stage = factor(sample(c("I", "II", "III"), n, TRUE))
)
risk <- with(trial, -0.8 * (arm == "high") + 0.04 * (age - 60) + 0.7 * (stage == "III") +
  rnorm(6, 0, 0.7)[site])
trial$died <- rbinom(n, 1, plogis(risk))
trial$score <- round(50 + 10 * risk + rnorm(n, 0, 8), 1)

line <- lm(score ~ arm + site + age + stage, trial)
linear <- list(
  source = "R's lm and confint, which flat priors reproduce", mean = unname(coef(line)),
  interval = unname(confint(line)),
  sigma_interval = sigma(line) * sqrt(line$df.residual / qchisq(c(0.975, 0.025), line$df.residual))
)

# Each arm departs independently at each site, less their mean: not how seqtrial writes it.
model <- "model {
  for (i in 1:n) {
    died[i] ~ dbern(ilogit(alpha + inprod(x[i, ], beta) + u[site[i]] + v[site[i], arm[i]] -
      mean(v[site[i], ])))
  }
  for (j in 1:6) {
    u[j] <- sd_site * zu[j]
    zu[j] ~ dnorm(0, 1)
    for (k in 1:3) {
      v[j, k] <- sd_effect * zv[j, k]
      zv[j, k] ~ dnorm(0, 2)
    }
    low_at[j] <- beta[2] + v[j, 3] - v[j, 1]
  }
  alpha ~ dnorm(0, 1 / 25)
  for (k in 1:5) { beta[k] ~ dnorm(0, 1 / 6.25) }
  sd_site ~ dnorm(0, 1 / 6.25) T(0, )
  sd_effect ~ dnorm(0, 1) T(0, )
  given <- beta / spread
  intercept <- alpha - inprod(given, middle)
  low_at_new ~ dnorm(beta[2], pow(sd_effect, -2))
}"
x <- model.matrix(~ arm + age + stage, trial)[, -1]
middle <- c(1 / 3, 1 / 3, colMeans(x)[3:5])
spread <- c(1, 1, sd(trial$age), 1, 1)
data <- list(
  n = n, died = trial$died, x = scale(x, middle, spread), middle = middle, spread = spread,
  site = as.integer(trial$site), arm = as.integer(trial$arm)
)
seeds <- lapply(1:4, function(k) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = k))
fit <- jags.model(textConnection(model), data, seeds, n.chains = 4, quiet = TRUE)
watched <- c("intercept", "given", "sd_site", "sd_effect", "u", "low_at", "low_at_new")
draws <- as_draws_array(coda.samples(fit, watched, 40000, progress.bar = "none"))
found <- as.data.frame(summarise_draws(draws, "mean", "sd", error = mcse_mean))
logistic <- lapply(split(found[-1], found$variable), function(row) lapply(row, as.numeric))

cat(toJSON(auto_unbox = TRUE, digits = 10, list(
  diagnostics = diagnostics, trial = as.list(trial), linear = linear,
  logistic = c(list(source = paste("JAGS", jags.version(), "with 160,000 draws")), logistic)
)), "\n", sep = "")
