"""The code families of BRQ: designed chain codes, the chain on 5G NR, and the chain on a user's own code."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ems_phy.design.block import single_slot
from ems_phy.design.block.search import designed_code
from ems_phy.design.chain.measure import Lifted, Measured, Prediction, joint_help, measure_chain
from ems_phy.design.chain.plans import SHARES, PlanDesign, PlanDesigner, lift_plan, plain_rows
from ems_phy.design.chain.probe import USUAL_SCATTER, Probe
from ems_phy.design.code_library import LIBRARY_N, CodeLibrary, code_key
from ems_phy.design.family import LEAST_K, CodeFamily, Step, StepCalibration
from ems_phy.design.trial_link import TrialSetup
from ems_phy.ldpc.block import BlockCode, message_first
from ems_phy.ldpc.checked_code import CheckedCode
from ems_phy.ldpc.crc import CRC16
from ems_phy.ldpc.nr.code import LARGEST_BLOCK, MESSAGE_COLUMNS, NrCode
from ems_phy.link.calibration import ChainCalibration
from ems_phy.modem.rings import overhead_of
from ems_phy.streaming.chain.block import base_of
from ems_phy.streaming.chain.codec import ChainCode
from ems_phy.streaming.chain.reveal import RevealTable
from ems_phy.streaming.codec import Size
from ems_phy.support.arrays import Floats
from ems_phy.support.records import Record, Row

_USUAL_HELP = np.array([0.0, 0.4, 1.2, 3.0])
_OWN_COUNTS = np.linspace(0, 0.9, 10)


@dataclass(frozen=True)
class _Plans(Record):
    plans: list[PlanDesign]
    predictions: list[Prediction]
    """What EXIT analysis predicts at rising code rates. The plans were designed at the middle one."""


@dataclass(frozen=True)
class _Help(Record):
    deviations: Row


def _predict(designer: PlanDesigner, plans: list[PlanDesign], size: Size) -> Prediction:
    threshold, needs = designer.predicted(plans)
    return Prediction(size.code_rate, threshold / size.load, needs / size.load)


class _ChainFamily(CodeFamily):
    """A family of chain codes. Only with `joint` does it calibrate what joint decoding gains."""

    top = single_slot.HIGHEST_CODE_RATE

    def __init__(self, setup: TrialSetup, code_library: CodeLibrary, joint: bool) -> None:
        super().__init__(setup, code_library)
        self._joint = joint

    @abstractmethod
    def _lifted(self, size: Size, step: Step) -> Lifted: ...

    @abstractmethod
    def _name(self, step: Step) -> str: ...

    def _sized(self, blocks: int, k: int, column: int) -> Size:
        return Size(self._shape(blocks), k, (k - self._not_payload(blocks)) * blocks, column=column)

    def _not_payload(self, blocks: int) -> int:
        return self.setup.crc + overhead_of(self.setup.pam, self.setup.n // blocks)

    def _k(self, rate: float, blocks: int) -> int:
        return max(round(rate * self.setup.n / blocks) + self._not_payload(blocks), LEAST_K)

    def codec(self, size: Size, table: RevealTable | None = None, joint: bool = False) -> ChainCode:
        assert table is not None
        lifted = self._lifted(size, self.step(size))
        return lifted.chain(size.shape, self.setup, table, joint)

    def _ships(self, step: Step) -> bool:
        return self.code_library.ships(f"chain needs {self._name(step)} on {self.setup}")

    def _measured(self, step: Step, size: Size, counts: Floats, predicted: Prediction | None = None) -> Measured:
        def measure() -> Measured:
            return measure_chain(self._lifted(size, step), size, self.setup, counts, predicted, self._effort(size))

        name = f"chain needs {self._name(step)} on {self.setup}"
        return self.code_library.get(name, Measured, measure, f"calibrating a chain code on {self.setup.pam}")

    def _with_help(self, step: Step, size: Size, measured: StepCalibration) -> StepCalibration:
        """The calibrations with what joint decoding gains. `size` is that of the code which was measured."""
        if not self._joint:
            return measured
        calibration = measured.at(size.code_rate)
        assert isinstance(calibration, ChainCalibration)

        def measure() -> _Help:
            return _Help(joint_help(self._lifted(size, step), size, self.setup, calibration, self._effort(size)))

        name = f"chain help {self._name(step)} on {self.setup}"
        found = self.code_library.get(name, _Help, measure, f"calibrating joint decoding on {self.setup.pam}")
        helped = [replace(cast(ChainCalibration, each), joint_help=found.deviations) for each in measured.calibrations]
        return StepCalibration(measured.code_rates, helped)

    def _levelled(self, step: Step, size: Size, plans: _Plans) -> StepCalibration:
        """A step's calibrations. Trials at `size` give the needs, and EXIT analysis how they change with the rate."""
        counts = (np.arange(len(plans.plans))[:, None] + SHARES) * self._lifting(size) / size.column
        middle = plans.predictions[len(plans.predictions) // 2]
        found = self._measured(step, size, counts, middle)
        calibrations = [
            found.calibration(counts, at.needs + found.needs - middle.needs, at.threshold - middle.threshold)
            for at in plans.predictions
        ]
        return self._with_help(
            step, size, StepCalibration([at.code_rate for at in plans.predictions], list(calibrations))
        )

    def _effort(self, size: Size) -> float:
        """The share of the usual trials to make. A long block scatters less, so that fewer place it as well."""
        return self.code_library.effort * math.sqrt(min(LIBRARY_N / size.shape.symbols, 1))

    def _lifting(self, size: Size) -> int:
        return size.column

    def _guess(self, size: Size) -> ChainCalibration:
        threshold, whole = 1 + self._usual_gap(size), size.message_bits / size.column
        counts, needs = np.array([[0, 0.95 * whole]]), np.array([[threshold, 0.05 + 0.5 * (threshold - 1)]])
        return ChainCalibration(threshold, counts, needs, np.array([whole]), USUAL_SCATTER, USUAL_SCATTER, _USUAL_HELP)


class DesignedChains(_ChainFamily):
    """Our own chain codes, whose blocks and reveal plans are designed for the modulation."""

    name = "designed"

    def size(self, rate: float) -> Size:
        blocks = single_slot.blocks_for(rate * self.setup.n, self.setup)
        size = self._sized(blocks, single_slot.covering(self._k(rate, blocks), self._shape(blocks), self.setup.pam), 1)
        return self._in_step(size, self.step(size))

    def _in_step(self, size: Size, step: Step) -> Size:
        return replace(size, column=-(-size.message_bits // MESSAGE_COLUMNS[step.tag]))

    def _at(self, code_rate: float, step: Step) -> Size:
        """A code with the step's protograph, even at the very edge of it."""
        shape = self._size_at(math.sqrt(step.low * step.high)).shape
        k = single_slot.covering(round(code_rate * shape.bits), shape, self.setup.pam, step.tag)
        return self._in_step(self._sized(shape.blocks, k, 1), step)

    def step(self, size: Size) -> Step:
        return single_slot.step_of(size)

    def _name(self, step: Step) -> str:
        return single_slot.name_of(step, self.setup)

    def _code(self, size: Size, step: Step) -> BlockCode:
        shape = self._at(step.low, step).shape.of_one_block()
        return designed_code(single_slot.pattern_for(step, shape, self.setup, self.code_library), size.message_bits)

    def _plans(self, step: Step) -> _Plans:
        def design() -> _Plans:
            sizes = [self._at(code_rate, step) for code_rate in (step.low, math.sqrt(step.low * step.high), step.high)]
            codes, shape = [self._code(size, step) for size in sizes], sizes[0].shape.of_one_block()
            designers = [PlanDesigner(code, shape, code.graph, self.setup.delivery) for code in codes]
            probe = Probe(codes[1], shape, codes[1].graph, self.setup, np.random.default_rng(0))
            plans = list(designers[1].plans(probe, self.code_library.effort))
            return _Plans(plans, [_predict(one, plans, size) for one, size in zip(designers, sizes, strict=True)])

        name = self.code_library.shared(
            f"chain plans {self._name(step)}", self.setup, self._at(step.low, step).message_bits
        )
        return self.code_library.get(name, _Plans, design, f"designing reveal plans on {self.setup.pam}")

    def design(self, size: Size) -> None:
        self._plans(self.step(size))

    def _lifted(self, size: Size, step: Step) -> Lifted:
        code = self._code(size, step)
        return Lifted(code, code.graph, [lift_plan(code, code.graph, plan) for plan in self._plans(step).plans])

    def _calibrate(self, step: Step, size: Size) -> StepCalibration:
        return self._levelled(step, self._at(math.sqrt(step.low * step.high), step), self._plans(step))


class NrChains(_ChainFamily):
    """Chains of 5G NR blocks. NR's liftings are few, so its fillers and plans change from one k to the next."""

    name = "nr"

    def size(self, rate: float) -> Size:
        blocks = math.ceil(rate * self.setup.n / (LARGEST_BLOCK[1] - CRC16.length))
        k = self._k(rate, blocks)
        return self._sized(blocks, k, k)

    def step(self, size: Size) -> Step:
        return Step(size.code_rate, size.code_rate, size.message_bits)

    def _name(self, step: Step) -> str:
        return f"nr k = {step.tag} at {step.low:.6f}"

    def _code(self, size: Size) -> NrCode:
        return NrCode(size.message_bits, size.shape.bits)

    def _lifting(self, size: Size) -> int:
        return self._code(size).graph.lifting

    def _plans(self, size: Size, step: Step) -> _Plans:
        def design() -> _Plans:
            code, shape = self._code(size), size.shape.of_one_block()
            designer = PlanDesigner(code, shape, base_of(code, shape), self.setup.delivery)
            plans = list(designer.plans(None))
            return _Plans(plans, [_predict(designer, plans, size)])

        name = f"chain plans {self._name(step)} on {self.setup.pam}{self.setup.designed_for}"
        return self.code_library.get(name, _Plans, design, f"choosing reveal plans on {self.setup.pam}")

    def _lifted(self, size: Size, step: Step) -> Lifted:
        base = base_of(code := self._code(size), size.shape)
        return Lifted(code, base, [lift_plan(code, base, plan) for plan in self._plans(size, step).plans])

    def _calibrate(self, step: Step, size: Size) -> StepCalibration:
        return self._levelled(step, size, self._plans(size, step))


def lane_aligned(code: BlockCode) -> BlockCode:
    """The code with lifting 1 unless its message fills whole columns, which joint decoding needs to tie them."""
    return code if code.graph.lifting == 1 or message_first(code) else CheckedCode(code, code.graph.expanded())


class OwnChains(_ChainFamily):
    """Chains of a user's code. A slot holds whole blocks, and one plan reveals their least reliable bits."""

    name, top = "own matrix", 0.97

    def __init__(self, setup: TrialSetup, code_library: CodeLibrary, joint: bool, code: BlockCode) -> None:
        super().__init__(setup, code_library, joint)
        self._own, self._key = lane_aligned(code), code_key(code)

    def size(self, rate: float) -> Size:
        k, n = len(self._own.positions), self.setup.n
        return self._sized(min(max(round(rate * n / (k - CRC16.length)), 1), n), k, k)

    def step(self, size: Size) -> Step:
        return Step(size.code_rate, size.code_rate)

    def _name(self, step: Step) -> str:
        return f"{self._key} at {step.low:.6f}"

    def _lifted(self, size: Size, step: Step) -> Lifted:
        base = base_of(self._own, size.shape)
        return Lifted(self._own, base, [plain_rows(self._own, size.shape, base)])

    def _calibrate(self, step: Step, size: Size) -> StepCalibration:
        found = self._measured(step, size, _OWN_COUNTS[None])
        falling = np.maximum.accumulate(found.needs[:, ::-1], axis=1)[:, ::-1].copy()
        return self._with_help(
            step, size, StepCalibration([size.code_rate], [found.calibration(_OWN_COUNTS[None], falling)])
        )
