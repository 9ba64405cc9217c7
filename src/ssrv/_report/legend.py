"""What each column of the written tables holds."""

SUMMARY = {
    "contrast": "The comparison.",
    "table": "The sheet or file with its results. A contrast that could not be tested has none.",
    "stands_for": "What a contrast with a name of its own compares.",
    "up_means": "What a call of up, or a positive LFC, means.",
    "replicates": "What was compared.",
    "n_tested": "The number of features that had enough counts to be tested.",
    "n_up": "The number of features whose column call is up.",
    "n_down": "The number of features whose column call is down.",
    "n_up_lenient": "The number of features whose column call_lenient is up. They include the strict calls.",
    "n_down_lenient": "The number of features whose column call_lenient is down.",
    "least_lfc": "The smallest LFC that can get a strict call, however many replicates show it.",
    "scale": "The LFC of the total amount, which sequencing does not measure. It is part of every LFC.",
    "scale_lower": "The lower end of the scale's 95% interval.",
    "scale_upper": "The upper end of that interval.",
    "basis": "What the scale rests on. The counts can support an assumption on it, but never prove one.",
    "cautions": "What to know before you use the results, or why the contrast was not tested.",
}

#: In the order of the columns. `{strict}` is a word that only a run with two tiers needs.
RESULTS = {
    "feature": "The name of what was counted, such as a gene or a taxon.",
    "symbol": "Its other name.",
    "call": "The {strict}call: up or down where qvalue is under {fdr:g}, and otherwise ns (not significant).",
    "call_lenient": "The lenient call, from qvalue_lenient. The feature differs from the typical one by more "
    "than its own noise, as with DESeq2 or edgeR. A strict call also stands clear of the peak of unchanged "
    "features, so it holds wherever in that peak no change lies.",
    "caution": "A doubt about all of these results. The summary explains it.",
    "lfc": "The LFC: the log2 fold change of the feature's amount. 1 is twice as much, and -1 is half.",
    "lfc_lower": "The lower end of its {strict}95% interval.",
    "lfc_upper": "The upper end of that interval.",
    "qvalue": "The {strict}p-value, adjusted for the number of features (Benjamini-Hochberg).",
    "lfc_lower_lenient": "The lower end of the lenient 95% interval, which belongs to a lenient call.",
    "lfc_upper_lenient": "The upper end of that interval.",
    "qvalue_lenient": "The lenient p-value, adjusted likewise.",
    "mean_count": "The mean count of the contrast's replicates.",
    "prevalence_group": "The share of the group's replicates that have any count of the feature.",
    "prevalence_reference": "The same share of the reference's replicates.",
    "is_ranked": "True where the feature is too patchy for the count model, as when many replicates lack it. "
    "It was then compared by ranks that allow for each replicate's depth, and its LFC is from the share of "
    "carriers and the carriers' geometric mean.",
    "pvalue": "The {strict}p-value.",
    "pvalue_lenient": "The lenient p-value.",
    "lfc_se": "The standard error of the LFC, from the feature's own noise and the error of the scale.",
    "lfc_sd": "The standard deviation of the LFC's {strict}posterior.",
    "lfc_relative": "The LFC of the feature's share of the total: the LFC less the scale.",
    "contrast": "The comparison.",
}

REPLICATES = {
    "contrast": "The comparison.",
    "replicate": "What counted as one observation: a sample, or a pool of cells.",
    "group": "Its group, or its values of the tested variables.",
    "n_rows": "The number of cells or libraries that were summed into it.",
    "depth": "Its total count.",
    "weight": "Its weight in the fit. The median replicate has 1, and shallow or noisy ones have less.",
    "flag": "What the checks found odd about it, if anything.",
}
FACTOR = "Its value of a hidden difference, such as an unrecorded batch, for which the results are adjusted."

LEFT_OUT = {
    "split": "The part of the data, such as a cell type, from which it was left out. Empty for all parts.",
    "replicate": "Its name.",
    "reason": "What it was left out for having.",
}
