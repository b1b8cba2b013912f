"""Test vectors of one episode, for a hardware test bench. `docs/fixed-point.md` describes the files."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ems_phy.commands.inputs.channels import ChannelSpec, Where
from ems_phy.commands.inputs.codes import CodeSpec
from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.options.link import VectorOptions
from ems_phy.commands.signatures import Reals, command, default, given
from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.link.draws import streams_of
from ems_phy.link.recorder import Recorder
from ems_phy.link.run import Run
from ems_phy.link.setup import IdealLink, Link
from ems_phy.support.errors import InputError, require
from ems_phy.support.files import write_atomically

FORMAT, FORMAT_WITH_TAPS = 1, 2
_SEARCHED_EPISODES = 2000


@command
def vectors(
    protocol: str = default("brq"),
    out: str | Path = "vectors",
    *,
    link: str | Path | Link | IdealLink | None = None,
    snr_db: float | None = None,
    delay: float = default(2.5),
    n: int = default(4096),
    code: CodeSpec = default("auto"),
    lifting: int | None = None,
    format: str | None = None,
    rate: float | None = None,
    modulation: int | str | None = None,
    shaping: float | None = None,
    boltzmann: float | None = None,
    crc: int | None = None,
    deadline: int | None = None,
    outage: float | None = None,
    gain_error_db: float = default(0.0),
    gain_step_db: float = default(0.0),
    gain_backoff_db: float | None = None,
    adapt: bool = False,
    processes: int = default(1),
    feedback_bits: int | None = None,
    feedback_loss: float = default(0.0),
    feedback_error: float = default(0.0),
    pilots: int = default(0),
    subbands: int = default(1),
    buffer: int | None = None,
    latency: float | None = None,
    layer_share: float | None = None,
    mcs: int | None = None,
    mcs_table: int | None = None,
    target_bler: float | str | None = None,
    channel: ChannelSpec = default("rayleigh"),
    snr_column: str | int | None = None,
    where: Where | None = None,
    snr_unit: str | None = None,
    missing: Reals | None = None,
    hold: int | None = None,
    fading: str | None = None,
    decoder: str = default("native"),
    rule: str | None = None,
    schedule: str | None = None,
    iterations: int | None = None,
    arithmetic: str | None = None,
    scale: float | None = None,
    offset: float | None = None,
    demapper: str = default("exact"),
    seed: int = 0,
    min_slots: int = 2,
) -> Path:
    """Write the first episode of at least `min_slots` slots to the folder `out`, as .npz and as .hex files."""
    settings = given(VectorOptions, locals())
    [job, *others] = link_jobs(settings)
    require(not others, "vectors takes one point, not a sweep")
    native, target = job.decoder, job.target
    if not isinstance(native, Decoder) or not native.words or target.code == "ideal" or job.calibrated:
        raise InputError("test vectors need a real code and the native decoder in fixed point")
    require(not target.adapt, "test vectors are of one code, so leave out adapt, or give harq-nr an mcs")
    real, streams = job.link(), streams_of(settings.seed, 0)
    assert isinstance(real, Link)
    recorder = Recorder(native)
    run = Run(replace(real, decoder=recorder), target.channel.fading, target.snr, streams)
    for _ in range(_SEARCHED_EPISODES):
        recorder.clear()
        run.until(run.position + 1, streams.signals, recorder.observe)
        if recorder.slots >= settings.min_slots:
            break
    else:
        raise InputError(f"none of {_SEARCHED_EPISODES} episodes had {settings.min_slots} slots; lower min_slots")
    folder = Path(out)
    for stale in (*folder.glob("slot[0-9][0-9][0-9]_*.hex"), *folder.glob("call[0-9][0-9][0-9]_*.hex")):
        stale.unlink()
    for name, (values, bits) in recorder.arrays.items():
        words = (values.ravel().astype(np.int64) & (1 << bits) - 1).tolist()
        write_atomically(folder / f"{name}.hex", "".join(f"{word:0{-(-bits // 4)}x}\n" for word in words))
    described: dict[str, Any] = {
        "format": FORMAT_WITH_TAPS if real.model.delivery.iterative else FORMAT,
        "protocol": job.target.protocol,
        "modulation": real.pam.order,
        "points": real.pam.points,
        "probabilities": real.pam.probabilities,
        "word_lengths": list(vars(native.words).values()),
        "rule": native.rule,
        "schedule": native.schedule,
        "most_iterations": native.iterations,
        "patience": native.patience,
        "min_sum": native.min_sum_steps,
    }
    described |= {name: values for name, (values, _) in recorder.arrays.items()}
    np.savez_compressed(stream := io.BytesIO(), **described)
    write_atomically(folder / "vectors.npz", stream.getvalue())
    return folder / "vectors.npz"
