# Answers requests of proportions.py until its input ends. A request is one line of numbers: how many samples
# there are, 1 or 0 for each as it is treated or not, and then their values, a sample after another.
# The reply is the q-values of limma's moderated t test, and then the differences.
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  numbers <- scan(text = line, quiet = TRUE)
  n_samples <- numbers[1]
  design <- cbind(1, numbers[1 + seq_len(n_samples)])
  values <- matrix(numbers[-seq_len(1 + n_samples)], ncol = n_samples)
  fit <- limma::eBayes(limma::lmFit(values, design), robust = TRUE)
  cat(p.adjust(fit$p.value[, 2], "BH"), fit$coefficients[, 2], "\n")
  flush(stdout())
}
