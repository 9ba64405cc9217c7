"""Single cells of patients and healthy donors, summed by donor and cell type."""

import warnings

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv.datasets._download import fetch

_CONDITIONS = ["HC", "Asymptomatic", "Moderate", "Severe"]


def covid_t_nk() -> AnnData:
    """Download counts of 12,926 genes in 14 types of T and NK cells, from 16 people with or without COVID-19.

    The cells are summed by donor and type. The sums are those of You et al. (2023), Genome Biology 24:107,
    whose repository voomByGroup has the MIT licence. Reading them needs the package `rdata`.

    The file is cached as that of :func:`~ssrv.datasets.selex` is.

    Returns
    -------
    AnnData
        Counts in `X`, with a row for each `donor` and `cell_type` that has any cells. `obs` also has that
        row's `n_cells`, and the donor's `sex`, `days` and `condition`. The conditions are `"HC"` (3 healthy
        controls), `"Asymptomatic"` (7), `"Moderate"` (5) and `"Severe"` (1).

    See Also
    --------
    ssrv.datasets.reactome : Pathways that go with these genes.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.covid_t_nk()  # doctest: +SKIP
    >>> options = {"sample_key": "donor", "split_by": "cell_type", "groups": ["Moderate"]}
    >>> ssrv.tl.sparse_ssrv(adata, "condition", reference="HC", **options)  # doctest: +SKIP
    """
    try:
        import rdata
    except ImportError as error:
        raise ImportError("This study is an R file. To read it, run `pip install rdata`.") from error

    path = fetch("pbmc_pb.rds")
    with warnings.catch_warnings(action="ignore"):  # rdata knows no Bioconductor class, and says so of each.
        experiment = rdata.read_rds(path)
    samples, assays = experiment.colData, experiment.assays.data.listData
    donors = pd.DataFrame(samples.listData, index=samples.rownames.tolist())
    n_cells = pd.DataFrame(
        {
            str(sample): cells.to_series()
            for sample, cells in experiment.int_colData.listData["n_cells"].items()
        }
    )
    cell_types = list(map(str, assays))
    rows = pd.MultiIndex.from_product([cell_types, donors.index])
    of_rows = donors.loc[rows.get_level_values(1)]
    obs = pd.DataFrame(
        {
            "donor": pd.Categorical(of_rows["patient"].tolist()),
            "sex": pd.Categorical(of_rows["sex"].tolist()),
            "days": of_rows["days"].to_numpy(int),
            "condition": pd.Categorical(of_rows["condition"].tolist(), _CONDITIONS),
            "cell_type": pd.Categorical(rows.get_level_values(0), cell_types),
            "n_cells": n_cells.loc[cell_types, donors.index].to_numpy(int).ravel(),
        },
        index=[f"{sample}_{cell_type}" for cell_type, sample in rows],
    )
    counts = np.vstack([assay.to_numpy().T for assay in assays.values()]).astype(np.int32)
    genes = next(iter(assays.values()))["dim_0"].to_numpy().tolist()
    has_cells = obs["n_cells"].to_numpy() > 0
    return AnnData(counts[has_cells], obs=obs[has_cells].copy(), var=pd.DataFrame(index=genes))
