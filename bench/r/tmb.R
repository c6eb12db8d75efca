# The fifth argument is lgcp.cpp, compiled.
source("common.R")
suppressMessages({
  library(Matrix)
  library(TMB)
})
dyn.load(arguments[5])

# Linear elements on a regular grid, with lumped mass, and the events shared among their nodes.
discretise <- function() {
  step <- extent / (nodes - 1)
  ends_halved <- c(0.5, rep(1, nodes - 2), 0.5)
  mass <- Diagonal(x = step * ends_halved)
  stiffness <- bandSparse(nodes, k = 0:1, diagonals = list(2 * ends_halved, rep(-1, nodes - 1)), symmetric = TRUE) / step
  shares <- function(x) {
    left <- pmin(floor(x / step), nodes - 2)
    sparseMatrix(rep(seq_along(x), 2), c(left + 1, left + 2), x = c(left + 1 - x / step, x / step - left),
                 dims = c(length(x), nodes))
  }
  if (dimension == 1) {
    return(list(mass = mass, stiffness = stiffness, counts = colSums(shares(positions[, 1]))))
  }
  list(mass = kronecker(mass, mass), stiffness = kronecker(stiffness, mass) + kronecker(mass, stiffness),
       counts = as.vector(crossprod(shares(positions[, 1]), shares(positions[, 2]))))
}

triplets <- function(matrix) as(as(drop0(matrix), "generalMatrix"), "TsparseMatrix")

report(function() {
  grid <- discretise()
  weights <- diag(grid$mass)
  data <- list(with_data = 1L, dimension = dimension, counts = grid$counts, exposure = weights * hours,
               mass = triplets(grid$mass), stiffness = triplets(grid$stiffness),
               bending = triplets(grid$stiffness %*% Diagonal(x = 1 / weights) %*% grid$stiffness),
               median_range = extent / 5)
  start <- list(intercept = log(nrow(positions) / sum(data$exposure)), log_range = log(extent / 5), log_sigma = 0,
                field = numeric(length(weights)))
  model <- MakeADFun(data, start, random = "field", DLL = "lgcp", silent = TRUE)
  model <- normalize(model, flag = "with_data")
  best <- nlminb(model$par, model$fn, model$gr)
  stopifnot(best$convergence == 0)
  # The mean and variance of the field given the best parameters, which is the cheapest that TMB offers.
  field <- sdreport(model, best$par, ignore.parm.uncertainty = TRUE, hessian.fixed = diag(3))
  sum(data$exposure * exp(best$par[["intercept"]] + field$par.random + field$diag.cov.random / 2))
})
