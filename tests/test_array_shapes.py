"""No public function gives an array another meaning, by flattening it or by dropping a part of its numbers."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ems_phy as e
from ems_phy.modem.symbols import reception_of
from ems_phy.options.commands import BerOptions, LimitsOptions, SimulateOptions
from ems_phy.options.declaration import checked

BITS, GAINS, PLACES = np.array([0, 1, 1, 0]), np.array([1.0, 2.0, 4.0, 8.0]), np.arange(4)
GRAPH, WIDE = e.Graph.from_rows([[0, 1], [2, 3]], 4), e.Graph.from_rows([[0, 1, 2, 3, 4]], 5)
NR, PAM, MATCHER = e.NrCode(40, 100), e.Pam(4), e.DistributionMatcher([2, 2])
WINDOW = e.WindowCode(e.load_code("ems-3-pam8"), 30, 1200)
UNITS = np.random.default_rng(0).integers(2, size=2 * WINDOW.unit_bits)
CURVE = e.pam_information(e.Pam(2)).bitwise
LAWS = [e.Rayleigh(), e.Rician(2), e.Nakagami(2), e.LogNormal(3), e.Empirical(GAINS), e.Distribution(stats.expon())]


def option(name, model=SimulateOptions, **others):
    return lambda value: checked(model, others | {name: value})[name]


def pending_graph(units):
    decoder = e.StreamDecoder(WINDOW)
    for _ in range(2):
        decoder.add(np.zeros(1200), 2, decode=False)
    return decoder.graph(units)[0].columns


ONE_ROW = {
    "Empirical": (lambda gains: e.Empirical(gains).gains, GAINS),
    "modulate": (PAM.modulate, BITS),
    "starts": (lambda starts: e.Graph(starts, [0, 1, 2], [0, 0, 0], 3, 1).starts, PLACES),
    "columns": (lambda columns: e.Graph([0, 4], columns, 0 * PLACES, 4, 1).columns, PLACES),
    "shifts": (lambda shifts: e.Graph([0, 4], PLACES, shifts, 4, 4).shifts, PLACES),
    "with_edges": (lambda columns: GRAPH.with_edges(PLACES // 2, columns).columns, PLACES + 4),
    "positions": (lambda places: e.LdpcCode(WIDE, positions=places).positions, PLACES),
    "append": (lambda bits: e.StreamEncoder(WINDOW).append(bits), UNITS),
    "pending": (pending_graph, PLACES),
    "snr_db": (option("snr_db", LimitsOptions), GAINS),
    "ebn0_db": (option("ebn0_db", BerOptions, code="uncoded"), GAINS),
    "missing": (option("missing"), GAINS),
    "target_bler": (option("target_bler"), GAINS / 10),
    "deadline": (option("deadline"), PLACES + 1),
    "modulation": (option("modulation"), 2 << PLACES),
}
"""Each takes one row of values, which may also stand as a column."""
EXACT = {
    "from_rows": (lambda row: e.Graph.from_rows([row], 4), PLACES),
    "buffer": (partial(e.LdpcCode, GRAPH), PLACES),
    "syndrome": (GRAPH.syndrome, BITS),
    "encode": (e.LdpcCode(WIDE).encode, BITS),
    "decode": (partial(e.Decoder().decode, GRAPH), GAINS),
    "rate_match": (NR.rate_match, np.zeros(NR.graph.bits, int)),
    "retransmission": (lambda llrs: NR.recover(np.ones(100)).add(llrs), GAINS),
    "split": (e.Segmentation.nr(24, 2).split, np.zeros(24, int)),
    "join": (e.Segmentation.nr(24, 2).join, np.zeros(40, int)),
    "add": (lambda llrs: e.StreamDecoder(WINDOW).add(llrs, 1, decode=False), np.ones(1200)),
    "composition": (e.DistributionMatcher, PLACES),
    "match": (e.DistributionMatcher([3, 3]).match, BITS),
    "unmatch": (MATCHER.unmatch, BITS),
    "gains": (partial(PAM.demodulate, GAINS), GAINS),
    "variance": (lambda variance: reception_of(GAINS, variance, 8), GAINS),
    "unresolved": (lambda rates: e.unresolved(rates, rates), GAINS),
    "decodable": (partial(e.decodable, GAINS), GAINS),
}
"""Each knows the shape that it takes."""
BY_ELEMENT = {
    "add_noise": lambda symbols: e.add_noise(symbols, 2, np.random.default_rng(0)),
    "normal_error_rate": partial(e.normal_error_rate, 50, 100),
    "Slots.below": e.Slots(e.Rayleigh(), 10).below,
    **{f"{type(law).__name__}.{name}": getattr(law, name) for law in LAWS for name in ("below", "quantile")},
    **{
        f"{type(curve).__name__}.{name}": getattr(curve, name)
        for curve in (e.capacity, CURVE)
        for name in ("__call__", "gain_for", "dispersion")
    },
}
OTHERS = {
    "from_shifts": (partial(e.Graph.from_shifts, lifting=4), PLACES[None]),
    "from_matrix": (e.Graph.from_matrix, BITS[None]),
    "recover": (NR.recover, GAINS),
    "demodulate": (lambda received: PAM.demodulate(received, 2), GAINS),
    **{name: (function, GAINS / 10) for name, function in BY_ELEMENT.items()},
}
ALL = ONE_ROW | EXACT | OTHERS


@pytest.mark.parametrize("name", ONE_ROW | EXACT)
def test_several_rows_are_not_flattened(name):
    function, row = ALL[name]
    for table in (row.reshape(-1, 2), row.reshape(1, -1, 2)):
        with pytest.raises(e.InputError):
            function(table)


@pytest.mark.parametrize("name", ONE_ROW)
def test_one_row_or_column_has_one_meaning(name):
    function, row = ONE_ROW[name]
    for same in (row[None], row[:, None]):
        assert np.array_equal(function(same), function(row))
    with pytest.raises(e.InputError, match="one row or one column"):
        function(row.reshape(-1, 2))


@pytest.mark.parametrize("name", ["Empirical", "snr_db"])
def test_a_data_frame_gives_its_values_and_not_its_labels(name):
    function, row = ONE_ROW[name]
    assert np.array_equal(function(pd.DataFrame(row)), function(row))
    with pytest.raises(e.InputError, match="one row or one column"):
        function(pd.DataFrame(row.reshape(-1, 2)))


@pytest.mark.filterwarnings("ignore:.*masked element to nan")
@pytest.mark.parametrize("name", ALL)
def test_no_part_of_a_number_is_dropped(name):
    function, array = ALL[name]
    function(array)
    spoilt = [array + 1j, np.ma.array(array, mask=np.arange(array.size) == 0)]
    for values in spoilt + [array + 0.5] * (array.dtype.kind == "i"):
        with pytest.raises(e.InputError):
            function(values)


@pytest.mark.parametrize("name", BY_ELEMENT)
def test_a_function_of_each_element_keeps_the_shape(name):
    function, row = ALL[name]
    assert np.array_equal(function(row.reshape(2, 2)), function(row).reshape(2, 2))
    assert np.size(function(np.array(0.1))) == 1


def test_rows_that_have_a_meaning_keep_it():
    by_units, in_one = (e.StreamEncoder(WINDOW).append(bits) for bits in (UNITS.reshape(2, -1), UNITS))
    assert np.array_equal(by_units, in_one)
    assert e.Pam(2).modulate(BITS.reshape(2, 2)).tolist() == [1, -1, -1, 1]
    llrs = np.arange(100.0)
    assert np.array_equal(NR.recover(llrs[:, None]).llrs, NR.recover(llrs).llrs)
    assert len(NR.recover([llrs, llrs]).llrs) == 2
    assert option("snr_db")(np.array(3.0)) == [3]


def process_of(gains):
    return SimpleNamespace(marginal=e.Rayleigh(), gains=lambda rng, start: iter([gains]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: e.Trace(GAINS + 1j), r"abs\(h\)\*\*2"),
        (lambda: e.limits("arq", channel=process_of(np.ones((4, 2)))), "one row or one column"),
        (lambda: e.limits("arq", channel=process_of(GAINS + 1j)), "real power ratios"),
        (lambda: e.limits("arq", snr_db=np.complex128(3 + 1j)), "expected a number"),
        (lambda: e.simulate("arq", slots=np.complex128(3 + 1j)), "expected a number"),
        (lambda: e.capacity.at(np.complex128(3 + 1j)), "must be a number"),
        (lambda: e.Distribution(stats.expon(scale=[1, 2])), "not arrays"),
        (lambda: e.Graph.from_shifts([[0, -2]], 4), "only -1"),
        (lambda: e.Graph.from_shifts([[0, 1e30]], 4), "whole numbers"),
        (lambda: NR.recover(np.ones((100, 3))), "a frame in each row"),
        (lambda: reception_of(np.ma.masked_less(GAINS, 2), 1, 8), "masked"),
        (lambda: reception_of(GAINS.reshape(2, 2), 1, 8), "shape"),
    ],
)
def test_the_cause_is_named(call, message):
    with pytest.raises(e.InputError, match=message):
        call()


@pytest.mark.parametrize("kind", [np.uint8, np.uint64, np.bool_])
def test_unsigned_llrs_are_refused_wherever_llrs_are_taken(kind):
    """On the encoder's own bits, 1 - 2 * bits is 255 for a one."""
    window = e.WindowCode(e.load_code("ems-3-pam8"), 30, 1200)
    takers = [
        (partial(e.Decoder().decode, NR.graph), NR.graph.bits),
        (partial(e.Decoder("spa").decode, NR.graph), NR.graph.bits),
        (e.Decoder().words.quantise, 4),
        (NR.recover, NR.sent),
        (NR.recover(np.ones(NR.sent)).add, NR.sent),
        (partial(e.StreamDecoder(window).add, appended=1), 1200),
    ]
    for take, count in takers:
        with pytest.raises(e.InputError, match=f"unsigned type {np.dtype(kind)}.*1.0 - 2.0"):
            take(np.ones(count, kind))
        take(np.ones(count, np.int8))
