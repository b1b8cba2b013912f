"""Tuning EMS: a design from the library, and the rate and caution that pilot runs call for."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ems_phy.channel.fading import even_quantiles
from ems_phy.channel.information import pam_information
from ems_phy.channel.pam import ORDERS, Pam
from ems_phy.ldpc.crc import CRC16
from ems_phy.link.setup import Link
from ems_phy.link.tuning.pilot import Pilot, matching_level
from ems_phy.link.tuning.target import TOO_SHORT, Target
from ems_phy.protocols.controller import LEAST_UNRESOLVED
from ems_phy.protocols.names import messages_of
from ems_phy.protocols.rules import Discounted, Ems, units_to_append
from ems_phy.streaming.blocks import SlotShape
from ems_phy.streaming.window import WindowCode
from ems_phy.streaming.window_codec import WindowCodec
from ems_phy.streaming.window_design import WindowDesign, library
from ems_phy.streaming.window_exit import MESSAGE_COLUMNS, UNIT_COLUMNS, OperatingPoint
from ems_phy.streaming.window_search import search
from ems_phy.support.arrays import Floats
from ems_phy.support.jit import jit
from ems_phy.theory.renewal import Performance, best_rate

_LARGEST_LIFTING = 1280
_HIGHEST_CODE_RATE = 0.8  # above it, too few checks join the first slot's units, and the next order does better
_LOWEST_CODE_RATE = 0.22  # below it, a slot repeats its bits
_STEPS_ON_DEMAND = 20_000
_MOST_REPORTS = 0.0028  # of units, in a pilot run; the promise is 0.005
_MODEL_SLOTS = 60_000


@dataclass(frozen=True)
class _Model:
    """An episode ends once the rate appended, less `efficiency` times the information, is under a level.

    That is taken over the worst suffix. The levels, for the first slot and for later ones, are shares of R.
    """

    efficiency: float = 0.9
    first_level: float = 0.0
    later_level: float = 0.0
    extra_slots: float = 0.0
    """In each episode, spent on units that were left behind."""


class _Tuner:
    def __init__(self, target: Target, pam: Pam) -> None:
        self._target, self.pam, self.units = target, pam, (messages_of(target.protocol) or 2) - 1
        self._curve = pam_information(pam).bitwise
        gains = np.random.default_rng(0).permutation(even_quantiles(target.model_law, _MODEL_SLOTS))
        self._information = self._curve(target.snr * gains)
        design = target.code if isinstance(target.code, WindowDesign) else None
        self._columns = (design.message_columns, design.unit_columns) if design else (MESSAGE_COLUMNS, UNIT_COLUMNS)
        self.top = pam.bits * self._columns[0] / (self._columns[1] - 1)
        if not (target.rate or target.modulation or design or pam.order == ORDERS[-1]):
            self.top = pam.bits * _HIGHEST_CODE_RATE

    def at_rate(self, model: _Model, caution: float, rate: float, slots: int = _MODEL_SLOTS) -> Performance:
        """`caution` is the efficiency with which the controller counts."""
        if rate > self.top:
            return Performance(0.0, math.inf, rate)
        levels = (model.efficiency, model.first_level, model.later_level)
        appended, delay = _episodes(self._information[:slots], rate, self.units, caution, *levels)
        return Performance(appended / (delay + model.extra_slots), delay + model.extra_slots, rate)

    def best(self, model: _Model, caution: float, slots: int = _MODEL_SLOTS) -> Performance:
        at_rate = partial(self.at_rate, model, caution, slots=slots)
        if self._target.rate:
            return at_rate(self._target.rate)
        # Pilot runs pin this delay down less well than those of the other protocols.
        aim = 2 * self._target.aim - self._target.delay
        return best_rate(at_rate, aim, max(float(self._information.mean()), 1e-9), scan=12)

    def merit(self) -> float:
        """A first guess at the throughput. Codes lose a little more on a larger modulation."""
        return self.best(_Model(), 0.85, 8000).throughput * (1 - 0.004 * self.pam.bits)

    def size(self, rate: float) -> dict[str, Any]:
        """The lifting and streams that come closest to a first-slot rate."""
        n, (message, unit) = self._target.n, self._columns
        lanes = rate * n / (self.units * message)
        streams = max(math.ceil(lanes / _LARGEST_LIFTING), 1)
        bits = SlotShape(n, self.pam.bits, streams).bits
        least = max(-(-(CRC16.length + 8) // message), 2)
        lifting = max(
            min(int(lanes / streams + CRC16.length / message + 0.25), bits // (self.units * (unit - 1))), least
        )
        return {"pam": [self.pam.order, self.pam.shaping], "lifting": lifting, "streams": streams}

    def fit(self, pilots: list[Pilot]) -> _Model:
        """The model that misjudges fewest of the pilots' slots."""
        held = np.concatenate([pilot.after_hold for pilot in pilots])
        ends = np.concatenate([pilot.acks | pilot.holds for pilot in pilots])[~held]
        first = np.concatenate([pilot.first for pilot in pilots])[~held]
        shares = [
            np.array([pilot.new_bits, self._curve(pilot.model_gains) * self._target.n]) / pilot.new_bits[0]
            for pilot in pilots
        ]
        appended, received = np.hstack(shares)[:, ~held]
        options = []
        for efficiency in np.linspace(0.6, 1, 21).tolist():
            lacking = _worst_suffix(appended - efficiency * received, first)
            levels = [matching_level(lacking[kind], int(ends[kind].sum())) for kind in (first, ~first)]
            known = [-1e-3 if level is None else level for level in levels]
            if not ends[first].any():
                known[0] = min(known[0], float(lacking[first].min()) - 1e-3)
            wrong = int(((lacking <= np.where(first, *known)) != ends).sum())
            options.append(
                (wrong, abs(efficiency - 0.9), _Model(efficiency, known[0], known[1], float(held.sum() / first.sum())))
            )
        return min(options, key=lambda option: option[:2])[2]


