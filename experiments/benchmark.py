"""Speed of ems-phy on one core, as ratios to Sionna and to itself in the same run. Needs the sionna extra.

Usage: python experiments/benchmark.py [loop] [pairing] [precision] [decoder] [chain] [small] [peer-loop]
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import product
from pkgutil import resolve_name
from statistics import mean
from typing import Any
from unittest.mock import patch

if hasattr(os, "sched_setaffinity"):  # before any library counts the cores
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import numpy as np

import ems_phy
from ems_phy.ldpc.decoder.sionna import SionnaDecoder
from ems_phy.ldpc.decoder.workspace import Workspace
from ems_phy.ldpc.lifting import FREE, lift
from ems_phy.link.links import Link
from ems_phy.results.records import SimulateResult
from ems_phy.simulation.frames.link import FrameLink
from ems_phy.support.jit import resolved
from ems_phy.support.sionna import import_sionna

K, SENT = 8448, 16896
PRECISION, PAIRED_SLOTS = 0.002, 10_000
SLOW_FADING = {"channel": "doppler:0.02", "processes": 4}
POINTS: dict[str, dict[str, Any]] = {
    **{protocol: {"protocol": protocol} for protocol in ("brq", "brq-ems", "ems-3", "harq-inr")},
    "brq-ems, adaptive": {"protocol": "brq-ems", "adapt": True, **SLOW_FADING},
    "harq-nr": {"protocol": "harq-nr", **SLOW_FADING},
}
RNG = np.random.default_rng(0)
KERNELS = {
    "demapper": ("modem.iterative._first_pass", "ldpc.decoder.rounds._believe", "streaming.taps._pass"),
    "matcher": ("streaming.shapers._shape", "streaming.shapers._unshape"),
}


def seconds(work: Callable[[], object], budget: float = 1.5, pick: Callable[[list[float]], float] = min) -> float:
    """The time of a call, picked from many after one that warms up."""
    work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return pick(times)


def sionna_rate(bits: int, build: Callable[[int], Callable[[], Any]], batches: tuple[int, ...]) -> float:
    """Mbit/s under XLA at the best of these batch sizes."""

    def rate(batch: int) -> float:
        work = import_sionna("tensorflow").function(build(batch), jit_compile=True)
        return batch * bits / seconds(lambda: work().numpy()) / 1e6

    return max(map(rate, batches))


def decoding(decoder: Any, width: int) -> Callable[[int], Callable[[], Any]]:
    """The input is a variable, so that XLA cannot work the answer out while it compiles."""

    def build(batch: int) -> Callable[[], Any]:
        logits = import_sionna("tensorflow").Variable(RNG.standard_normal((batch, width), np.float32))
        return lambda: decoder(logits + 0)

    return build


def compared(name: str, ours: float, theirs: float, unit: str = "Mbit/s") -> str:
    return f"{name}: {ours:.4g} {unit}, Sionna {theirs:.3g}: {ours / theirs:.1f} times"


def nr_rate(rule: str, pick: Callable[[list[float]], float] = min) -> tuple[float, int]:
    """Mbit/s from float LLRs to bits at 10 full iterations, and the graph's edges."""
    graph, llrs = ems_phy.NrCode(K, SENT).recover(RNG.standard_normal((8, SENT))).needed()
    decoder, llrs = ems_phy.Decoder(rule, iterations=10, early_stop=False), np.ascontiguousarray(llrs)
    rate = 8 * K / seconds(lambda: decoder.decode(graph, llrs).bits, pick=pick) / 1e6
    return rate, len(graph.columns) * graph.lifting


