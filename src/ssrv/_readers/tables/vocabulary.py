"""The names that counting tools give to columns and rows which are not samples or features."""

import re

_PUNCTUATION = re.compile(r"[\W_]")

# These match a whole name, once it is reduced to letters and digits.
_SUBJECT = (
    "(gene|feature|observation|otu|asv|transcript|tx|exon|probe|target|peak|region|contig|genome|taxon"
    "|taxonomy)"
)
_IDENTIFIERS = re.compile(
    rf"""(gene|feature|otu|asv|transcript|ensembl|entrez|sample)s? | ({_SUBJECT}|ensembl|entrez|sample)ids?
    | (ensembl|entrez|ncbi)gene(id)? | ids? | names? | rownames | index | taxon | taxa | tx | samplename
    | probename | cell | barcode""",
    re.VERBOSE,
)
_CHROMOSOME = re.compile(rf"{_SUBJECT}?(chr|chrom|chromosome(name)?|seqnames?|seqid)")
_START, _END = (re.compile(rf"({_SUBJECT}|chrom)?({end})(pos|position)?") for end in ("start", "end|stop"))
_ANNOTATIONS = re.compile(
    rf"""{_CHROMOSOME.pattern} | {_START.pattern} | {_END.pattern} | width | gc(content|percent)?
    | {_SUBJECT}?(strand|(eff|effective)?(length|len)|symbol|description|biotype)
    | {_SUBJECT}(name|type|version|size|number) | (n|num){_SUBJECT}s | replicate
    | externalgenename | hgnc(symbol|id) | taxonomy | (ncbi)?taxid | (consensus)?lineage
    | confidence | sequence | domain | kingdom | phylum | class | order | family | genus | species
    | tpm | fpkm | rpkm | isopct | total | sum | (base)?mean
    | log2?(fc|foldchange|cpm) | foldchange | lfcse | [pq]val(ue)? | padj | adjpval | fdr""",
    re.VERBOSE,
)
#: Those of the above that would also do as the name of a sample.
_DOUBTFUL = re.compile(r"gc|tx|start|end|stop|width|total|sum|mean|class|order|family|index|cell|samples?")
_MEASURE = re.compile(
    r"""(n|num|number|of|tot|total|all|uniq|unique|multi|raw|est|eff|expected|relative|taxon|clade)*
    ((un)?(mapped|assigned|aligned)|reads?|counts?|umis?|hits|fragments|abundance|coverage|depth|score)+""",
    re.VERBOSE,
)

# These match one of a name's words. Samples have them too, so they are only ever a second sign.
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|%")
UNITS = frozenset({"tpm", "fpkm", "rpkm", "cpm", "rpm", "normalised", "normalized"})
_SHARES = frozenset({"norm", "%", "percent", "percentage", "pct", "frac", "fraction", "relative", "relab"})
_COUNTS = frozenset({"count", "counts", "reads", "readcount", "raw"})
_ATTRIBUTES = re.compile(
    r"id|length|len|size|start|end|pos|position|version|gc|score|stat|mean|avg|average|median|total|sum"
    r"|log|fc|identity|coverage|evalue"
)
_REST = re.compile(r"(un|not)(classified|assigned|mapped|aligned|annotated|known)(reads)?|no(hits?|match)")
_FEATURE = re.compile(r"(z?otu|asv)[ _-]?\d+|ens[a-z]*[gt]\d{6}.*|[dkpcofgs]__.*|[acgt]{30,}", re.IGNORECASE)

STAR_TALLIES = frozenset({"N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"})
#: The rows in which tools tally the reads that belong to no feature.
TALLIES = (
    STAR_TALLIES
    | {"UNMAPPED", "READS_UNMAPPED", "UNINTEGRATED", "UNGROUPED", "UNCLASSIFIED", "UNKNOWN", "unmapped", "*"}
    # Old versions of htseq-count wrote these without the underscores, and R puts an X before them.
    | {
        prefix + name
        for prefix in ("", "__", "X__")
        for name in ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
    }
)


def bare(name: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return _PUNCTUATION.sub("", name.casefold())


def words(name: str) -> set[str]:
    """Split a name such as `wt1_geneFPKM` into its words, in lower case."""
    return {word.casefold() for word in _WORDS.findall(name)}


def names_identifiers(column: str) -> bool:
    """Tell whether a column of this name holds the names of the rows."""
    return bool(_IDENTIFIERS.fullmatch(bare(column)))


def names_annotation(column: str) -> bool:
    """Tell whether a column of this name describes features, even where it holds numbers."""
    name = bare(column)
    return bool(_IDENTIFIERS.fullmatch(name) or _ANNOTATIONS.fullmatch(name))


def region_among(header: list[str]) -> tuple[int, ...]:
    """Return the positions of the chromosome, the start and the end, if the header names all three."""
    names = [bare(name) for name in header]
    found = [
        [at for at, name in enumerate(names) if kind.fullmatch(name)] for kind in (_CHROMOSOME, _START, _END)
    ]
    return tuple(columns[0] for columns in found) if all(found) else ()


def could_name_sample(column: str) -> bool:
    """Tell whether the usual name of an annotation is also a likely name for a sample."""
    return bool(_DOUBTFUL.fullmatch(bare(column)))


def names_no_sample(column: str) -> bool:
    """Tell whether this is how a file of one sample heads its counts."""
    return not column or names_measure(column)


def names_measure(column: str) -> bool:
    """Tell whether a name, such as `numUniqueReads`, says only what was measured and not in which sample."""
    return bool(_MEASURE.fullmatch(bare(column)))


def names_feature(name: str) -> bool:
    """Recognise the usual names of genes and taxa."""
    return bool(_FEATURE.fullmatch(name))


def names_total(row: str) -> bool:
    """Tell whether a last row or column of this name adds up the others."""
    return bare(row) in {"total", "totals", "grandtotal", "sum"}


def names_rest(row: str) -> bool:
    """Tell whether a row of this name may collect the reads that fit no feature."""
    return bool(_REST.fullmatch(bare(row)))


def hints_at_names(name: str) -> bool:
    """Tell whether a column's name has a word such as ID."""
    return names_identifiers(name) or not words(name).isdisjoint({"id", "name"})


def hints_at_unit(name: str) -> bool:
    """Tell whether a name has a word such as TPM or percent."""
    return not words(name).isdisjoint(UNITS | _SHARES)


def hints_at_counts(name: str) -> bool:
    """Tell whether a name has a word such as counts or reads."""
    return not words(name).isdisjoint(_COUNTS)


def hints_at_annotation(name: str) -> bool:
    """Tell whether a name has a word such as length or score."""
    return any(map(_ATTRIBUTES.fullmatch, words(name)))
