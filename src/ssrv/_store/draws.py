"""Make the draws of a contrast that was stored without them."""

import pandas as pd

from ssrv._model.draws import make_draws
from ssrv._model.posterior import ScaleSummary
from ssrv._utils.arrays import Floats, Floats32

_DRAWS_ON_DEMAND = 200


def made_draws(about: pd.Series, table: pd.DataFrame, scale_draws: Floats, format_version: int) -> Floats32:
    """Return features x draws, from a contrast's row of the record and its statistics."""
    relative, lower, upper = table[["lfc_relative", "lfc_lower", "lfc_upper"]].to_numpy().T
    scale = ScaleSummary(
        scale=float(about["scale"]),
        scale_lower=float(about["scale_lower"]),
        scale_upper=float(about["scale_upper"]),
        draws=scale_draws,
        arm=about["arm"],
        peak_span=float(about["peak_span"]),
    )
    return make_draws(
        relative,
        lower,
        upper,
        scale,
        gain=table["scale_gain"].to_numpy(),
        df=float(about["noise_df"]),
        key=int(about["draws_key"]),
        n_draws=min(_DRAWS_ON_DEMAND, scale_draws.size),
        by_position=format_version < 3,
    )
