"""The code families of ARQ and HARQ: designed codes, 5G NR, and a user's own code."""

import math
from abc import abstractmethod
from dataclasses import replace

from ems_phy.design.block import many_slots, single_slot
from ems_phy.design.block.search import designed_code
from ems_phy.design.code_library import LIBRARY_N, CodeLibrary, code_key
from ems_phy.design.family import LEAST_K, CodeFamily, Step, StepCalibration
from ems_phy.design.summing.fit import usual_calibration
from ems_phy.design.summing.trials import calibrate_sum
from ems_phy.design.trial_link import TrialSetup
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.crc import CRC16, CRC24B
from ems_phy.ldpc.nr.code import LARGEST_BLOCK, VERSIONS, NrCode, choose_base_graph
from ems_phy.ldpc.nr.transport import Segmentation
from ems_phy.link.calibration import SumCalibration
from ems_phy.modem.rings import overhead_of
from ems_phy.streaming.chain.reveal import RevealTable
from ems_phy.streaming.codec import Size
from ems_phy.streaming.harq_codec import IncrementalCode, segmented
from ems_phy.streaming.shapers import shaper_of
from ems_phy.streaming.slot_shape import SlotShape

_ATTEMPTS, _ATTEMPTS_OF_ONE_SLOT = 800, 200
_MOST_SLOTS = 100  # that a message may fill


class _BlockFamily(CodeFamily):
    """A family of block codes for HARQ. With `repeat`, as in ARQ, every slot sends the first again."""

    def __init__(self, setup: TrialSetup, code_library: CodeLibrary, repeat: bool) -> None:
        super().__init__(setup, code_library)
        self.repeat, self.top = repeat, single_slot.HIGHEST_CODE_RATE if repeat else _MOST_SLOTS

    @abstractmethod
    def _code(self, size: Size, step: Step) -> BlockCode: ...

    def _starts(self, code: BlockCode) -> tuple[int, ...]:
        return ()

    def _sized(self, segmentation: Segmentation) -> Size:
        shape = self._shape(segmentation.blocks)
        return Size(shape, segmentation.k + overhead_of(self.setup.pam, shape.symbols), segmentation.payload_bits)

    def step(self, size: Size) -> Step:
        return single_slot.step_of(size) if self.repeat else many_slots.step_of(size)

    def codec(self, size: Size, table: RevealTable | None = None, joint: bool = False) -> IncrementalCode:
        return self._codec(self._code(size, self.step(size)), size.shape)

    def whole_code(self, size: Size, k: int) -> BlockCode:
        """One block of k bits, with the design that serves `size`."""
        return self._code(replace(size, message_bits=k), self.step(size))

    def _codec(self, code: BlockCode, shape: SlotShape) -> IncrementalCode:
        shaper = shaper_of(code, self.setup.pam, shape.symbols)
        return IncrementalCode(code, shape, shaper, self.repeat, self._starts(code), self.setup.crc)

    def _name(self, step: Step, code_rate: float) -> str:
        kind = f"repeated {step.tag}" if self.repeat else "adding"
        return f"incremental {self.family} {kind} from rate {step.low:.4f} at {code_rate:.4f} on {self.setup}"

    def _points(self, step: Step) -> list[float]:
        """The code rates at which a step is calibrated. A narrow step needs only its middle."""
        narrow = self.repeat or step.high < many_slots.NARROW_STEP * step.low
        return [math.sqrt(step.low * step.high)] if narrow else [step.low, step.high]

    def _ships(self, step: Step) -> bool:
        return all(self.code_library.ships(self._name(step, point)) for point in self._points(step))

    def _calibrate(self, step: Step, size: Size) -> StepCalibration:
        points = self._points(step)
        sizes = [size] if step.low == step.high else list(map(self._size_at, points))
        return StepCalibration(
            points, [self._calibrated(step, point, at) for point, at in zip(points, sizes, strict=True)]
        )

    def _calibrated(self, step: Step, code_rate: float, size: Size) -> SumCalibration:
        def calibrate() -> SumCalibration:
            codec = self._codec(self._code(size, step), size.shape.of_one_block())
            effort = self.code_library.effort ** (1 if self.setup.n < LIBRARY_N else 2)  # a short block scatters more
            attempts = _ATTEMPTS_OF_ONE_SLOT if self.repeat else round(_ATTEMPTS * effort)
            return calibrate_sum(codec, self.setup, size.load, 1, attempts, one_slot=self.repeat)

        doing = f"calibrating a block code on {self.setup.pam}"
        return self.code_library.get(self._name(step, code_rate), SumCalibration, calibrate, doing)

    def _guess(self, size: Size) -> SumCalibration:
        gap = self._usual_gap(size) * (1 if self.repeat else 2)
        return usual_calibration(size.load, size.shape.levels, 1, 1 / (1 + gap))


