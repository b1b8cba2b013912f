"""Lost headers. The receiver does not know of such a slot, so it takes nothing from it and sends no report."""

from dataclasses import replace

import numpy as np

from ems_phy.simulation.path import Condition, FaultEvent, Path
from ems_phy.support.arrays import Floats


def _draw(rng: np.random.Generator, slots: int, bands: int) -> Floats:
    return rng.random(slots)


def _apply(path: Path, chances: Floats) -> Path:
    lost = chances < path.link.radio.header_loss
    return replace(
        path,
        gains=np.where(lost[:, None], 0.0, path.gains),
        lost_headers=path.lost_headers | lost,
        lost_reports=path.lost_reports | lost,
    )


CONDITION = Condition(_draw, _apply, fault=FaultEvent(lambda radio: radio.header_loss, erases=True))
