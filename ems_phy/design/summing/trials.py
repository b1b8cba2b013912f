"""Trial episodes on slots that range from steady to widely scattered, so that the result suits any channel.

Only trials near the threshold say anything. So a slot that could end its episode is mostly moved to where the
calibration so far expects that.
"""

import numpy as np

from ems_phy.design.summing.fit import Trial, TrialSlot, fit_ending, fit_leaving, usual_calibration
from ems_phy.design.trial_link import TrialLink, TrialSetup
from ems_phy.harq.controller import LEAST_UNRESOLVED
from ems_phy.harq.protocols.ems_n import units_to_append
from ems_phy.harq.signalling import NO_STATUS, Header
from ems_phy.link.calibration import KNOTS, SumCalibration, deviation, kind_of
from ems_phy.streaming.codec import Codec

_ROUNDS = ((0.05, 0.06), (0.1, 0.02), (0.25, 0.005), (0.6, 0.0))  # share of the attempts; extra spread of the aim
_LONGEST, _LONGEST_REPAIR = 60, 4
_AIMED_FIRST_SLOTS = 0.12
_AIMED_WINDOW_SLOTS = 0.7  # the others show what a generous slot leaves behind
_GIVEN_UP = 0.4  # of a window code's failed attempts; else aiming would make episodes much longer than a link's
_SHY, _SHY_SHARE = (0.3, 0.85), 0.35  # as under a deadline, or with reports that are backed off
_CAUTIONS = (0.87, 1.01)  # the efficiency with which the controller counts, over the code's


class _Trials:
    def __init__(
        self, codec: Codec, setup: TrialSetup, load: float, units: int, one_slot: bool, usual: SumCalibration
    ) -> None:
        self._rng = np.random.default_rng(0)
        self._trial_link = TrialLink(codec, setup, self._rng)
        self._codec, self._load, self._units, self._one_slot = codec, load, units, one_slot
        self._top = self._trial_link.top / load
        self.calibration = usual
        self.trials: list[Trial] = []
        self.repairs: list[tuple[float, bool]] = []

    def _dispersion(self, information: float) -> float:
        curve = self._trial_link.curve
        return float(curve.dispersion(curve.gain_for(min(information, self._top) * self._load)))

    def _needed(self, kind: int, lacking: float) -> float:
        """The information at which a slot is worth `lacking`."""
        knots = np.linspace(0, 2 * self.calibration.reach, 2 * KNOTS - 1).tolist()
        worths = [self.calibration.worth_of(kind, knot) for knot in knots]
        return float(np.interp(lacking, np.maximum.accumulate(worths), knots))

    def _channel(self) -> list[float]:
        """The information of an episode's slots. Fading spreads it by up to about one bit."""
        typical = min(self._top, 1.1) * self._rng.uniform(0.3 if self._units == 1 else 0.4, 1.0)
        spread = min(typical, 1 / self._load) * self._rng.uniform(0.1, 1.2)
        drawn: list[float] = np.abs(self._rng.normal(typical, spread, _LONGEST)).clip(0, self._top).tolist()
        return drawn

    def _aim(self, drawn: float, needed: float, width: float, first: bool) -> tuple[float, bool]:
        """The slot's information, and whether to try decoding it."""
        rng = self._rng
        at_once = self._one_slot or (first and needed < self._top and rng.random() < _AIMED_FIRST_SLOTS)
        if not at_once and drawn < needed - 3 * width:
            return drawn, False
        if at_once or self._units == 1 or rng.random() < _AIMED_WINDOW_SLOTS:
            drawn = min(abs(rng.normal(needed + 0.5 * width, width)), self._top)
        return drawn, True

    def episode(self, extra_spread: float) -> None:
        calibration, units, channel = self.calibration, self._units, self._channel()
        caution = calibration.efficiency() * self._rng.uniform(
            *(_SHY if self._rng.random() < _SHY_SHARE else _CAUTIONS)
        )
        slots: list[TrialSlot] = []
        lacking, counted, dispersion, appended = 0.0, 0.0, 0.0, units
        self._trial_link.begin()
        for index, drawn in enumerate(channel[: 1 if self._one_slot else None]):
            kind, share = kind_of(index, appended, units), appended / units
            lacking = calibration.bounded(kind, lacking, share) if index and units > 1 else lacking + share
            needed = self._needed(kind, lacking + calibration.level_after(index + 1))
            spread = deviation(dispersion + self._dispersion(needed), self._codec.shape.symbols) / self._load
            information, attempt = self._aim(drawn, needed, calibration.scatter * spread + extra_spread, index == 0)
            outcome = self._trial_link.slot(Header(appended * self._codec.unit_bits), information * self._load, attempt)
            slots.append(TrialSlot(kind, share, information, self._dispersion(information)))
            reported = outcome.status != NO_STATUS
            if attempt:
                self.trials.append(Trial(tuple(slots), reported or outcome.decoded, reported, units > 1))
            if reported:
                self._repair(outcome.status)
            if outcome.hold or outcome.decoded:
                return
            if attempt and units > 1 and self._rng.random() < _GIVEN_UP:
                return
            lacking -= calibration.worth_of(kind, information)
            dispersion += slots[-1].dispersion
            counted += share - caution * information
            counted = counted if counted > 0 else LEAST_UNRESOLVED
            appended = units_to_append(counted, 1.0, units)

    def _repair(self, status: int) -> None:
        added = 0.0
        for information in self._channel()[:_LONGEST_REPAIR]:
            outcome = self._trial_link.slot(Header(0.0, status), information * self._load)
            added, status = added + information, outcome.status
            self.repairs.append((added, outcome.decoded))
            if outcome.decoded:
                return


def calibrate_sum(
    codec: Codec,
    setup: TrialSetup,
    load: float,
    units: int,
    attempts: int,
    one_slot: bool = False,
    usual: SumCalibration | None = None,
) -> SumCalibration:
    """Calibrate one block or stream, whose first slot holds f = `units` units. ARQ's only meets `one_slot`.

    Where the trials say little, the result stays near `usual`, such as the same design's at another length.
    """
    usual = usual or usual_calibration(load, setup.pam.bits, units)
    found = _Trials(codec, setup, load, units, one_slot, usual)
    for share, extra_spread in _ROUNDS:
        enough = len(found.trials) + share * attempts
        for _ in range(attempts):
            if len(found.trials) >= enough:
                break
            found.episode(extra_spread)
        if found.trials:
            found.calibration = fit_ending(found.trials, usual, found.calibration, load, codec.shape.symbols)
    return fit_leaving(found.trials, found.repairs, found.calibration) if units > 1 else found.calibration
