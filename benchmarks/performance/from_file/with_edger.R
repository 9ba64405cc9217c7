# edgeR's quasi-likelihood pipeline, as its manual gives it. The arguments are the counts, the samples and the output.
paths <- commandArgs(trailingOnly = TRUE)
counts <- read.delim(paths[1], row.names = 1, check.names = FALSE)
samples <- read.csv(paths[2], row.names = 1)[colnames(counts), , drop = FALSE]
design <- model.matrix(~condition, samples)
data <- edgeR::DGEList(counts)
data <- edgeR::calcNormFactors(data[edgeR::filterByExpr(data, design), , keep.lib.sizes = FALSE])
test <- edgeR::glmQLFTest(edgeR::glmQLFit(edgeR::estimateDisp(data, design), design), coef = 2)
write.table(edgeR::topTags(test, Inf)$table, paths[3], sep = "\t", quote = FALSE, col.names = NA)
