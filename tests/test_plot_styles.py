"""A figure for a journal's column, in a user's words, or on a user's axes."""

import re
from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import ems_phy as e

LONG = "WIDE WORDS THAT GO ON " * 4


def legend_of(holder):
    box = holder.legends[0] if isinstance(holder, Figure) else holder.get_legend()
    return [" ".join(text.get_text().split()) for text in box.get_texts()]


@pytest.fixture
def two(sweep):
    return [replace(result, code="nr") for result in sweep if result.deadline == 3]


@pytest.mark.filterwarnings("ignore:these sent no real bits")
@pytest.mark.parametrize("crowded", [False, True])
def test_the_ieee_style_is_one_column_of_8_points_with_nothing_clipped(sweep, crowded, tmp_path):
    by_length = [replace(sweep[0], n=n, channel="awgn") for n in (512, 1024)]
    results = [*sweep, *by_length, replace(sweep[0], channel="rician:4", protocol=LONG)] if crowded else sweep
    words = {"title": LONG, "ylabel": LONG} if crowded else {"xlabel": LONG * 2, "labels": [LONG + x for x in "abcd"]}
    figure = e.plot(results, style="ieee", out=tmp_path / "figure.pdf", **words)
    assert re.search(rb"/MediaBox \[ 0 0 252 ", (tmp_path / "figure.pdf").read_bytes())
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.x1 <= 3.5 and drawn.y0 >= 0 and drawn.y1 <= figure.get_figheight()
    assert {text.get_fontsize() for text in figure.findobj(Text) if text.get_text()} == {8}
    assert len(figure.axes) == (3 if crowded else 1)


def test_without_a_heading_the_legend_carries_what_changes_how_a_point_reads(sweep):
    some = [replace(result, title="Named", buffer=9000 if result.snr_db else None) for result in sweep]
    assert "Named" in e.plot(some).get_suptitle()
    for options in ({"title": ""}, {"style": "ieee"}):
        figure = e.plot(some, x="buffer", **options)
        assert not figure.get_suptitle() and "rayleigh" in figure.get_label()
        assert legend_of(figure)[0].endswith("ideal code") and "4 of 12 points" in legend_of(figure)[-1]
    approximation = e.limits("harq-inr", snr_db=[10, 20], n=512, bound="normal")
    assert "normal approximation" in legend_of(e.plot(approximation, title=""))[0]


@pytest.mark.parametrize(
    ("labels", "shown"),
    [
        (["BRQ", "$5 or $6"], ["BRQ", "$5 or $6"]),
        ("BRQ, EMS", ["BRQ", "EMS"]),
        ("BRQ, ours; EMS", ["BRQ, ours", "EMS"]),
        ("n=1,n=2", ["n=1", "n=2"]),
        ("ems-3=EMS", ["brq", "EMS"]),
        ({"brq": "BRQ"}, ["BRQ", "ems-3"]),
    ],
)
def test_labels_name_the_series(two, labels, shown):
    figure = e.plot(two, labels=labels, xlabel="$x", ylabel="")
    figure.draw_without_rendering()
    assert legend_of(figure)[:2] == shown and not figure.legends[0].get_texts()[1].get_parse_math()
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("$x", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": ["one"]}, "1 names for these 2 series: brq; ems-3"),
        ({"labels": "same,same"}, "same name"),
        ({"labels": "_a,b"}, "start with _"),
        ({"labels": {"brk": "BRQ"}}, "brq"),
        ({"labels": [1, 2]}, "labels: .* all of them text"),
        ({"xlabel": 3}, "xlabel: should be a valid string"),
        ({"style": "iee"}, "ieee"),
        ({"ax": "left"}, "Axes"),
        ({"ax": Figure().subplots(2)}, "a sweep of snr_db"),
    ],
)
def test_a_wrong_choice_is_refused(two, options, message):
    with pytest.raises(e.InputError, match=message):
        e.plot(two, **options)


def test_a_label_renames_a_protocol_within_a_longer_name(two):
    figure = e.plot([replace(result, adapt=True) for result in two], labels="brq=BRQ")
    assert legend_of(figure)[:2] == ["BRQ adapted", "ems-3 adapted"]


def test_labels_that_hide_an_ideal_code_get_a_notice(sweep):
    with pytest.warns(UserWarning, match="sent no real bits"):
        e.plot([result for result in sweep if result.deadline == 3], style="ieee", labels="BRQ,EMS")


def test_a_plot_goes_on_the_users_axes_beside_what_is_there(two):
    figure = Figure(figsize=(5, 3))
    left, right = figure.subplots(1, 2)
    left.plot([0, 20], [1, 2], label="mine")
    assert e.plot(two, ax=left) is figure and e.plot([replace(r, n=512) for r in two], ax=left) is figure
    assert legend_of(left)[:5] == ["mine", "brq", "ems-3", "brq", "ems-3"]
    assert len({(bars.lines[0].get_marker(), bars.lines[0].get_mfc()) for bars in left.containers}) == 4
    assert tuple(figure.get_size_inches()) == (5, 3) and not (right.lines or figure.legends or figure.get_suptitle())


def test_on_small_axes_the_words_stay_in_the_figure_and_the_legend_covers_no_point(two):
    figure = Figure(figsize=(5, 3), layout="constrained")
    left, _ = figure.subplots(1, 2)
    line = [(result, 1 + result.snr_db / 10) for result in two]
    rising = [replace(r, throughput=y, throughput_ci=(y, y), matched_limit=y + 0.1, buffer=9000) for r, y in line]
    with pytest.warns(UserWarning, match="say them in the caption: faint lines"):
        e.plot(rising, ax=left, labels=["BRQ", "EMS"])
    figure.draw_without_rendering()
    drawn, box = figure.get_tightbbox(), left.get_legend().get_window_extent()
    assert drawn.x0 >= 0 and drawn.y0 >= 0 and drawn.y1 <= 3
    points = [point for line in left.lines for point in left.transData.transform(line.get_xydata())]
    assert points and not any(box.contains(*point) for point in points)


def test_the_command_takes_the_words_and_gives_the_conditions(cli, tmp_path, undrawn):
    e.limits("harq-inr,brq", snr_db="0,10", out=tmp_path)
    words = ("--style", "ieee", "--title", "", "--xlabel", "SNR", "--labels", "brq=BRQ")
    assert "rayleigh" in cli("plot", str(tmp_path), "--out", str(tmp_path / "f.svg"), *words)
    picture = (tmp_path / "f.svg").read_text()
    assert "<!-- BRQ, limit -->" in picture and "<!-- SNR -->" in picture and "rayleigh" not in picture
