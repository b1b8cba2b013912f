"""The files of test vectors. `docs/fixed-point.md` describes them."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.modem.pam import Pam
from ems_phy.simulation.recorder import Recorder
from ems_phy.support.data import data_folder
from ems_phy.support.files import write_atomically

OF_AN_EPISODE, WITH_TAPS, OF_A_FRAME = 1, 2, 3
"""The formats."""
_BENCH = "check_codeword.v"
_OF_A_CODE = ("sizes", "starts", "columns", "shifts", "places", "message", "word")
_WRITTEN = ("slot[0-9][0-9][0-9]_*.hex", "call[0-9][0-9][0-9]_*.hex", *(f"code_{name}.hex" for name in _OF_A_CODE))


class Vectors(NamedTuple):
    format: int
    protocol: str
    pam: Pam
    decoder: Decoder
    recorder: Recorder


def write_vectors(vectors: Vectors, folder: Path) -> Path:
    _, _, pam, decoder, recorder = vectors
    for stale in [path for pattern in _WRITTEN for path in folder.glob(pattern)]:
        stale.unlink()
    for name, (values, bits) in recorder.arrays.items():
        words = (values.ravel().astype(np.int64) & (1 << bits) - 1).tolist()
        write_atomically(folder / f"{name}.hex", "".join(f"{word:0{-(-bits // 4)}x}\n" for word in words))
    if vectors.format == OF_A_FRAME and not (folder / _BENCH).exists():  # one that is there may have been edited
        write_atomically(folder / _BENCH, (data_folder("examples") / _BENCH).read_text())
    described: dict[str, Any] = {
        "format": vectors.format,
        "protocol": vectors.protocol,
        "modulation": pam.order,
        "points": pam.points,
        "probabilities": pam.probabilities,
        "word_lengths": list(vars(recorder.words).values()),
        "rule": decoder.rule,
        "schedule": decoder.schedule,
        "most_iterations": decoder.iterations,
        "patience": decoder.patience,
        "min_sum": decoder.min_sum_steps,
    }
    described |= {name: values for name, (values, _) in recorder.arrays.items()}
    np.savez_compressed(stream := io.BytesIO(), **described)
    write_atomically(folder / "vectors.npz", stream.getvalue())
    return folder / "vectors.npz"