def decoder() -> Iterator[str]:
    ldpc = import_sionna("sionna.phy.fec.ldpc")
    for name, rule, peers in (
        ("int8 min-sum", "min-sum", ["minsum"]),
        ("int16 min-star", "min-star", ["boxplus", "boxplus-phi"]),
    ):
        rivals = (ldpc.LDPC5GDecoder(ldpc.LDPC5GEncoder(K, SENT), cn_update=peer, num_iter=10) for peer in peers)
        theirs = max(sionna_rate(K, decoding(rival, SENT), (4, 8, 16)) for rival in rivals)
        yield compared(f"{name}, k = {K}, rate 1/2, 10 iterations", nr_rate(rule)[0], theirs)


def chain() -> Iterator[str]:
    phy = import_sionna("sionna.phy")
    encoder = phy.fec.ldpc.LDPC5GEncoder(K, SENT, num_bits_per_symbol=6)
    source, mapper, channel = phy.mapping.BinarySource(), phy.mapping.Mapper("qam", 6), phy.channel.AWGN()
    demapper, rival = phy.mapping.Demapper("app", "qam", 6), phy.fec.ldpc.LDPC5GDecoder(encoder, num_iter=20)

    def build(batch: int) -> Callable[[], Any]:
        return lambda: rival(demapper(channel(mapper(encoder(source([batch, K]))), 0.08), 0.08))

    link = FrameLink(
        ems_phy.NrCode(K, SENT), [], ems_phy.Pam(8), ems_phy.Awgn(), ems_phy.Decoder(iterations=20, early_stop=False)
    )
    ours = 4 * K / seconds(lambda: link.run(4, 12.5, RNG)) / 1e6
    yield compared("source to decoder with 64-QAM, 20 iterations", ours, sionna_rate(K, build, (4, 8, 16)))


def small() -> Iterator[str]:
    pattern = ems_phy.Graph.from_shifts(np.where((np.arange(12)[:, None] + np.arange(24)) % 4 == 0, 0, -1), 1)
    graph = lift(pattern, np.full(len(pattern.columns), FREE), 24, seed=0).expanded()
    llrs = RNG.standard_normal((256, 576), np.float32)
    ours = ems_phy.Decoder("spa", "flooding", 20, early_stop=False)
    build = import_sionna("sionna.phy.fec.ldpc").LDPCBPDecoder
    rivals = (
        build(graph.matrix().astype(np.float32), cn_update=rule, num_iter=20) for rule in ("boxplus", "boxplus-phi")
    )
    theirs = max(sionna_rate(288, decoding(rival, 576), (16, 64, 256)) for rival in rivals)
    rate = 256 * 288 / seconds(lambda: ours.decode(graph, llrs).bits) / 1e6
    yield compared("float sum-product, unstructured (3, 6) code of 576 bits, 20 flooding iterations", rate, theirs)


def real_link(protocol: str, **options: Any) -> Link:
    link = ems_phy.tune(protocol, snr_db=10, **options)
    assert isinstance(link, Link)
    return link


def slot_rate(link: Link, slots: int) -> float:
    """Slots a second, on a run that has been made once before."""
    return ems_phy.measure(link, 10, slots).slots / seconds(lambda: ems_phy.measure(link, 10, slots), budget=0)


@contextmanager
def timing_kernels() -> Iterator[dict[str, float]]:
    """Gives the seconds spent in the decoder and in each part of `KERNELS`."""
    spent = dict.fromkeys(["decoder", *KERNELS], 0.0)

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start, result = time.perf_counter(), function(*arguments)
            spent[part] += time.perf_counter() - start
            return result

        return call

    with ExitStack() as patches:
        decoding = patch("ems_phy.ldpc.decoder.workspace.resolved", lambda *given: timed("decoder", resolved(*given)))
        patches.enter_context(decoding)
        patches.enter_context(patch("ems_phy.ldpc.decoder.native._workspace", Workspace()))
        for part, names in KERNELS.items():
            for name in names:
                patches.enter_context(patch(f"ems_phy.{name}", timed(part, resolve_name(f"ems_phy.{name}"))))
        yield spent


