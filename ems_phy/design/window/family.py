"""The code family of a window design. One design serves every rate, at a lifting of its own for each."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import cast

import numpy as np

from ems_phy.channel.fading import Rayleigh
from ems_phy.design.block.search import growth
from ems_phy.design.code_library import LIBRARY_N, CodeLibrary, code_key
from ems_phy.design.family import LEAST_K, CodeFamily, Step, StepCalibration
from ems_phy.design.summing.fit import usual_calibration
from ems_phy.design.summing.trials import calibrate_sum
from ems_phy.design.trial_link import TrialSetup
from ems_phy.design.window.exit import MESSAGE_COLUMNS
from ems_phy.design.window.search import operating_points, search
from ems_phy.link.calibration import SumCalibration
from ems_phy.streaming.chain.reveal import RevealTable
from ems_phy.streaming.codec import Size
from ems_phy.streaming.slot_shape import SlotShape
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.codec import WindowCodec
from ems_phy.streaming.window.design import CORE_ROWS, WindowDesign, least_columns
from ems_phy.support.records import Record

_CACHED_LIFTING = 1280
_LOWEST_CODE_RATE = 0.22  # below it, a slot repeats its bits
_CUT_SHORT = (1.32, 1.2, 1.09)
_POINTS = (*_CUT_SHORT, 1, 0.935, 0.85, 0.76, 0.66, 0.56, 0.46, 0.36, 0.26, 0.17, 0.1, 0.05, 0.02, 0.005, 1e-3, 1e-6)
"""The code rates that are calibrated, as shares of that at which a first slot just holds its units."""
_ATTEMPTS, _SHARE_WITH_A_START = 800, 0.5  # the second where the fit starts from the library's
_STEPS_ON_DEMAND, _MOST_UNITS_SEARCHED = 20_000, 9  # about half a minute


@dataclass(frozen=True)
class _Searched(Record):
    design: WindowDesign


class WindowFamily(CodeFamily):
    """The codes of `ems-N`, where N is `messages`: on the user's design, the library's, or a searched one."""

    def __init__(
        self, setup: TrialSetup, code_library: CodeLibrary, messages: int, own: WindowDesign | None = None
    ) -> None:
        super().__init__(setup, code_library)
        listed = f"ems-{messages}-pam{setup.pam.order}"
        self._given, self._units = own or code_library.window_designs().get(listed), messages - 1
        self.name = "own design" if own else listed if self._given else "designed"
        self._identity = f"{listed} {code_key(self._given)[:8] if self._given else 'searched'}"
        self._message_columns = own.message_columns if own else MESSAGE_COLUMNS
        self._least_columns = least_columns(self._units, self._message_columns)
        self.top = self._units * self._message_columns / self._least_columns
        self._whole = self._message_columns / (self._message_columns + CORE_ROWS - 1)
        self._points = [self.top, *(self._whole * share for share in _POINTS if self._whole * share < 0.97 * self.top)]

    @property
    def family(self) -> str:
        return f"ems-{self._units + 1}"

    @property
    def on_demand(self) -> bool:
        """Whether its design takes a search."""
        return self._given is None

    @cached_property
    def _design(self) -> WindowDesign:
        pam, units = self.setup.pam, self._units

        def searched() -> _Searched:
            rates = [pam.bits * code_rate for code_rate in ((0.3, 0.5, 0.7) if pam.bits < 3 else (0.6, 0.7, 0.8))]
            snrs = (10 ** (np.arange(-3, 36, 3) / 10)).tolist()
            points = operating_points(units + 1, pam, rates, snrs, Rayleigh(), 36, self.setup.demapper)
            steps = _STEPS_ON_DEMAND // max(units, 2) ** 2 if units <= _MOST_UNITS_SEARCHED else 0
            return _Searched(search(units + 1, points, steps, 0, lambda _: None).design([pam.order], ""))

        name = f"window design {self._identity} on {pam}{self.setup.designed_for}"
        doing = f"designing a window code on {pam}"
        return self._given or self.code_library.get(name, _Searched, searched, doing).design

    def size(self, rate: float) -> Size:
        units, columns = self._units, self._message_columns
        lanes = rate * self.setup.n / (units * columns)
        shape = self._shape(max(math.ceil(lanes / (_CACHED_LIFTING * growth(self.setup.n))), 1))
        most, least = shape.bits // self._least_columns, max(-(-LEAST_K // columns), 2)
        lifting = max(min(round(lanes / shape.blocks + self.setup.crc / columns), most), least)
        payload_bits = units * (columns * lifting - self.setup.crc) * shape.blocks
        return Size(shape, units * columns * lifting, payload_bits, units, lifting)

    def step(self, size: Size) -> Step:
        return next(Step(low, high) for high, low in pairwise(self._points) if low <= size.code_rate)

    def _codec(self, size: Size, shape: SlotShape) -> WindowCodec:
        slot_bits = min(shape.bits, int(size.message_bits / _LOWEST_CODE_RATE))
        return WindowCodec(WindowCode(self._design, size.column, slot_bits, shape.blocks, self.setup.crc), shape)

    def codec(self, size: Size, table: RevealTable | None = None, joint: bool = False) -> WindowCodec:
        return self._codec(size, size.shape)

    def _name(self, code_rate: float) -> str:
        return f"window {self._identity} at {code_rate:.4f} on {self.setup}"

    def _ships(self, step: Step) -> bool:
        return self.code_library.ships(self._name(step.low)) and self.code_library.ships(self._name(step.high))

    def _calibrate(self, step: Step, size: Size) -> StepCalibration:
        ends = [step.low, step.high]
        return StepCalibration([self._size_at(end).code_rate for end in ends], list(map(self._calibrated, ends)))

    def _calibrated(self, code_rate: float) -> SumCalibration:
        def calibrate() -> SumCalibration:
            size = self._size_at(code_rate)
            codec, attempts = self._codec(size, size.shape.of_one_block()), _ATTEMPTS * self.code_library.effort
            if usual := self._at_library_n(code_rate):  # a long block also scatters less
                attempts *= _SHARE_WITH_A_START * math.sqrt(min(LIBRARY_N / size.shape.symbols, 1))
            return calibrate_sum(codec, self.setup, size.load, size.units, round(attempts), usual=usual)

        doing = f"calibrating a window code on {self.setup.pam}"
        return self.code_library.get(self._name(code_rate), SumCalibration, calibrate, doing)

    @cached_property
    def _in_library(self) -> "WindowFamily":
        return WindowFamily(
            TrialSetup(self.setup.pam, LIBRARY_N, demapper="iterative"), self.code_library, self._units + 1, self._given
        )

    def _at_library_n(self, code_rate: float) -> SumCalibration | None:
        """The library's calibration, to start from. A shorter slot gets None, as its trials are quick."""
        listed = self._in_library
        serves = listed.setup != self.setup and self.setup.n >= LIBRARY_N
        return listed._calibrated(code_rate) if serves and self.code_library.ships(listed._name(code_rate)) else None

    def _usual(self, size: Size) -> SumCalibration:
        """The library's calibration where there is one, since the design matters more than the length."""
        if self._units > 1 and self._in_library.ships(size):
            return cast(SumCalibration, self._in_library.calibration(size))
        return self._guess(size)

    def _guess(self, size: Size) -> SumCalibration:
        """A calibration by formula. A first slot that cannot hold its units costs more, the less of them it sends."""
        efficiency = min(self._whole / size.code_rate, 1) / (1 + 2 * self._usual_gap(size))
        return usual_calibration(size.load, size.shape.levels, size.units, efficiency)
