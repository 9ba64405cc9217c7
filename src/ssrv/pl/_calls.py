"""The numbers of calls of every contrast."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ssrv.pl._drawing.colouring import key_entry
from ssrv.pl._drawing.figure import Size
from ssrv.pl._drawing.findings import has_two_tiers, is_doubtful
from ssrv.pl._drawing.ridges import MOST_NAMED_ROWS, rows_height
from ssrv.pl._drawing.source import Source
from ssrv.pl._drawing.style import GUIDE, LETTER_INCHES, SHADES, WARNING, font, head, style_axes
from ssrv.pl._drawing.wording import counted, directed_for_all, name_briefly, name_shades, tell_apart


def calls_size(source: Source) -> Size:
    """Return the inches that the plot needs."""
    longest = max(map(len, tell_apart(name_briefly(source.contrasts)[0], 48)))
    return 4 + LETTER_INCHES * longest, 0.7 + 0.8 * rows_height(len(source.contrasts))


def draw_calls(ax: Axes, source: Source) -> None:
    """Draw a row for each chosen contrast, with its falls to the left and its rises to the right."""
    contrasts, two_tiers = source.contrasts, has_two_tiers(source.run)
    rows, step = np.arange(len(contrasts)), -(-len(contrasts) // MOST_NAMED_ROWS)
    reach = 1.0
    for side, sign in (("down", -1), ("up", 1)):
        strict = contrasts[f"n_{side}"].to_numpy(int)
        both = contrasts[f"n_{side}_lenient"].to_numpy(int) if two_tiers else strict
        for shade, counts in ((f"{side}_lenient", both), (side, strict)):
            drawn = counts > 0
            ax.barh(
                rows[drawn], sign * counts[drawn], 0.7 * step, color=SHADES[shade], linewidth=0, gid=shade
            )
        look = font(6.5, ha="left" if sign > 0 else "right", va="center", textcoords="offset points")
        for row in rows.tolist() if step == 1 else ():
            text = f"{both[row]:,}" + (f" ({strict[row]:,})" if two_tiers and both[row] else "")
            ax.annotate(text, (sign * both[row], row), (3 * sign, 0), **look)
        reach = max(reach, both.max())
    ax.axvline(0, **GUIDE)
    ax.set(xlim=(-1.6 * reach, 1.6 * reach), ylim=(len(rows) - 0.4, -0.6))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, symmetric=True))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{abs(count):,.0f}"))

    names, shared = name_briefly(contrasts)
    doubtful = contrasts.apply(is_doubtful, axis=1)
    names = [
        f"{WARNING} {name}" if doubt else name
        for name, doubt in zip(tell_apart(names, 48), doubtful, strict=True)
    ]
    ax.set_yticks(rows[::step], names[::step], **font())
    quantity = "Number of calls" + (", with the strict ones in brackets" if two_tiers and step == 1 else "")
    style_axes(ax, directed_for_all(quantity, contrasts))
    notes = [f"{WARNING} marks a doubtful scale"] if doubtful.any() else []
    if n_skipped := len(source.run.skipped):
        notes.append(f"{counted(n_skipped, 'contrast')} of the run could not be tested")
    key = [
        key_entry(SHADES[shade], name, "s") for shade, name in name_shades(two_tiers).items() if shade != "ns"
    ]
    head(ax, shared, notes, key, most_columns=2)
