import pytest

from ssrv.io import read_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLADES = {"k__B": 100, "k__B|g__Ana": 90, "k__B|g__Ana|s__Ana_prima": 60, "k__B|g__Ana|s__Ana_altera": 30}
SPECIES = dict(list(CLADES.items())[2:])
COMMENTS = [
    ["#mpa_vJan21_CHOCOPhlAnSGB_202103"],
    ["#100 reads processed"],
    ["#SampleID", "Metaphlan_Analysis"],
]


def profile(clades):
    header = "#clade_name clade_taxid relative_abundance coverage estimated_number_of_reads_from_the_clade"
    rows = ([name, "2|10", 12.5, 0.3, reads] for name, reads in clades.items())
    footer = ["#estimated total number of reads from known clades: 100"]
    return [*COMMENTS, header.split(), ["UNCLASSIFIED", -1, 40.5, "-", 900], *rows, footer]


@pytest.mark.parametrize(
    ("layout", "name"),
    [
        (profile, "{}.metaphlan_profile.txt"),
        (lambda clades: [list(row) for row in clades.items()], "{}.mpa.txt"),
    ],
)
def test_a_folder_of_profiles(write, tmp_path, layout, name):
    write(name.format("wt"), layout(CLADES))
    write(name.format("ko"), layout({"k__B": 7, "k__B|g__Bea": 7, "k__B|g__Bea|s__Bea_sola": 7}))
    with pytest.warns(UserWarning, match="contain one another"):
        counts = read_counts(tmp_path).to_df()
    assert counts.loc["wt"].to_dict() == {"k__B|g__Bea|s__Bea_sola": 0, **SPECIES}
    assert counts.loc["ko"].tolist() == [7, 0, 0]
    assert read_counts(tmp_path, rank="kingdom").to_df().to_dict() == {"k__B": {"ko": 7, "wt": 100}}


@pytest.mark.parametrize(
    ("strains", "rank"), [({"t__1": 60}, "species"), ({"t__1": 60, "t__2": 30}, "strain")]
)
def test_strains_are_kept_only_where_they_hold_all_reads(write, strains, rank):
    below = {
        f"{species}|{strain}": reads
        for species, (strain, reads) in zip(SPECIES, strains.items(), strict=False)
    }
    with pytest.warns(UserWarning, match=f"rank '{rank}'"):
        assert read_counts(write("wt.txt", profile(CLADES | below))).X.tolist() == [[60, 30]]


def test_a_merged_table_matches_samples_that_are_named_by_their_files(write, samples):
    rows = [
        ["#Classification", "wt.kreport", "ko.kreport"],
        *([name, n, 2 * n] for name, n in CLADES.items()),
    ]
    adata = read_counts(write("all.txt", rows), samples, rank="genus")
    assert adata.to_df().to_dict() == {"k__B|g__Ana": {"wt": 90, "ko": 180}}


PERCENTAGES = {
    "profile": [
        *COMMENTS,
        ["#clade_name", "NCBI_tax_id", "relative_abundance", "additional_species"],
        *([name, "2|10", float(n), ""] for name, n in CLADES.items()),
    ],
    "version 2": [COMMENTS[2], *([name, n - 0.5] for name, n in CLADES.items())],
    "merged": [COMMENTS[0], ["clade_name", "wt", "ko"], *([name, n, n - 0.5] for name, n in CLADES.items())],
    "merged species": [["clade_name", "wt", "ko"], *([name, n, n - 0.5] for name, n in SPECIES.items())],
}


@pytest.mark.parametrize("rows", PERCENTAGES.values(), ids=PERCENTAGES)
def test_percentages_are_refused(write, rows):
    with pytest.raises(ValueError, match=r"percentages.*rel_ab_w_read_stats"):
        read_counts(write("wt.txt", rows))


FUNCTIONS = {
    "UNMAPPED": 900,
    "UNINTEGRATED": 400,
    "UNINTEGRATED|unclassified": 400,
    "P1: a route, long": 30,
    "P1: a route, long|g__Ana.s__Ana_prima": 15,
    "P1: a route, long|g__Ana.s__Ana_altera": 10,
    "P1: a route, long|unclassified": 5,
    "P2": 8,
    "P2|unclassified": 8,
}


@pytest.mark.parametrize("first", ["# Pathway", "# Gene Family HUMAnN v4.0.0.alpha.1 Counts", "X..Pathway"])
def test_humann_keeps_totals_or_strata(write, samples, first):
    rows = [
        [first, "wt_Abundance", "ko_Abundance-RPKs"],
        *([name, n, 2 * n] for name, n in FUNCTIONS.items()),
    ]
    path = write("joined.tsv", rows)
    with pytest.warns(UserWarning, match="2 totals for the community were kept"):
        assert read_counts(path, samples).to_df().loc["wt"].to_dict() == {"P1: a route, long": 30, "P2": 8}
    assert read_counts(path, rank="species").X[0].tolist() == [15, 10, 5, 8]
    assert read_counts(path, rank="genus").to_df().loc["ko", "P1: a route, long|g__Ana"] == 50
    with pytest.raises(ValueError, match="not stratified by family"):
        read_counts(path, rank="family")


