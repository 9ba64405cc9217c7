# limma's tests of gene sets and of an interaction, for limma.py. The arguments are the test and a folder.
# Each of its subfolders has one study, as CSV files without headers, and gets a file of answers.

read <- function(study, name) as.matrix(read.csv(file.path(study, paste0(name, ".csv")), header = FALSE))

normalised <- function(study) edgeR::calcNormFactors(edgeR::DGEList(t(read(study, "counts"))))

# A q-value and a sign for each set, from each of three tests.
sets <- function(study) {
  design <- read(study, "design")
  weighted <- limma::voom(normalised(study), design)
  members <- read(study, "members") + 1
  index <- split(members[, 2], members[, 1])
  tables <- list(
    limma::camera(weighted, index, design, sort = FALSE),
    limma::camera(weighted, index, design, inter.gene.cor = NA, sort = FALSE),
    limma::fry(weighted, index, design, sort = "none")
  )
  do.call(cbind, lapply(tables, function(table) cbind(table$FDR, ifelse(table$Direction == "Up", 1, -1))))
}

# The last coefficient, with donors as fixed blocks (which the design holds), and as random ones.
interaction <- function(study) {
  data <- normalised(study)
  test <- function(design, ...) {
    fit <- limma::eBayes(limma::lmFit(limma::voom(data, design, ...), design, ...))
    cbind(p.adjust(fit$p.value[, ncol(design)], "BH"), fit$coefficients[, ncol(design)])
  }
  design <- read(study, "design")
  donors <- read(study, "donors")[, 1]
  some <- round(seq(1, nrow(data), length.out = 200))  # Enough for the one correlation that all genes get.
  correlation <- limma::duplicateCorrelation(limma::voom(data, design)[some, ], design, block = donors)
  cbind(test(read(study, "blocked")), test(design, block = donors, correlation = correlation$consensus))
}

arguments <- commandArgs(trailingOnly = TRUE)
for (study in list.dirs(arguments[2], recursive = FALSE)) {
  answers <- list(sets = sets, interaction = interaction)[[arguments[1]]](study)
  write.table(answers, file.path(study, "answers.csv"), sep = ",", row.names = FALSE, col.names = FALSE)
}
