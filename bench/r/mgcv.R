source("common.R")
suppressMessages(library(mgcv))

report(function() {
  width <- extent / nodes
  centres <- (seq_len(nodes) - 0.5) * width
  cells <- setNames(expand.grid(rep(list(centres), dimension)), c("x", "y")[seq_len(dimension)])
  index <- pmin(floor(positions / width), nodes - 1) %*% nodes^(seq_len(dimension) - 1) + 1
  cells$count <- tabulate(index, nrow(cells))
  cells$log_exposure <- log(width^dimension * hours)
  model <- if (dimension == 1) {
    gam(count ~ s(x, bs = "cr", k = 60) + offset(log_exposure), poisson, cells, method = "REML")
  } else {
    bam(count ~ te(x, y, k = 20) + offset(log_exposure), poisson, cells, discrete = TRUE)
  }
  latent <- predict(model, cells, se.fit = TRUE)
  # Without the variance, which has no bound where there are no events and would make the total overflow.
  sum(exp(latent$fit))
})
