"""Designing a window code."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ems_phy.channel.decibels import from_db
from ems_phy.channel.processes import marginal
from ems_phy.commands.code_boundary import slot_threshold
from ems_phy.commands.inputs.channels import law_of
from ems_phy.commands.options.code import DesignOptions
from ems_phy.commands.signatures import given, taking
from ems_phy.design.window.search import operating_points, search
from ems_phy.harq.registry import definition_of
from ems_phy.modem.pam import Pam
from ems_phy.reporting.plots.structure import design_picture
from ems_phy.reporting.plots.style import save
from ems_phy.results.records import DesignResult
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.design import FORMAT
from ems_phy.support.errors import InputError, require
from ems_phy.support.files import read_bytes

_N = 4096


@taking(DesignOptions)
def code_design(out: str | Path | None = None, *, progress: bool = False, **options: Any) -> DesignResult:
    """Search for a window code; write it to `out` and its picture beside it. Options as for `ems-phy code design`."""
    settings = given(DesignOptions, locals() | options)
    messages = definition_of(settings.protocol).messages
    if messages is None:
        raise InputError(f"code design is for ems-N; {settings.protocol} gets its code designed when it is tuned")
    pam, law = Pam(settings.modulation, settings.shaping), law_of(settings.channel)
    rates = settings.rate or [round(0.6 * pam.bits, 2)]
    snrs = list(map(from_db, settings.snr_db))
    points = operating_points(messages, pam, rates, snrs, marginal(law.fading), settings.iterations, settings.demapper)
    path = Path(out or f"{settings.protocol}-pam{pam.order}.toml")
    require(
        not path.is_dir() and path.suffix.lower() != ".png",
        f"out names the design file, such as design.toml, not {path}",
    )
    if path.exists():
        require(FORMAT.encode() in read_bytes(path, 5), f"{path} exists and is not a design, so it is not overwritten")
    path.parent.mkdir(parents=True, exist_ok=True)
    shown = vars(settings) | {"rate": rates, "channel": law.name}
    spelt = {
        name: ",".join(f"{x:.12g}" for x in value) if isinstance(value, list) else str(value)
        for name, value in shown.items()
    }
    flags = [word for name, text in spelt.items() for word in (f"--{name.replace('_', '-')}", text)]
    command = shlex.join(["ems-phy", "code", "design", *flags])
    with tqdm(total=settings.steps, desc="searching", unit="step", disable=not progress, leave=False) as bar:
        design = search(messages, points, settings.steps, settings.seed, bar.update).design([pam.order], command)
    design.save(path)
    [picture] = save(design_picture(design), path.with_suffix(""), ["png"])
    middle, rng = rates[len(rates) // 2], np.random.default_rng([settings.seed, 1])
    code = WindowCode(design, max(int(middle * _N / (design.most_units * design.message_columns)), 2), _N * pam.bits)
    firsts = [None, *(share * middle for share in (0.2, 0.45, 0.7, 0.9))]
    thresholds = [slot_threshold(code, pam, settings.demapper, first, rng) for first in firsts]
    return DesignResult(str(path), str(picture), command, thresholds)
