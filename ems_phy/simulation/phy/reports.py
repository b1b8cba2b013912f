"""The reports of a receiver that corrects its PHY's claims, as a PHY abstraction has them."""

import numpy as np

from ems_phy.link.agreement import Agreement
from ems_phy.link.learning.local_means import at_places, places_of
from ems_phy.link.learning.model import back_off
from ems_phy.modem.information import capacity
from ems_phy.support.arrays import Floats


def report_factors(link: Agreement, gains: Floats, normals: Floats) -> Floats:
    """By slot: the gain that is reported, over the true one. It scatters and is backed off as the sounding showed.

    Each slot borrows its normal draw from one far away, so that a link with a profile draws no more than another.
    """
    if not link.phy:
        return np.ones(len(gains))
    gain, errors = gains.mean(axis=1), np.roll(normals[:, 1], len(gains) // 2)
    scatter, luck = at_places(places_of(gain), link.phy.scatter), capacity.dispersion(gain) / link.uses
    reported = capacity.gain_for(capacity(gain) + scatter * errors - back_off(scatter, luck, link.combining))
    return np.asarray(np.divide(reported, gain, out=np.ones(len(gain)), where=gain > 0))
