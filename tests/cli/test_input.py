import anndata as ad


def test_tallies_in_an_h5ad_file_are_not_fitted(adata, command):
    adata.var_names = [*adata.var_names[:-2], "__no_feature", "__ambiguous"]
    adata.write_h5ad("study.h5ad")
    command("run study.h5ad --groupby condition -o fitted.h5ad")
    assert list(ad.read_h5ad("fitted.h5ad").var_names) == list(adata.var_names[:-2])


def test_a_command_says_what_it_read(adata, command):
    table = adata.to_df().T
    table.assign(all=table.sum(axis=1)).to_csv("counts.tsv", sep="\t")
    line = "run counts.tsv --metadata samples.csv --groupby condition"
    said = command(f"{line} -o one.h5ad").err
    assert "ssrv: note: Read 12 samples and 120 features" in said
    assert "Set aside: 'all' (sums or means of other columns)" in said
    assert "note" not in command(f"{line} -o other.h5ad --quiet").err
