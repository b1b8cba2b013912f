"""Test vectors: all that a fixed-point receiver takes in and gives out. `docs/fixed-point.md` describes the files."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.native import Decoded, Decoder
from ems_phy.ldpc.decoder.rounds import STEPS
from ems_phy.ldpc.graph import Graph
from ems_phy.modem.iterative import LANES
from ems_phy.modem.pam import Pam
from ems_phy.simulation.observer import Slot
from ems_phy.streaming.taps import Tap
from ems_phy.support.arrays import Array, Bits
from ems_phy.support.files import data_folder, write_atomically

OF_AN_EPISODE, WITH_TAPS, OF_A_FRAME = 1, 2, 3
"""The numbers of the three formats: of an episode, of one with iterative demapping, and of a frame."""
_BENCH = "check_codeword.v"
_OF_A_CODE = ("sizes", "starts", "columns", "shifts", "places", "message", "word")
_WRITTEN = ("slot[0-9][0-9][0-9]_*.hex", "call[0-9][0-9][0-9]_*.hex", *(f"code_{name}.hex" for name in _OF_A_CODE))


class Recorder:
    """A decoder that notes what goes in and out, and an observer that notes the slots."""

    passes_taps = True

    def __init__(self, decoder: Decoder) -> None:
        assert decoder.words
        self._decoder, self.words = decoder, decoder.words
        self.clear()

    def clear(self) -> None:
        self.slots = self._calls = 0
        self.arrays: dict[str, tuple[Array, int]] = {}
        """The values that were noted, each with its word length, by name."""

    def _note(self, prefix: str, bits: int, /, **arrays: Any) -> None:
        self.arrays |= {
            f"{prefix}_{name}": (np.asarray(values, np.uint8 if bits == 1 else np.int32), bits)
            for name, values in arrays.items()
        }

    def decode(self, graph: Graph, llrs: Any, taps: Sequence[Tap] = ()) -> Decoded:
        if taps:
            self._note(f"call{self._calls:03d}", 32, sums=llrs * STEPS, taps=[len(taps)])
        for index, tap in enumerate(taps):
            self._note_tap(f"call{self._calls:03d}_tap{index:03d}", tap, len(llrs))
        return self._note_call(graph, llrs, self._decoder.decode(graph, llrs, taps))

    def _note_tap(self, prefix: str, tap: Tap, frames: int) -> None:
        samples, weights, turns, _ = zip(*(tap.share_of(frame, frames) for frame in range(frames)), strict=True)
        places = np.full(len(turns[0]), -1)
        for first, place, length in tap.runs:
            places[first : first + length] = tap.offset + place + np.arange(length)
        self._note(prefix, 16, centres=tap.symbols.centres, biases=tap.symbols.biases)
        self._note(prefix, 16, samples=[row[:-LANES] for row in samples])
        if len(tap.symbols.weights):
            self._note(prefix, 16, weights=[row[:-LANES] for row in weights])
        self._note(prefix, 1, turns=turns)
        self._note(prefix, 32, places=places)

    def _note_call(self, graph: Graph, llrs: ArrayLike, decoded: Decoded) -> Decoded:
        prefix = f"call{self._calls:03d}"
        self._calls += 1
        self._note(prefix, 32, slot=[self.slots], lifting=[graph.lifting], iterations=decoded.iterations)
        self._note(prefix, 32, starts=graph.starts, columns=graph.columns, shifts=graph.shifts)
        self._note(prefix, self.words.channel, input=self.words.quantise(llrs))
        self._note(prefix, self.words.posterior, posteriors=decoded.posteriors)
        self._note(prefix, 1, bits=decoded.bits, solved=decoded.solved)
        return decoded

    def note_code(self, code: BlockCode, codeword: Bits) -> None:
        """A block code's whole graph and codeword, and the place there of each bit that is sent."""
        graph, places = code.graph, np.resize(code.buffer, code.sent)
        self._note("code", 32, sizes=[graph.block_rows, len(graph.columns), graph.bits, code.sent, graph.lifting])
        self._note("code", 32, starts=graph.starts, columns=graph.columns, shifts=graph.shifts)
        self._note("code", 32, places=places, message=code.positions)
        self._note("code", 1, word=codeword)
        self._note("slot000", 1, coded=codeword[places])

    def note_frame(self, payload: Bits, delivered: Bits) -> None:
        self._note("slot000", 1, payload=payload, delivered=delivered)

    def observe(self, slot: Slot) -> None:
        prefix, (ack, message, status) = f"slot{self.slots:03d}", slot.feedback
        assert slot.llrs is not None
        self.slots += 1
        self._note(prefix, 1, payload=slot.payload, coded=slot.coded, delivered=slot.delivered)
        for name, sent in (("header", slot.header), ("report", slot.report)):
            self.arrays[f"{prefix}_{name}"] = np.frombuffer(sent or b"", np.uint8), 8
        self._note(prefix, self.words.channel, llrs=self.words.quantise(slot.llrs))
        self._note(prefix, 32, feedback=[ack, np.float32(message).view(np.int32), -1 if status is None else status])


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
