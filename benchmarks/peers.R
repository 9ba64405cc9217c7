# Answers requests of peers.py until its input ends. A request is one line: the test, the numbers of samples,
# features, coefficients and tested coefficients (the last ones), and a path.
# The file holds doubles, a sample after another: its true total, its row of the design, and its counts.
# It is overwritten with the CPU seconds, the elapsed seconds, the q-values and the log2 fold changes.

moderated <- function(weighted, design, tested) {
  table <- limma::topTable(limma::eBayes(limma::lmFit(weighted, design)), tested, Inf, sort.by = "none")
  c(table$adj.P.Val, table[[1]])
}

tests <- list(
  limma = function(counts, design, tested, totals) {
    moderated(limma::voom(edgeR::calcNormFactors(edgeR::DGEList(counts)), design), design, tested)
  },
  limma_totals = function(counts, design, tested, totals) {
    sizes <- colSums(counts) / totals * exp(mean(log(totals)))
    moderated(limma::voom(counts, design, lib.size = sizes), design, tested)
  },
  edgeR = function(counts, design, tested, totals) {
    data <- edgeR::estimateDisp(edgeR::calcNormFactors(edgeR::DGEList(counts)), design)
    table <- edgeR::glmQLFTest(edgeR::glmQLFit(data, design), coef = tested)$table
    c(p.adjust(table$PValue, "BH"), table[[1]])
  },
  DESeq2 = function(counts, design, tested, totals) {
    stopifnot(ncol(design) == 2)
    data <- DESeq2::DESeqDataSetFromMatrix(counts, data.frame(condition = factor(design[, 2])), ~condition)
    table <- DESeq2::results(DESeq2::DESeq(data, sfType = "poscounts", quiet = TRUE))
    c(table$padj, table$log2FoldChange)
  },
  linda = function(counts, design, tested, totals) {
    stopifnot(ncol(design) == 2)
    dimnames(counts) <- list(seq_len(nrow(counts)), seq_len(ncol(counts)))
    table <- MicrobiomeStat::linda(counts, data.frame(condition = factor(design[, 2])), "~ condition")$output[[1]]
    unlist(table[rownames(counts), c("padj", "log2FoldChange")])
  }
)

answer <- function(test, n_samples, n_features, n_coefficients, n_tested, path) {
  table <- matrix(readBin(path, "double", n_samples * (1 + n_coefficients + n_features)), ncol = n_samples)
  design <- t(table[1 + seq_len(n_coefficients), ])
  counts <- table[-seq_len(1 + n_coefficients), ]
  tested <- tail(seq_len(n_coefficients), n_tested)
  start <- proc.time()
  capture.output(numbers <- suppressWarnings(suppressMessages(tests[[test]](counts, design, tested, table[1, ]))))
  spent <- proc.time() - start
  writeBin(as.double(c(spent[["user.self"]] + spent[["sys.self"]], spent[["elapsed"]], numbers)), path)
  "done"
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  request <- strsplit(line, "\t")[[1]]
  sizes <- as.integer(request[2:5])
  reply <- tryCatch(
    answer(request[1], sizes[1], sizes[2], sizes[3], sizes[4], request[6]),
    error = function(error) paste("failed:", gsub("\\s+", " ", conditionMessage(error)))
  )
  writeLines(reply)
  flush(stdout())
}