def loop() -> Iterator[str]:
    """Where the time of a link goes, and whether the decoder is as fast there as it is alone."""
    for protocol, snr_db in product(("brq", "ems-3"), (10, 20)):
        link = ems_phy.tune(protocol, snr_db=snr_db)
        ems_phy.measure(link, snr_db, 1000)
        rate, edges = nr_rate("min-star", mean)
        with timing_kernels() as spent:
            start, counts = time.perf_counter(), ems_phy.measure(link, snr_db, 10_000, seed=1)
            total = time.perf_counter() - start
        shares = ", ".join(f"{part} {seconds / total:.0%}" for part, seconds in spent.items())
        slower = rate * 1e6 / K * 10 * edges * spent["decoder"] / counts.edge_updates
        yield (
            f"{protocol} at {snr_db} dB: {shares}; {counts.iterations / counts.slots:.0f} iterations a slot, "
            f"which take {slower:.2f} times the decoder's stand-alone time an edge"
        )


def peer_loop() -> Iterator[str]:
    for protocol in ("brq", "ems-3"):
        link = real_link(protocol, demapper="exact", boltzmann=0)  # Sionna's decoder cannot be paused
        yield compared(
            f"{protocol} loop",
            slot_rate(link, 1000),
            slot_rate(replace(link, decoder=SionnaDecoder(iterations=150)), 20),
            "slots/s",
        )


def timed(**options: Any) -> tuple[SimulateResult, float]:
    """A point at 10 dB, and its CPU seconds."""
    start, [result] = time.process_time(), ems_phy.simulate(snr_db=10, workers=1, **options)
    return result, time.process_time() - start


def spread(result: SimulateResult) -> float:
    """Half the width of the interval of the throughput, or under load of the mean packet latency, as a share."""
    low, high = result.packet_latency_ci or result.throughput_ci
    return (high - low) / 2 / (result.packet_latency or result.throughput)


def pairing() -> Iterator[str]:
    """What pairing narrows, and what it costs, as medians over seeds that take turns with plain runs."""
    for name, point in (POINTS | {"harq-inr, load 0.7": {"protocol": "harq-inr", "load": 0.7}}).items():
        timed(**point, slots=250)  # which tunes it
        kinds = [
            [timed(**point, slots=PAIRED_SLOTS, seed=seed, sampling=kind) for kind in ("plain", "paired")]
            for seed in range(5)
        ]
        (wide, before), (narrow, after) = np.median(
            [[(spread(run), took) for run, took in both] for both in kinds], axis=0
        )
        yield (
            f"{name}, {PAIRED_SLOTS} slots: plain ±{wide:.2%} in {before:.1f} s, "
            f"paired ±{narrow:.3%} in {after:.1f} s; {wide / narrow:.1f} times narrower"
        )


def precision() -> Iterator[str]:
    """CPU seconds to a throughput within 0.2%. The paired run is made. The others are scaled up from shorter ones."""
    for name, point in POINTS.items():
        timed(**point, slots=250)
        (result, paired), (sample, took) = (
            timed(**point, precision=PRECISION),
            timed(**point, slots=PAIRED_SLOTS, sampling="plain"),
        )
        slots = sample.slots * (spread(sample) / PRECISION) ** 2
        link = real_link(**point, demapper="exact")  # Sionna's decoder cannot be paused
        theirs = slots / slot_rate(replace(link, decoder=SionnaDecoder(iterations=150)), 20)
        yield (
            f"{name}, CPU seconds to ±{PRECISION:.1%}: paired {paired:.1f} ({result.slots} slots), "
            f"plain {took * slots / sample.slots:.0f} ({slots:.0f} slots), plain on Sionna's decoder {theirs:.0f}"
        )


if __name__ == "__main__":
    # The parts without XLA come first: XLA leaves the heap so fragmented that each allocation takes microseconds.
    parts = {
        part.__name__.replace("_", "-"): part for part in (loop, pairing, precision, decoder, chain, small, peer_loop)
    }
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        for line in parts[name]():
            print(line, flush=True)
