import pandas as pd
import pytest

from ssrv.pl._drawing.findings import change_size
from ssrv.pl._drawing.wording import directed, interval, rounded_range, shorten, tell_apart


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["run_1_a", "run_1_b"], ["run_1_a", "run_1_b"]),
        (["2024_run17_m10_L001_R1_trimmed", "2024_run17_m11_L001_R1_trimmed"], ["…m10…", "…m11…"]),
        (
            ["grown in a rich medium", "grown in a rich medium, twice"],
            ["grown in a rich medium", "grown in a…medium, twice"],
        ),
    ],
)
def test_long_names_keep_what_tells_them_apart(names, short):
    assert tell_apart(names) == short


@pytest.mark.parametrize("most", range(12, 36))
def test_the_end_of_a_shortened_name_is_whole_words(most):
    for name in ("CD56bri CD16- NK: Asymptomatic vs HC", "patients of the second trial, non-responders"):
        short = shorten(name, most)
        assert len(short) <= most
        assert f"{name} ".endswith(f" {short.partition('…')[2]} ") or short.endswith("…")
    assert shorten("ENSMUSG00000000000000000000000000012345", most).endswith("12345")


@pytest.mark.parametrize("width", [12, 200])
def test_names_that_differ_in_the_middle_stay_apart(width):
    names = [f"{first} {'x' * width} {middle} {'y' * width} {first}" for first in "ab" for middle in "cd"]
    assert len(set(tell_apart(names))) == 4


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((3.291, 2.862, 3.72), "3.29 (2.86 to 3.72)"),
        ((0.01704, 0.01312, 0.02091), "0.0170 (0.0131 to 0.0209)"),
        ((-0.001, -0.5, 0.5), "0.00 (\N{MINUS SIGN}0.50 to 0.50)"),
        ((0, 0, 0), "0 (0 to 0)"),
    ],
)
def test_an_interval_has_the_digits_that_its_width_needs(values, text):
    assert interval(pd.Series(values, ["lfc", "lfc_lower", "lfc_upper"]), "lfc") == text


def test_sizes():
    assert change_size(0.85, is_slope=False) == "1.8-fold"
    assert change_size(0.0058, is_slope=True) == "0.4% per unit"
    assert rounded_range(7.04e6, 1.83e7) == "7 to 18 million"
    assert rounded_range(1312, 1.23e6) == "1,300 to 1.2 million"


def test_each_direction_is_a_whole_phrase_where_room_is_short():
    about = pd.Series({"up_means": "higher in dexamethasone", "down_means": "higher in untreated"})
    assert directed("LFC", about, room=38) == "LFC\n← higher in untreated\nhigher in dexamethasone →"
