# Usage: Rscript segment.R SERIES LENGTHS
# Reads n values and then n weights as doubles, and writes each segment's length as an integer.

if (!requireNamespace("DNAcopy", quietly = TRUE)) quit(status = 3)
paths <- commandArgs(trailingOnly = TRUE)

numbers <- readBin(paths[1], "double", n = file.size(paths[1]) / 8, endian = "little")
series <- matrix(numbers, ncol = 2)
weights <- series[, 2] / mean(series[, 2])

set.seed(1, kind = "Mersenne-Twister")
data <- DNAcopy::CNA(series[, 1], rep(1, nrow(series)), seq_len(nrow(series)), presorted = TRUE)
found <- if (all(weights == weights[1])) {
  DNAcopy::segment(data, verbose = 0)
} else {
  DNAcopy::segment(data, weights = weights, verbose = 0)
}
writeBin(as.integer(found$output$num.mark), paths[2], endian = "little")
