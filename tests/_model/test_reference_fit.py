"""A stored fit of a small study, so that no change of the results goes unnoticed.

The other tests show that results are right. After a change that is meant, write the file again with
`python -m tests._model.test_reference_fit`, and look at the difference.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.models import design_of, fitted

STORED = Path(__file__).with_name("reference_fit.csv")
COLUMNS = ["lfc", "lfc_se", "lfc_lower", "lfc_upper", "pvalue", "pvalue_lenient", "is_ranked"]


def small_study():
    """Fit 5 against 7 with a covariate: genes that rise, switch on, are rare or are patchy."""
    rng = np.random.RandomState(0)  # Its stream is the same in every version of NumPy.
    treated, age = np.arange(12) >= 5, rng.normal(size=12)
    logs = rng.normal(4, 2, 80) + rng.normal(0, 0.3, (12, 80)) + np.outer(age, rng.normal(0, 0.2, 80))
    logs[:, :12] += 1.5 * treated[:, None]
    logs[:, 12:14] = np.where(treated, 5, -9)[:, None]
    logs[:, 14:18] = np.where(rng.rand(12, 4) < 0.5, 6, -9)
    counts = rng.poisson(np.exp(logs + rng.normal(0, 0.5, (12, 1))))
    one = fitted(counts, design_of(treated, age), tested=counts.mean(axis=0) > 1)
    return pd.DataFrame({name: getattr(one, name) for name in COLUMNS})


def test_the_fit_is_the_stored_one():
    now, stored = small_study(), pd.read_csv(STORED)
    assert 0 < stored["is_ranked"].sum() < len(stored)
    for table in (now, stored):
        table[["pvalue", "pvalue_lenient"]] = np.log10(table[["pvalue", "pvalue_lenient"]])
    np.testing.assert_allclose(now, stored, rtol=0.02, atol=0.02)


if __name__ == "__main__":
    small_study().to_csv(STORED, index=False, float_format="%.4g")
