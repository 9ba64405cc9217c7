import anndata as ad


def test_tallies_in_an_h5ad_file_are_not_fitted(adata, command):
    adata.var_names = [*adata.var_names[:-2], "__no_feature", "__ambiguous"]
    adata.write_h5ad("study.h5ad")
    command("run study.h5ad --groupby condition -o fitted.h5ad")
    assert list(ad.read_h5ad("fitted.h5ad").var_names) == list(adata.var_names[:-2])
