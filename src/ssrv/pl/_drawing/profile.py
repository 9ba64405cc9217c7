"""One feature over many contrasts, or along any annotation such as time."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.columns import Column
from ssrv.pl._drawing.arrangement import Arrangement, follows_from, is_continuous, joined
from ssrv.pl._drawing.colouring import Colouring, key_entry
from ssrv.pl._drawing.dots import draw_dots, name_groups
from ssrv.pl._drawing.findings import has_two_tiers
from ssrv.pl._drawing.replicates import offsets, pair_members
from ssrv.pl._drawing.style import GREY, SHADES, head, say_empty, style_axes
from ssrv.pl._drawing.wording import counted, name_abundance, name_shades, shorten, state_lfc

#: The width that the replicates of one category take, where categories are 1 apart.
_WIDTH = 0.7
#: More colours than this do not get a lane and a mean each.
_MOST_LANES = 8
_TIME = re.compile(r"time|second|minute|hour|day|week|month|year", re.IGNORECASE)


@dataclass(frozen=True)
class Profile:
    """Where the replicates of one panel stand. It is the same for all features."""

    arranged: Arrangement
    #: The name of the one split that is shown, or empty for all.
    split: str
    #: The replicates that are shown. The columns have a value for every replicate of the arrangement.
    shown: Ints
    x: Column
    colouring: Colouring

    @classmethod
    def all_of(cls, arranged: Arrangement) -> list["Profile"]:
        """Return one profile or, if neither the axis nor the colour tells the splits apart, one for each."""
        x, color, splits = arranged.x, arranged.color, arranged.splits
        if x is None:
            free = [one for one in [*splits, *arranged.variables] if color is None or one.name != color.name]
            x = max(free or arranged.variables, key=lambda one: (one is arranged.split, len(one.levels)))
        is_parted = bool(splits) and not follows_from(splits[0], x) and not follows_from(splits[0], color)
        if color is None:
            color = joined([one for one in arranged.variables if one.name != x.name], x.codes.size)
        parts = [(name, arranged.split.codes == code) for code, name in enumerate(arranged.split.labels)]
        return [
            cls(arranged, name, shown, x, Colouring.of(color))
            for name, is_in in (parts if is_parted else [("", True)])
            if (shown := np.flatnonzero(is_in & (x.codes >= 0))).size
        ]

    @cached_property
    def numbers(self) -> Floats | None:
        """The places of the levels on a numeric axis, or None for categories."""
        if self.x.is_numeric:
            return self.x.levels.to_numpy(float) if is_continuous(self.x) else None
        # Times are often kept as categories, such as "0", "15" and "60", or "day3". Donors and clusters are
        # numbered too, so only a column that says it is a time is taken for one.
        parts = self.x.levels.astype(str).str.extract(r"^(\D*)(\d+\.?\d*)(\D*)$")
        is_alike = parts.notna().all(axis=None) and len(parts[[0, 2]].drop_duplicates()) == 1
        if len(parts) > 2 and is_alike and _TIME.search(str(self.x.name)):
            return parts[1].to_numpy(float)
        return None

    @cached_property
    def table(self) -> pd.DataFrame:
        """The shown replicates, with their `lane` of one colour, its `middle`, and their own place `x`."""
        table = self.arranged.found.table.iloc[self.shown].reset_index(drop=True)
        codes, colours = self.x.codes[self.shown], self.colouring.column.codes[self.shown]
        has_lanes = self.colouring.scale is None and np.unique(colours).size <= _MOST_LANES
        lanes = colours if has_lanes else np.zeros_like(colours)
        if self.numbers is not None:
            return table.assign(lane=lanes, middle=self.numbers[codes], x=self.numbers[codes])
        turns = pd.Series(lanes).groupby(codes).rank(method="dense")
        width = _WIDTH / turns.groupby(codes).transform("max")
        middles = (codes + (turns - 0.5) * width - _WIDTH / 2).to_numpy()
        spread = 0.28 * width.to_numpy() * offsets(table["pair"], pd.factorize(middles)[0])
        return table.assign(lane=lanes, middle=middles, x=middles + spread, width=width)

    @cached_property
    def pairs(self) -> list[Ints]:
        """The replicates of each donor or subject, within each split."""
        table = self.table
        return pair_members(
            (table["split"] + "\n" + table["pair"]).where(table["pair"] != "", ""), table["x"].to_numpy()
        )

    @cached_property
    def places_of_calls(self) -> dict[str, float]:
        """The place of each contrast's group, if each has one of its own."""
        contrasts, table = self.contrasts, self.table
        middles = table.groupby(["split", "group"])["middle"].agg(["min", "max"])
        own = middles.reindex(pd.MultiIndex.from_frame(contrasts[["split", "group"]]))
        is_clear = (own["min"] == own["max"]).all() and own["min"].is_unique
        return dict(zip(contrasts.index, own["min"], strict=True)) if is_clear else {}

    @cached_property
    def joint_qvalues(self) -> Floats | None:
        """Each feature's q-value in the joint test, if the panel has just the contrasts that it tested."""
        run = self.arranged.source.run
        split, *others = self.contrasts["split"].unique()
        if others or run.joint_tests is None or (run.contrasts["split"] == split).sum() > len(self.contrasts):
            return None
        qvalues = run.feature_table("joint", [split])["qvalue"].to_numpy()
        return qvalues if qvalues.size else None

    @property
    def contrasts(self) -> pd.DataFrame:
        """The rows of `get.scale` that the panel covers."""
        contrasts = self.arranged.source.contrasts
        return contrasts[contrasts["split"] == self.split] if self.split else contrasts


