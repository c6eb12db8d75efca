# Arguments: a file of positions, the extent in km, the hours, and the nodes along the extent.
arguments <- commandArgs(trailingOnly = TRUE)
positions <- as.matrix(read.table(arguments[1]))
extent <- as.numeric(arguments[2])
hours <- as.numeric(arguments[3])
nodes <- as.integer(arguments[4])
dimension <- ncol(positions)

# Print the best time of a fit and the expected total that it returns. Only a quick fit is repeated.
report <- function(fit) {
  seconds <- c()
  while (sum(seconds) < 3) {
    start <- Sys.time()
    total <- fit()
    seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
  }
  cat(min(seconds), total, "\n")
}
