"""Designing a window code, and measuring where it decodes."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ems_phy.campaign.channels import law_of
from ems_phy.campaign.codes import sized_code
from ems_phy.campaign.plots.structure import design_picture
from ems_phy.campaign.plots.style import canvas, colour, save
from ems_phy.campaign.records import Interval
from ems_phy.campaign.settings import CodeOptions, DesignOptions
from ems_phy.channel.fading import Awgn
from ems_phy.channel.noise import from_db
from ems_phy.channel.pam import Pam
from ems_phy.channel.processes import marginal
from ems_phy.protocols.names import messages_of, scheme_of
from ems_phy.streaming.window import WindowCode
from ems_phy.streaming.window_exit import Episode, OperatingPoint, Protographs
from ems_phy.streaming.window_probe import measured_threshold
from ems_phy.streaming.window_search import operating_points, search
from ems_phy.support.errors import InputError, require
from ems_phy.support.validation import validated

_N = 4096
_CAUTION = 0.85  # about the efficiency with which a tuned controller counts


@dataclass(frozen=True)
class Threshold:
    """The information that the last slot needs, in bits per use on the modulation. None if no amount serves.

    `converse` is the least that any code could need, and `excess` is how far the measured total lies above
    the payload of all the slots, as a share of it.
    """

    appends: list[int]
    earlier: list[float]
    converse: float
    predicted: float | None
    measured: float | None
    measured_ci: Interval | None
    excess: float | None


@dataclass(frozen=True)
class DesignResult:
    file: str
    picture: str
    command: str
    thresholds: list[Threshold]


def _threshold(code: WindowCode, pam: Pam, first: float | None, rng: np.random.Generator) -> Threshold:
    """Of the first slot alone, or of the slot that the controller asks for after one that brought `first`."""
    n, most = code.slot_bits / pam.bits, code.most_units
    unit = code.unit_bits / n
    appends, earlier = ([most], []) if first is None else ([most, min(int(_CAUTION * first / unit), most - 1)], [first])
    point = OperatingPoint(pam, most * unit, 1.0, Awgn())
    episode = Episode(point, round(code.slot_bits / code.lifting), appends, [*earlier, 0.0])
    predicted = episode.information[-1] if episode.settle(Protographs.of(code.design)) else None
    payload, found = sum(appends) * unit, measured_threshold(code, pam, appends, earlier, rng)
    converse = max(payload - sum(earlier), appends[-1] * unit)
    if found is None:
        return Threshold(appends, earlier, converse, predicted, None, None, None)
    return Threshold(
        appends, earlier, converse, predicted, found[0], found[1:], (sum(earlier) + found[0]) / payload - 1
    )


def code_design(out: str | Path | None = None, *, progress: bool = False, **options: Any) -> DesignResult:
    """Search for a window code; write it to `out` and its picture beside it. Options as for `ems-phy code design`."""
    settings = validated(DesignOptions, options)
    messages = messages_of(settings.protocol)
    if scheme_of(settings.protocol) != "window" or messages is None:
        raise InputError(f"code design is for ems-N; {settings.protocol} gets its code designed when it is tuned")
    pam, channel = Pam(settings.modulation, settings.shaping), law_of(settings.channel)
    rates = settings.rate or [round(0.6 * pam.bits, 2)]
    points = operating_points(
        messages,
        pam,
        rates,
        [from_db(snr_db) for snr_db in settings.snr_db],
        marginal(channel.fading),
        settings.iterations,
    )
    path = Path(out or f"{settings.protocol}-pam{pam.order}.toml")
    require(
        not path.is_dir() and path.suffix.lower() != ".png",
        f"out names the design file, such as design.toml, not {path}",
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    shown = vars(settings) | {"rate": rates, "channel": channel.name}
    spelt = {
        name: ",".join(f"{x:.12g}" for x in value) if isinstance(value, list) else str(value)
        for name, value in shown.items()
    }
    command = shlex.join(
        [
            "ems-phy",
            "code",
            "design",
            *(word for name, text in spelt.items() for word in (f"--{name.replace('_', '-')}", text)),
        ]
    )
    with tqdm(total=settings.steps, desc="searching", unit="step", disable=not progress, leave=False) as bar:
        design = search(messages, points, settings.steps, settings.seed, bar.update).design([pam.order], command)
    design.save(path)
    [picture] = save(design_picture(design), path.with_suffix(""), ["png"])
    rate, rng = rates[len(rates) // 2], np.random.default_rng([settings.seed, 1])
    code = WindowCode(design, max(int(rate * _N / ((messages - 1) * design.message_columns)), 2), _N * pam.bits)
    firsts = [None, *(share * rate for share in (0.2, 0.45, 0.7, 0.9))]
    return DesignResult(str(path), str(picture), command, [_threshold(code, pam, first, rng) for first in firsts])


def code_boundary(
    code: Any, out: str | Path | None = None, *, shaping: float = 0.9, seed: int = 1, **options: Any
) -> list[Threshold]:
    """Measure what the second slot needs after each amount in the first; plot it to `out`, as PNG and PDF."""
    found, _, order = sized_code(validated(CodeOptions, options | {"code": code}))
    if not isinstance(found, WindowCode):
        raise InputError("the two-slot boundary needs a window design, not a block code")
    require(seed >= 0, "seed cannot be negative")
    pam, rng = Pam(order, shaping), np.random.default_rng(seed)
    unit = found.unit_bits * pam.bits / found.slot_bits
    rate = found.most_units * unit
    thresholds = [_threshold(found, pam, first, rng) for first in np.linspace(0, rate, 21).tolist()]
    if out is not None:
        figure, [axes] = canvas(size=(6, 5))
        shade = colour(f"ems-{found.design.messages}")
        for units in range(found.most_units):
            first = np.array([0, rate, 1.25 * rate])
            edge = np.maximum(rate - first, 0) + units * unit
            axes.plot(first, edge, "k-", lw=1, label=None if units else "converse: all $u_{k,t} \\leq 0$")
            axes.plot(
                first[:2],
                1.12 * (rate + units * unit) - first[:2],
                "k:",
                lw=0.8,
                label=None if units else "12% above the message",
            )
            axes.annotate(
                f"appends {units}", (first[-1], edge[-1]), (0, 3), textcoords="offset points", ha="right", fontsize=8
            )
        x, y, low, high = (
            np.array([(t.earlier[0], t.measured, *t.measured_ci) for t in thresholds if t.measured_ci]).reshape(-1, 4).T
        )
        axes.errorbar(
            x,
            y,
            [y - low, high - y],
            fmt="o",
            ms=3.5,
            capsize=2,
            color=shade,
            label="measured, with the controller's append",
        )
        axes.set(
            xlabel=f"Information of slot 1 on {pam} (bit per use)", ylabel="Information that slot 2 needs (bit per use)"
        )
        axes.legend(fontsize=8)
        save(figure, Path(out).with_suffix(""))
    return thresholds