class DesignedBlocks(_BlockFamily):
    """Our own HARQ codes, whose protographs are designed for the modulation."""

    name = "designed"

    def size(self, rate: float) -> Size:
        bits = max(round(rate * self.setup.n), LEAST_K - self.setup.crc)
        blocks = single_slot.blocks_for(bits, self.setup)
        bare = segmented(blocks, max(bits // blocks, 2 * LEAST_K + 1), self.setup.crc)
        crcs = bare.k - bare.payload_bits // blocks
        shape = self._shape(blocks)
        overhead = overhead_of(self.setup.pam, shape.symbols)
        k = single_slot.covering(round(bits / blocks) + crcs + overhead, shape, self.setup.pam)
        return self._sized(segmented(blocks, k - overhead, self.setup.crc))

    def design(self, size: Size) -> None:
        self._code(size, self.step(size))

    def _code(self, size: Size, step: Step) -> BlockCode:
        middle = self._size_at(math.sqrt(step.low * step.high))
        if self.repeat:
            pattern = single_slot.pattern_for(step, middle.shape.of_one_block(), self.setup, self.code_library)
        else:
            pattern = many_slots.pattern_for(step, middle, self.setup, self.code_library)
        return designed_code(pattern, size.message_bits)


class NrBlocks(_BlockFamily):
    """The codes of 5G NR. With `versions` the slots send RV 0, 2, 3, 1 in turn; else they read on in the buffer."""

    def __init__(self, setup: TrialSetup, code_library: CodeLibrary, repeat: bool, versions: bool = False) -> None:
        super().__init__(setup, code_library, repeat)
        self.name, self._versions = "nr", versions

    @property
    def family(self) -> str:
        return "nr with versions" if self._versions else "nr"

    def _base_graph(self, payload_bits: int) -> int:
        return choose_base_graph(payload_bits, payload_bits / (self.setup.pam.bits * self.setup.n))

    def size(self, rate: float) -> Size:
        bits = max(round(rate * self.setup.n), LEAST_K - CRC16.length)
        return self._sized(Segmentation.nr(bits, self._base_graph(bits)))

    def _code(self, size: Size, step: Step) -> BlockCode:
        base_graph = self._base_graph(size.payload_bits) if size.message_bits <= LARGEST_BLOCK[2] else 1
        return Segmentation(size.shape.blocks, size.message_bits).nr_code(base_graph, size.shape.bits)

    def _starts(self, code: BlockCode) -> tuple[int, ...]:
        return tuple(map(code.start_of, VERSIONS)) if self._versions and isinstance(code, NrCode) else ()


class OwnBlocks(_BlockFamily):
    """A user's code. A slot holds a whole number of its blocks, so each step is one rate."""

    name = "own matrix"

    def __init__(self, setup: TrialSetup, code_library: CodeLibrary, repeat: bool, code: BlockCode) -> None:
        super().__init__(setup, code_library, repeat)
        self._own, self._key = code, code_key(code)
        self.top = max(self.top, 0.97)

    @property
    def family(self) -> str:
        return self._key

    def size(self, rate: float) -> Size:
        k, bits = len(self._own.positions), rate * self.setup.n
        room = k - CRC24B.length  # of one among several blocks
        about = min(int(bits / room), self.setup.n - 2) if 2 * room > CRC16.length else 0
        several = [blocks for blocks in range(about, about + 3) if blocks > 1 and blocks * room > CRC24B.length]
        options = [Segmentation(blocks, k) for blocks in (1, *several)]
        return self._sized(min(options, key=lambda option: abs(option.payload_bits - bits)))

    def step(self, size: Size) -> Step:
        return Step(size.code_rate, size.code_rate)

    def _code(self, size: Size, step: Step) -> BlockCode:
        return self._own