def _design_for(target: Target, pam: Pam, rate: float) -> tuple[str, WindowDesign]:
    messages = messages_of(target.protocol) or 2
    if isinstance(target.code, WindowDesign):
        return "own design", target.code
    if (name := _library_name(target, pam)) in library():
        return name, library()[name]
    point = OperatingPoint(pam, max(rate, _LOWEST_CODE_RATE * pam.bits), target.snr, target.law, iterations=36)
    steps = _STEPS_ON_DEMAND // max(messages - 1, 2) ** 2 if messages <= 10 else 0  # about half a minute
    return "designed", search(messages, [point], steps, 0, lambda _: None).design([pam.order], "")


def _library_name(target: Target, pam: Pam) -> str:
    return f"{target.protocol}-pam{pam.order}"


def _refine(target: Target, tuner: _Tuner) -> dict[str, Any]:
    """The tuning on one modulation, with the throughput that the fitted model expects of it."""
    model = _Model()
    rate = min(tuner.best(model, 0.85).rate, tuner.top) or 1e-3
    streams = tuner.size(rate)["streams"]
    caution = max(
        (0.92 if tuner.units > 2 else 0.9) - 2.5 * math.sqrt(streams / (rate * target.n)) - 0.01 * math.log2(streams),
        0.6,
    )
    caution /= 1 + min(CRC16.length * streams * tuner.units / (rate * target.n), 1)  # the count is of payload
    name, design = _design_for(target, tuner.pam, rate)
    fixed = {"name": name, "design": design.model_dump()}
    pilots: list[Pilot] = []
    for index, slots in enumerate((600, 1200, 1200, 1200, 1200, 1200)):
        pilots.append(Pilot(window_link(fixed | tuner.size(rate) | {"caution": caution}, target), target, slots, index))
        reports, units = (sum(getattr(pilot.counts, name) for pilot in pilots) for name in ("status_reports", "units"))
        informative = any(pilot.acks.any() for pilot in pilots)
        model = tuner.fit(pilots) if informative else _Model(model.efficiency * 0.7)
        allowed = _MOST_REPORTS * units + (2 if len(pilots) == 1 else 0.5)
        if reports > allowed:
            caution, pilots = caution * (0.92 if reports > 2.5 * allowed else 0.965), []
        best = tuner.best(model, caution)
        rate = min(best.rate, tuner.top) or 1e-3
        if index >= 2 and len(pilots) >= 2:
            break
    size = tuner.size(rate)
    least = tuner.units * (size["lifting"] * design.message_columns - CRC16.length) / target.n
    short = (
        not target.rate and size == tuner.size(0) and tuner.at_rate(model, caution, least).delay > 1.03 * target.delay
    )
    return fixed | size | {"caution": caution, "throughput": best.throughput, "note": TOO_SHORT if short else ""}