def test_a_folder_of_humann(write, tmp_path):
    for sample, pathway in (("wt", "P1"), ("ko", "P2")):
        write(f"{sample}_pathabundance.tsv", [["# Pathway", f"{sample}_Abundance"], [pathway, 2.5]])
        write(f"{sample}_pathcoverage.tsv", [["# Pathway", f"{sample}_Coverage"], [pathway, 1.0]])
        write(f"{sample}_genefamilies.tsv", [["# Gene Family", f"{sample}_Abundance-RPKs"], ["U1", 9.5]])
    with pytest.warns(UserWarning, match="reads per kilobase"):
        counts = read_counts(tmp_path).to_df()
    assert counts.to_dict("index") == {"ko": {"P2": 2.5, "P1": 0}, "wt": {"P2": 0, "P1": 2.5}}


@pytest.mark.parametrize(
    "header",
    [
        ["# Pathway", "wt_Coverage"],
        ["# Pathway", "wt_Abundance-RELAB"],
        ["# Gene Family", "wt_Abundance-CPM"],
        ["# Gene Family HUMAnN v4.0.0.alpha.1 Adjusted CPMs", "wt"],
    ],
)
def test_what_humann_has_normalised_is_refused(write, header):
    with pytest.raises(ValueError, match="HUMAnN's coverages or normalised abundances"):
        read_counts(write("wt.tsv", [header, ["P1", 0.5]]))


def test_lineages_of_several_ranks_that_do_not_contain_one_another_all_stay(write):
    rows = [["taxon", "wt"], ["k__B|g__Ana", 5], ["k__B|g__Bea|s__Bea_sola", 7], ["Other", 1]]
    assert read_counts(write("leaves.tsv", rows)).X.tolist() == [[5, 7, 1]]


def test_the_unclassified_are_no_taxon_in_a_profile_of_one_rank(write):
    assert read_counts(write("wt.txt", profile(SPECIES))).to_df().loc["wt"].to_dict() == SPECIES


def test_a_clade_without_an_estimate_gets_a_warning(write):
    path = write("wt.txt", profile(CLADES | {"k__B|g__Ana|s__Ana_prima|t__1": "-"}))
    with pytest.warns(UserWarning, match=r"t__1'.* read as 0"):
        assert read_counts(path, rank="species").X.tolist() == [[60, 30]]


def test_percentages_with_a_second_header_are_refused_as_such(write):
    rows = [["ID", "wt", "ko"], ["#SampleID", *["Metaphlan2_Analysis"] * 2], *PERCENTAGES["merged"][2:]]
    with pytest.raises(ValueError, match="percentages"):
        read_counts(write("merged.txt", rows))


def test_what_else_lies_in_a_folder_of_humann_is_passed_over(write, tmp_path):
    for sample in ("wt", "ko"):
        write(f"{sample}_pathabundance.tsv", [["# Pathway", f"{sample}_Abundance"], ["P1", 25]])
        write(f"{sample}_pathabundance_relab.tsv", [["# Pathway", f"{sample}_Abundance"], ["P1", 1.0]])
        write(f"{sample}_humann_temp/{sample}_metaphlan_bugs_list.tsv", PERCENTAGES["profile"])
    assert read_counts(tmp_path).to_df().to_dict() == {"P1": {"ko": 25, "wt": 25}}
    write("wt_1_metaphlan_profile.tsv", profile(CLADES))
    with pytest.warns(UserWarning, match="results of HUMAnN were read, and not those of 'MetaPhlAn'"):
        assert list(read_counts(tmp_path).var_names) == ["P1"]


def test_the_pathways_of_humann_4_have_the_unit_of_its_gene_families(write, tmp_path):
    write("wt_4_pathabundance.tsv", [["# Pathway HUMAnN v4.0", "wt_Abundance"], ["P1", 25]])
    with pytest.warns(UserWarning, match="copies per million by default"):
        read_counts(tmp_path)
    write("wt_2_genefamilies.tsv", [["# Gene Family HUMAnN v4.0 Counts", "wt"], ["U1", 7]])
    assert read_counts(tmp_path).X.tolist() == [[25]]
    write("wt_2_genefamilies.tsv", [["# Gene Family HUMAnN v4.0 Adjusted CPMs", "wt"], ["U1", 7]])
    with pytest.raises(ValueError, match=r"normalised abundances.*count-normalization Counts"):
        read_counts(tmp_path)
