"""What makes a figure fit for a paper."""

import base64
import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import ems_phy as e
from ems_phy.reporting.losses import CAUSES
from ems_phy.reporting.plots import breakdowns
from ems_phy.reporting.plots.breakdowns import delay_plot
from ems_phy.reporting.plots.gallery import plots_of
from ems_phy.reporting.plots.marks import Looks


def measured(axes):
    return {bars.get_label(): bars.lines[0] for bars in axes.containers}


def test_each_series_is_joined_and_has_a_look_of_its_own_in_grey(sweep):
    lines = measured(e.plot(sweep).axes[0])
    assert len(lines) == 4 and all(
        len(line.get_xdata()) == 3 and line.get_linestyle() != "None" for line in lines.values()
    )
    assert len({(line.get_marker(), line.get_markerfacecolor() == "white") for line in lines.values()}) == 4
    looks = Looks()
    assert len({looks.of(str(label), "brq")[1:3] for label in range(60)}) == 60


def test_the_legend_covers_nothing_and_the_conditions_are_named(sweep):
    figure = e.plot(sweep)
    figure.draw_without_rendering()
    [legend] = figure.legends
    assert not legend.get_window_extent().overlaps(figure.axes[0].get_tightbbox())
    assert all(word in figure.get_suptitle() for word in ("rayleigh", "Gaussian input", "ideal code"))


def test_no_point_is_left_out_in_silence(sweep):
    apart = replace(sweep[0], channel="awgn", n=512)
    swept, listed = e.plot([*sweep, apart]).axes
    assert sum(len(line.get_xdata()) for line in measured(swept).values()) == 12 and len(listed.containers) == 1
    title = e.plot([*sweep, replace(apart, buffer=99)], x="buffer").get_suptitle()
    assert "12 of 13 points have no such value" in " ".join(title.split())


def test_any_field_can_be_an_axis_and_complex_doubles_the_rates(sweep):
    real, doubled = (e.plot(sweep, x="deadline", complex=flag).axes[0] for flag in (False, True))
    assert real.get_xlabel() == "Deadline (slots)" and "complex symbol" in doubled.get_ylabel()
    assert np.allclose(
        [2 * line.get_ydata() for line in measured(real).values()],
        [line.get_ydata() for line in measured(doubled).values()],
    )
    assert "latency" in e.plot(sweep, x="latency", y="share").axes[0].get_xlabel()
    with pytest.raises(e.InputError, match="throughput"):
        e.plot(sweep, y="thruput")


def test_a_pdf_has_no_type_3_font(sweep):
    e.plot(sweep).savefig(stream := io.BytesIO(), format="pdf")
    assert b"/Type3" not in stream.getvalue() and b"/FontFile2" in stream.getvalue()


def test_every_line_of_an_error_rate_plot_is_within_the_scale():
    [axes] = e.plot(e.ber("nr:200:400", ebn0_db=[1, 2, 8], frame_errors=10, max_frames=500, workers=1)).axes
    values = np.concatenate([line.get_ydata() for line in axes.lines]).astype(float)
    assert len(values) > 20 and axes.get_ylim()[0] <= values.min() and values.max() <= axes.get_ylim()[1]


def test_complex_changes_the_table_and_leaves_the_json(cli):
    words = ("limits", "--protocol", "brq", "--complex")
    assert "2.566" in cli(*words) and "complex symbol" in cli(*words)
    assert cli(*words, "--json")[0]["throughput"] == pytest.approx(1.2831, abs=1e-4)


def test_the_help_opens_with_what_most_people_need(cli):
    text = cli("simulate", "--help")
    assert text.index("Most used") < text.index("  --protocol") < text.index("A real radio") < text.index("--pilots")


def test_a_line_against_a_measured_quantity_names_its_sweep(sweep):
    swept = [replace(r, latency=3 - r.snr_db / 10) for r in sweep if r.deadline == 3]
    lines = measured(e.plot(swept, x="latency").axes[0])
    assert list(lines) == ["brq, 0 dB to 20 dB", "ems-3, 0 dB to 20 dB"]
    assert all(list(line.get_xdata()) == [3, 2, 1] for line in lines.values())


def test_a_crowded_plot_keeps_the_same_conditions_for_each_protocol(sweep):
    labels = [text.get_text().split(", ", 1) for text in delay_plot(sweep, "").legends[0].get_texts()]
    kept = [[rest for protocol, rest in labels if protocol == name] for name in ("brq", "ems-3")]
    assert kept[0] == kept[1] and len(kept[0]) == 4


