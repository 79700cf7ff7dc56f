# Simulates small cases, and prints them with what four R packages make of them:
#   Rscript tests/peer_values.R > tests/peer_values.json
set.seed(1)
rate <- runif(60, 0.05, 0.5)
sizes <- matrix(sample(8:40, 120, replace = TRUE), 60)
ones <- rbinom(60, sizes[, 1], rate + ifelse(1:60 <= 45, 0.5, 0))
others <- rbinom(60, sizes[, 2], rate)
tables <- cbind(ones, sizes[, 1] - ones, others, sizes[, 2] - others, deparse.level = 0)
rate <- round(rate, 2)

few <- 41:50
exact <- lapply(c(minlike = 1, central = 2, blaker = 3, absdist = 4), function(number) {
  rule <- c("minlike", "central", "blaker", "absdist")[number]
  lapply(list(
    fisher = DiscreteTests::fisher_test_pv(tables[few, ], ts_method = rule),
    binomial = DiscreteTests::binom_test_pv(ones[few], sizes[few, 1], rate[few], ts_method = rule),
    poisson = DiscreteTests::poisson_test_pv(ones[few], 20 * rate[few], ts_method = rule)
  ), function(tests) tests$get_pvalues(named = FALSE))
})

tests <- DiscreteTests::fisher_test_pv(tables)
p <- tests$get_pvalues(named = FALSE)
stepped <- DiscreteFDR::ADBH(tests, direction = "su", ret.crit.consts = TRUE)
shuffled <- sample(60)
along <- function(simes) hommel::discoveries(hommel::hommel(p, simes), shuffled, incremental = TRUE)
leaves <- unname(split(1:60, rep(1:2, each = 30)))
tree <- list(list(c(1, 2)), list(c(1, 1), c(2, 2)))
zetas <- sanssouci::zetas.tree(tree, leaves, sanssouci::zeta.DKWM, p, 0.05, refine = FALSE)

packages <- c("DiscreteTests", "DiscreteFDR", "hommel", "sanssouci")
values <- list(
  versions = paste(packages, sapply(packages, function(one) format(packageVersion(one))), collapse = ", "),
  tables = tables, rates = rate, order = shuffled - 1, exact = exact,
  mcnemar = DiscreteTests::mcnemar_test_pv(tables[few, ])$get_pvalues(named = FALSE),
  support = tests$get_pvalue_supports()[[1]],
  step_up = list(rejected = sort(stepped$Indices) - 1, thresholds = stepped$Critical.values),
  simes = along(TRUE), hommel = along(FALSE),
  plain_simes = sapply(1:60, function(k) sanssouci::posthocBySimes(p, shuffled[1:k], 0.05, "single step")),
  dkw = sanssouci::zeta.DKWM(p, 0.05), zetas = unlist(zetas),
  regions = sapply(1:60, function(k) sanssouci::V.star(shuffled[1:k], tree, zetas, leaves))
)
printed <- sapply(values, jsonlite::toJSON, auto_unbox = TRUE, digits = I(12))
cat("{\n", paste0(' "', names(values), '": ', printed, collapse = ",\n"), "\n}\n", sep = "")
