"""What tuning is asked for."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ems_phy.channel.fading import Empirical, FadingLaw, LogNormal, even_quantiles
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.decoder.native import LINK_DECODER, Decoder
from ems_phy.ldpc.graph import Graph
from ems_phy.modem.pam import ORDERS, Pam
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.cache import digest

LEAST_K = 24
"""The shortest block: one byte of payload and its CRC."""
SHAPINGS = (0.0, 0.7, 0.85, 0.95)
TOO_SHORT = "n is too small for this SNR and delay: even the shortest block takes longer than the delay asked for"


@dataclass(frozen=True)
class Target:
    """One point. Whatever is None is left to tuning. `code` is `designed`, `nr`, or the user's own."""

    protocol: str
    law: FadingLaw
    snr: float
    delay: float
    n: int
    code: str | BlockCode | WindowDesign = "designed"
    rate: float | None = None
    modulation: int | None = None
    shaping: float | None = None
    decoder: Decoder = LINK_DECODER
    max_log: bool = False

    @property
    def aim(self) -> float:
        """The delay to tune for. It lies a little under the limit, by about the error of tuning."""
        return self.delay - 0.008 * (self.delay - 1) * math.pow(min(self.delay, 20) / 2.5, 0.8)

    @cached_property
    def scatter(self) -> LogNormal | None:
        """How much a real code's threshold scatters, as a factor on the gain. None where the fading swamps it."""
        sigma_db = min(10 / math.sqrt(self.n) * math.sqrt(1 + 1 / self.snr), 3)
        low, high = self.law.quantile(np.array([0.16, 0.84]))
        return LogNormal(sigma_db) if high < low * 10 ** (0.6 * sigma_db) else None

    @cached_property
    def model_law(self) -> FadingLaw:
        """The law under which an ideal code behaves as a real one does under `law`."""
        if self.scatter is None:
            return self.law
        return Empirical(np.outer(even_quantiles(self.law, 30), even_quantiles(self.scatter, 1000)))

    def pams(self) -> Iterator[Pam]:
        for order in ORDERS if self.modulation is None else [self.modulation]:
            for shaping in SHAPINGS[: 1 if order == 2 else None] if self.shaping is None else [self.shaping]:
                yield Pam(order, shaping)

    def key(self) -> dict[str, Any]:
        """All that the result depends on, as JSON."""
        law = np.round(np.log(even_quantiles(self.law, 257) + 1e-12), 6).tolist()
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return given | {"law": digest(law), "code": code_key(self.code), "decoder": asdict(self.decoder)}


def promise(throughput: float, pam: Pam) -> float:
    """An ideal throughput, for ranking modulations before any pilot run. Codes lose a little more on a larger one."""
    return throughput * (1 - 0.004 * pam.bits)


def code_key(code: str | BlockCode | WindowDesign) -> str:
    """A name or a hash of the contents."""
    if isinstance(code, str):
        return code
    if isinstance(code, WindowDesign):
        return digest(code.model_dump(exclude={"command"}))
    return digest([graph_to_json(code.graph), code.buffer.tolist(), code.fillers.tolist(), code.sent])


def graph_to_json(graph: Graph) -> list[Any]:
    return [graph.starts.tolist(), graph.columns.tolist(), graph.shifts.tolist(), graph.block_columns, graph.lifting]