def test_a_buffer_and_too_much_power_are_named(sweep):
    figure = e.plot([replace(result, buffer=9000, mean_power=4.0) for result in sweep])
    assert "mean power of up to 4.00" in " ".join(figure.get_suptitle().split())
    assert "no limit on the buffer" in figure.legends[0].get_texts()[-1].get_text()


def test_the_tail_of_the_delays_is_flat_across_those_that_did_not_occur(sweep):
    result = replace(sweep[0], episode_delays=[(2, 0.75), (5, 0.25)], bit_delays=[])
    [episodes], [bits] = (axes.lines for axes in delay_plot([result], "").axes)
    assert episodes.get_xydata().tolist() == [[1, 1], [2, 1], [3, 0.25], [4, 0.25], [5, 0.25]]
    assert not len(bits.get_xdata())


def test_a_real_point_lies_above_a_calibrated_one_and_inside_its_ring(sweep):
    both = [replace(result, code=code) for result in sweep if result.deadline == 3 for code in ("calibrated", "nr")]
    lines = measured(e.plot(both).axes[0])
    real, calibrated = lines["brq"], lines["brq, calibrated code"]
    assert real.get_zorder() > calibrated.get_zorder() and calibrated.get_markerfacecolor() == "none"
    assert real.get_marker() == calibrated.get_marker() and real.get_markersize() + 3 < calibrated.get_markersize()


def targets(axes):
    return [line.get_xydata().tolist() for line in axes.lines if line.get_color() == "k" and len(line.get_xdata())]


def test_a_target_is_a_line_in_a_sweep_along_its_own_axis_and_in_a_list(sweep):
    aimed = [replace(result, max_outage=0.01, outage=0.02, outage_ci=(0.01, 0.03)) for result in sweep]
    assert targets(e.plot(aimed, y="outage").axes[0]) == [[[0, 0.01], [1, 0.01]]]
    by_delay = [replace(sweep[1], max_delay=delay) for delay in (2.0, 3.0, 4.0)]  # the deadline of 4 frees the last
    assert targets(e.plot(by_delay, y="delay").axes[0]) == [[[2, 2], [3, 3]]]
    assert targets(e.plot(sweep[0], y="delay").axes[0]) == [[[2.5, -0.5], [2.5, 0.5]]]
    assert not targets(e.plot([replace(result, fixed_rate=1.0) for result in sweep], y="delay").axes[0])
    assert {"outage", "mean-delay"} <= {shown.name for shown in plots_of(aimed[:1])}


def test_the_picture_of_the_slots_balances_each_episode():
    [result] = e.simulate("harq-inr", snr_db=20, code="ideal", slots=2000, show_slots=14, workers=1)
    [figure] = [shown.figure for shown in plots_of([result], True, [result]) if shown.name == "slots"]
    new, _, capacity, unused = (np.array(bars.datavalues) for bars in figure.axes[0].containers)
    ends = [place + 1 for place, slot in enumerate(result.trace) if slot.feedback == "ACK"]
    assert len(ends) > 2 and new[0] == pytest.approx(2 * result.rate)
    assert np.allclose([(capacity - unused - new)[:end].sum() for end in ends], 0, atol=1e-3)


def test_every_cause_of_a_loss_is_drawn():
    assert set(breakdowns._FILLS) == set(CAUSES)


def test_a_notebook_shows_a_plot_once_with_or_without_pyplot(tmp_path, monkeypatch):
    from jupyter_client.manager import run_kernel

    def pictures(cell):
        messages = []
        assert kernel.execute_interactive(cell, output_hook=messages.append, timeout=60)["content"]["status"] == "ok"
        shown = [message["content"].get("data", {}) for message in messages]
        return [base64.b64decode(data["image/png"]) for data in shown if "image/png" in data]

    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    with run_kernel() as kernel:
        [picture] = pictures("import ems_phy; found = ems_phy.limits('arq', snr_db='0,10'); ems_phy.plot(found)")
        assert imread(io.BytesIO(picture)).std() > 0.05
        assert len(pictures("%matplotlib inline\nems_phy.plot(found)")) == 1


def test_codes_of_one_size_share_their_bounds():
    def colours_of_bounds(results):
        [axes] = e.plot(results).axes
        return [line.get_color() for line in axes.lines if len(line.get_xdata()) > 2]

    options = {"ebn0_db": [1, 2], "frame_errors": 10, "max_frames": 500, "workers": 1}
    first, longer = e.ber("nr:200:400", **options), e.ber("nr:200:480", **options)
    assert colours_of_bounds([*first, *(replace(result, code="another") for result in first)]) == ["k"] * 3
    apart = colours_of_bounds([*first, *longer])
    assert len(apart) == 6 and len(set(apart)) == 2