def draw_profile(ax: Axes, profile: Profile, position: int | None, results: pd.DataFrame) -> None:
    """Draw the feature at this position, if there is any. `results` has it by contrast and position."""
    arranged, table = profile.arranged, profile.table
    style_axes(ax, shorten(str(profile.x.name), 40), name_abundance(arranged.is_adjusted))
    if position is None:
        say_empty(ax, "No tested features")
        return
    values, counts = (part[profile.shown, position] for part in (arranged.found.logs, arranged.found.counts))
    colours = np.take(profile.colouring.colours, profile.shown).tolist()
    key = profile.colouring.explain(ax)
    key += draw_dots(ax, np.column_stack([table["x"], values]), colours, profile.pairs, counts == 0, table)
    _draw_means(ax, profile, table.assign(value=values, colour=colours))
    if profile.numbers is None:
        name_groups(ax, profile.x.labels)
    results = results.loc[[(label, position) for label in profile.contrasts.index]].droplevel(1)
    two_tiers = has_two_tiers(arranged.source.run)
    key += _mark_calls(ax, profile.places_of_calls, results["shade"], two_tiers)
    notes = [shorten(profile.split, 40)] if profile.split else []
    notes.append(_summary(results, profile.contrasts["title"].iloc[0], two_tiers))
    if profile.joint_qvalues is not None and np.isfinite(qvalue := profile.joint_qvalues[position]):
        notes.append(f"Joint test: q = {qvalue:.2g}")
    head(ax, arranged.source.names[position], notes, key)


def _draw_means(ax: Axes, profile: Profile, table: pd.DataFrame) -> None:
    """Join each lane's means along a numeric axis, and mark them with dashes among categories."""
    for _, lane in table.groupby("lane"):
        colour = lane["colour"].iloc[0] if lane["colour"].nunique() == 1 else GREY
        places = lane.groupby("middle")
        means = places["value"].mean()
        if profile.numbers is None:
            half = 0.45 * places["width"].first()
            ax.hlines(
                means, means.index - half, means.index + half, colors=colour, linewidth=1.2, gid="means"
            )
        elif len(means) <= 0.75 * len(lane):  # Without replicates, a line would only trace the noise.
            ax.plot(means.index, means, color=colour, linewidth=1.2, gid="means")


def _mark_calls(ax: Axes, places: dict[str, float], shades: pd.Series, two_tiers: bool) -> list[Artist]:
    """Put a triangle above each group that is called, and return the entries for the key."""
    key = []
    for shade, meaning in name_shades(two_tiers).items():
        if shade != "ns" and (called := [place for label, place in places.items() if shades[label] == shade]):
            marker, frame = "^" if shade.startswith("up") else "v", ax.get_xaxis_transform()
            ax.plot(
                called, [0.97] * len(called), marker, ms=4.5, color=SHADES[shade], transform=frame, gid=shade
            )
            key.append(key_entry(SHADES[shade], meaning, marker))
    ax.margins(y=0.12)
    return key


def _summary(results: pd.DataFrame, title: str, two_tiers: bool) -> str:
    tested = results[results["shade"] != "untested"]
    if tested.empty:
        return "Not tested"
    if len(results) == 1:
        row = tested.iloc[0]
        return f"{title}: {state_lfc(row)}, {name_shades(two_tiers)[row['shade']]}"
    n_called, n_strict = ((tested[column] != "ns").sum() for column in ("shade", "call"))
    strictly = f", strictly in {n_strict:,}" if two_tiers and n_called else ""
    return f"Called in {n_called:,} of {counted(len(tested), 'contrast')}{strictly}"
