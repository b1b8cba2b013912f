"""Test vectors of one episode or frame, for a hardware test bench. `docs/fixed-point.md` describes the files."""

from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from ems_phy.campaign.progress import showing_progress
from ems_phy.channel.decibels import from_db
from ems_phy.channel.phy import is_phy
from ems_phy.commands.ber import ber_jobs
from ems_phy.commands.channels import law_of
from ems_phy.commands.codes import load_code
from ems_phy.commands.links import NAMED_CODES, link_jobs
from ems_phy.ldpc.block import BlockCode, message_bits
from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.link.links import Link
from ems_phy.options.commands import VectorOptions
from ems_phy.options.declaration import Given, command, declared, defaults_of, first_of
from ems_phy.options.point import DecoderOptions
from ems_phy.results.vectors import OF_A_FRAME, OF_AN_EPISODE, WITH_TAPS, Recorder, Vectors, write_vectors
from ems_phy.simulation.draws import streams_of
from ems_phy.simulation.run import Run
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.errors import InputError, require

_SEARCHED_EPISODES = 2000
_OF_A_FRAME = {"code", "snr_db", "modulation", "shaping", "channel", "seed", "demapper", *declared(DecoderOptions)}
_FIXED_POINT = "test vectors need a real code and the native decoder in fixed point"


def _in_fixed_point(decoder: object) -> Decoder:
    if not isinstance(decoder, Decoder) or not decoder.words:
        raise InputError(_FIXED_POINT)
    return decoder


def _block_code(given: Given, options: VectorOptions) -> BlockCode | None:
    named = isinstance(options.code, str) and options.code.lower() in NAMED_CODES
    if named or given.keys() & {"protocol", "link"}:
        return None
    code = load_code(options.code, options.lifting, options.format)
    return None if isinstance(code, WindowDesign) else code


def _of_frame(given: Given, code: BlockCode) -> Vectors:
    usual, others = defaults_of(VectorOptions), given.keys() - _OF_A_FRAME - {"lifting", "format", "out", "progress"}
    of_links = sorted(name for name in others if given[name] != usual[name])
    require(not of_links, f"{', '.join(of_links)}: this is for an episode, so also give a protocol")
    require(code.graph.block_rows, "an uncoded frame has no decoder to test")
    of_frame = {name: given[name] for name in given.keys() & _OF_A_FRAME}
    [job, *more] = ber_jobs({"snr_db": [law_of("awgn").snr_db]} | of_frame | {"code": [code]})
    require(not more, "vectors takes one point, not a sweep")
    link, recorder = job.link, Recorder(native := _in_fixed_point(job.link.decoder))
    frames = link.received(1, from_db(cast(float, job.point.snr_db)), np.random.default_rng(job.point.seed))
    decoded = recorder.decode(frames.graph, frames.llrs, frames.taps)
    recorder.note_code(code, code.encode(frames.messages)[0])
    recorder.note_frame(frames.messages[0], message_bits(code, decoded.bits)[0])
    return Vectors(OF_A_FRAME, "none", link.pam, native, recorder)


def _of_episode(given: Given, options: VectorOptions) -> Vectors:
    require(not is_phy(options.channel), "test vectors are made on the built-in channels, and not on a PHY of your own")
    [job, *others] = link_jobs(given, VectorOptions)
    require(not others, "vectors takes one point, not a sweep")
    native, target = _in_fixed_point(job.decoder), job.target
    require(target.code != "ideal" and not job.calibrated, _FIXED_POINT)
    require(not target.adapt, "test vectors are of one code, so leave out adapt, or give harq-nr an mcs")
    require(not target.traffic, "test vectors are made on a full queue, so leave out load")
    require(not target.scheme.side_by_side, f"test vectors are of one code, and {target.protocol} has many")
    with showing_progress(1, options.progress):
        real = job.link()
    streams, recorder = streams_of(options.seed, 0), Recorder(native)
    assert isinstance(real, Link)
    run = Run(replace(real, decoder=recorder), target.channel.fading, target.snr, streams)
    for _ in range(_SEARCHED_EPISODES):
        recorder.clear()
        run.until(run.next_start + 1, streams.signals, recorder.observe)
        if recorder.slots >= options.min_slots:
            version = WITH_TAPS if real.model.delivery.iterative else OF_AN_EPISODE
            return Vectors(version, target.protocol, real.pam, native, recorder)
    raise InputError(f"none of {_SEARCHED_EPISODES} episodes had {options.min_slots} slots; lower min_slots")


@command(VectorOptions)
def vectors(given: Given) -> Path:
    """Write the first episode of at least `min_slots` slots to the folder `out`, as .npz and as .hex files.

    A block code without a protocol gives one frame of that code.
    """
    options = first_of(VectorOptions, given)
    require(len(given.get("code", ())) < 2, "vectors takes one point, not a sweep")
    alone = _block_code(given, options)
    return write_vectors(_of_episode(given, options) if alone is None else _of_frame(given, alone), Path(options.out))
