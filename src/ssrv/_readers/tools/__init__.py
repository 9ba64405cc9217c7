"""The layouts of known tools, each recognised by one entry of `TOOLS`.

To add a tool, add an entry. For a file of one sample with a header, `has_columns` and `one_sample` are
enough, as salmon's entry shows. Any other layout gets its own functions in a module beside this one.
`Tool` describes the fields. The first entry that recognises a file reads it, and a file that none
recognises is read as a plain table. In a folder with the files of several tools, the first of them wins.
"""

from pathlib import Path

from anndata import AnnData

from ssrv._readers.matrices import tenx
from ssrv._readers.metadata.series_matrix import is_series_matrix
from ssrv._readers.tables.layout import Row
from ssrv._readers.tables.table import Text
from ssrv._readers.taxonomy.ranks import READS_OF_TAXA, choose_rank_if_asked, choose_rank_of_clades
from ssrv._readers.tools import amplicons, biobakery, gct, kraken, rna_seq, star
from ssrv._readers.tools.tool import Tool, has_columns, one_sample, refused

_METAPHLAN_READS = "estimated_number_of_reads_from_the_clade"

#: The last resort, since many logs and lists have two columns too.
HTSEQ = Tool("htseq-count", rna_seq.is_two_columns, per_sample=True)
MPA = Tool(
    "Kraken or MetaPhlAn (mpa)",
    biobakery.is_mpa,
    biobakery.read_mpa,
    choose_rank_of_clades,
    per_sample=True,
    endings=f"{kraken.ENDINGS}|{biobakery.METAPHLAN_ENDINGS}",
    omits_zeros=True,
    remedy=READS_OF_TAXA,
)
HUMANN = Tool(
    "HUMAnN",
    biobakery.is_humann,
    biobakery.read_humann,
    biobakery.choose_strata,
    per_sample=True,
    prefers=("pathabundance", "genefamilies"),
    omits_zeros=True,
    unit=r"_Abundance([-.]RPKs|[-.]Counts)?$",
    remedy=biobakery.HUMANN_REMEDY,
)
TOOLS = (
    Tool(
        "salmon",
        has_columns("Name", "EffectiveLength", "NumReads"),
        one_sample("Name", "NumReads", lengths="EffectiveLength"),
        per_sample=True,
        prefers=(".genes.sf",),
    ),
    Tool(
        "kallisto",
        has_columns("target_id", "eff_length", "est_counts"),
        one_sample("target_id", "est_counts", lengths="eff_length"),
        per_sample=True,
    ),
    Tool(
        "RSEM (genes)",
        has_columns("gene_id", "transcript_id(s)", "effective_length", "expected_count"),
        one_sample("gene_id", "expected_count", lengths="effective_length"),
        per_sample=True,
    ),
    Tool(
        "RSEM (isoforms)",
        has_columns("transcript_id", "effective_length", "expected_count"),
        one_sample("transcript_id", "expected_count", lengths="effective_length"),
        per_sample=True,
    ),
    Tool(
        "the GDC",
        has_columns(*star.GDC_COLUMNS),
        star.read_gdc,
        star.choose_strand,
        per_sample=True,
        endings=r"rna_seq|(augmented_)?star_gene_counts",
    ),
    Tool(
        "STAR",
        star.is_star,
        star.read_star,
        star.choose_strand,
        per_sample=True,
        endings=r"ReadsPerGene(\.out)?",
    ),
    Tool("featureCounts", has_columns("Geneid", "Chr", "Start", "End", "Strand", "Length"), per_sample=True),
    Tool("GCT", gct.is_gct, gct.read_gct),
    Tool("nf-core/rnaseq", rna_seq.is_scaled, rna_seq.read_scaled),
    Tool(
        "GEO (series matrix)",
        is_series_matrix,
        refused(
            "is a GEO series matrix. Its table holds microarray values or is empty, and never has counts of "
            "reads. Give it as `metadata`, and take the counts from the series' supplementary files. For "
            "microarrays, use limma."
        ),
    ),
    Tool(
        "Bracken",
        has_columns("name", "taxonomy_lvl", "new_est_reads"),
        one_sample("name", "new_est_reads", keeps=("taxonomy_id", "taxonomy_lvl")),
        kraken.check_bracken_rank,
        per_sample=True,
        endings=kraken.ENDINGS,
        omits_zeros=True,
    ),
    Tool(
        "Bracken (combined)",
        kraken.is_combined_bracken,
        kraken.read_combined_bracken,
        kraken.check_bracken_rank,
        omits_zeros=True,
    ),
    Tool(
        "Kraken (combined)",
        has_columns("perc", "tot_all", "tot_lvl"),
        kraken.read_combined_reports,
        kraken.keep_taxa,
        omits_zeros=True,
    ),
    Tool(
        "Kraken",
        kraken.is_report,
        kraken.read_report,
        kraken.keep_taxa,
        per_sample=True,
        prefers=("bracken",),
        endings=kraken.ENDINGS,
        omits_zeros=True,
    ),
    Tool(
        "Kraken (reads)",
        kraken.is_list_of_reads,
        refused("is Kraken's list of reads, not its counts. Name the file that `kraken2 --report` writes."),
    ),
    # HUMAnN runs MetaPhlAn first, and leaves its profiles in the same folder.
    HUMANN,
    Tool(
        "MetaPhlAn",
        has_columns("clade_name", _METAPHLAN_READS),
        biobakery.with_gaps(one_sample("clade_name", _METAPHLAN_READS, keeps=("clade_taxid",))),
        choose_rank_of_clades,
        per_sample=True,
        endings=biobakery.METAPHLAN_ENDINGS,
        omits_zeros=True,
    ),
    Tool(
        "MetaPhlAn (percentages)",
        has_columns("clade_name", "relative_abundance"),
        refused(
            "is a MetaPhlAn profile of percentages, not of counts. Run MetaPhlAn again with "
            "`-t rel_ab_w_read_stats`, which adds the number of reads. It can reuse its alignments."
        ),
        per_sample=True,
    ),
    MPA,
    Tool("mothur", amplicons.is_shared, amplicons.read_shared, amplicons.keep_label),
    Tool(
        "mothur (taxonomy summary)",
        has_columns("taxlevel", "rankID", "daughterlevels"),
        amplicons.read_taxonomy_summary,
        kraken.keep_taxa,
    ),
    Tool("QIIME 2 (bar plot)", amplicons.is_bar_plot, amplicons.read_bar_plot),
    # Add a tool above this line.
    HTSEQ,
)
PLAIN = Tool("no known tool", lambda text: True)
# These two are no tables, and `formats` recognises them.
ANNDATA = Tool("AnnData", lambda text: False, finish=choose_rank_if_asked)
CELL_RANGER = Tool("Cell Ranger", lambda text: False, finish=choose_rank_if_asked, endings=tenx.ENDINGS)


def recognise(text: Text) -> Tool:
    """Return the tool that wrote a table, or `PLAIN`."""
    return next((tool for tool in TOOLS if text.rows and tool.recognises(text)), PLAIN)


def recognise_names(adata: AnnData, path: Path) -> Tool:
    """Recognise a table in another container than text, where only its names can give the tool away."""
    rows = [["#", *adata.obs_names[:100]], *([name, "0"] for name in adata.var_names[:100])]
    text = Text(path, b"", "\t", [Row(cells, line, line + 1) for line, cells in enumerate(rows)])
    return next((tool for tool in (HUMANN, MPA) if tool.recognises(text)), PLAIN)