def tune_without_appending(target: Target, rival: float) -> dict[str, Any] | None:
    """HARQ-INR on the library's window code of two messages, where that promises more throughput than `rival`."""
    if target.rate:
        return None
    target = replace(target, protocol="ems-2")
    tuners = [_Tuner(target, pam) for pam in target.pams() if _library_name(target, pam) in library()]
    tuner = max(tuners, key=_Tuner.merit, default=None)
    if tuner is None or tuner.merit() < 0.93 * rival:
        return None
    return found if (found := _refine(target, tuner))["throughput"] > rival else None


def tune_window(target: Target) -> dict[str, Any]:
    own = target.code.modulations if isinstance(target.code, WindowDesign) else None
    tuners = [_Tuner(target, pam) for pam in target.pams() if own is None or pam.order in own]
    tuners = [tuner for tuner in tuners if not target.rate or target.rate <= tuner.top] or tuners[-1:]
    first, *others = sorted(tuners, key=lambda tuner: -tuner.merit())
    finalists, tabled = [first], _library_name(target, first.pam) in library()
    # Near its highest rate a modulation does worse than the model says, so the next one is tried as well.
    if first.best(_Model(), 0.85, 8000).rate > 0.93 * first.top and not target.rate and (own or tabled):
        finalists += [tuner for tuner in others if tuner.pam.order == 2 * first.pam.order][:1]
    return max((_refine(target, tuner) for tuner in finalists), key=lambda found: found["throughput"])


def window_link(found: dict[str, Any], target: Target) -> Link:
    pam, design = Pam(*found["pam"]), WindowDesign.model_validate(found["design"])
    shape = SlotShape(target.n, pam.bits, found["streams"])
    most = int((design.messages - 1) * design.message_columns * found["lifting"] / _LOWEST_CODE_RATE)
    codec = WindowCodec(WindowCode(design, found["lifting"], min(shape.bits, most), shape.blocks), shape)
    curve = Discounted(pam_information(pam).bitwise.at, found["caution"])
    protocol = Ems(codec.first_bits / target.n, curve=curve, messages=design.messages)
    return Link(protocol=protocol, n=target.n, codec=codec, pam=pam, code_name=found["name"])


@jit
def _worst_suffix(steps: Floats, first: Floats) -> Floats:
    worst = steps.copy()
    for slot in range(1, len(worst)):
        if not first[slot]:
            worst[slot] += max(worst[slot - 1], 0)
    return worst


@jit
def _episodes(
    information: Floats,
    rate: float,
    units: int,
    caution: float,
    efficiency: float,
    first_level: float,
    later_level: float,
) -> tuple[float, float]:
    """The mean rate appended in an episode of the model, and its mean length."""
    counted, lacking, level, total, episodes = 1.0, 1.0, first_level, 1.0, 0
    for bits in information:
        counted -= caution * bits / rate
        lacking -= efficiency * bits / rate
        if lacking <= level:
            counted, lacking, level, total, episodes = 1.0, 1.0, first_level, total + 1, episodes + 1
        else:
            counted = counted if counted > 0 else LEAST_UNRESOLVED
            append = units_to_append(counted, 1.0, units) / units
            counted, lacking, level, total = counted + append, max(lacking, 0) + append, later_level, total + append
    return (rate * total / episodes, len(information) / episodes) if episodes else (0.0, np.inf)
