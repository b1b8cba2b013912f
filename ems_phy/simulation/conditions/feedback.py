"""Reports that are lost, or read as another word."""

from dataclasses import replace

import numpy as np

from ems_phy.link.conditions import Impairments
from ems_phy.simulation.path import Condition, FaultEvent, Path
from ems_phy.support.arrays import Floats


def _draw(rng: np.random.Generator, slots: int, bands: int) -> Floats:
    """Two numbers a slot. One settles a report's fate, and the other the word that it is read as."""
    return rng.random((slots, 2))


def _lost_or_misread(radio: Impairments) -> float:
    return radio.feedback_loss + (1 - radio.feedback_loss) * radio.feedback_error


def _apply(path: Path, chances: Floats) -> Path:
    (fates, words), loss = chances.T, path.link.radio.feedback_loss
    misread = fates < _lost_or_misread(path.link.radio)
    return replace(
        path, lost_reports=path.lost_reports | (fates < loss), misreadings=np.where(misread, words, path.misreadings)
    )


CONDITION = Condition(_draw, _apply, fault=FaultEvent(_lost_or_misread))
