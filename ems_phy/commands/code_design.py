"""`code design`, `code boundary` and `code library`: searching for window codes, and measuring where they decode."""

import shlex
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ems_phy.campaign.workers import open_workers
from ems_phy.channel.decibels import from_db
from ems_phy.channel.fading import Awgn
from ems_phy.channel.processes import marginal
from ems_phy.commands.channels import law_of
from ems_phy.commands.codes import sized_code
from ems_phy.design.library_plan import Part, build, parts
from ems_phy.design.window.exit import Episode, OperatingPoint, Protographs
from ems_phy.design.window.probe import measured_threshold
from ems_phy.design.window.search import operating_points, search
from ems_phy.harq.definition import USUAL_CAUTION
from ems_phy.harq.registry import definition_of
from ems_phy.ldpc.decoder.native import LINK_DECODER
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import Pam
from ems_phy.options.commands import BoundaryOptions, DesignOptions, LibraryOptions
from ems_phy.options.declaration import Given, command, first_of
from ems_phy.reporting.plots.codes import boundary_plot, design_picture
from ems_phy.reporting.plots.layout import save
from ems_phy.reporting.units import Units
from ems_phy.results.records import DesignResult, Threshold
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.design import FORMAT, library
from ems_phy.support.errors import InputError, require
from ems_phy.support.files import read_bytes

_N = 4096


def slot_threshold(
    code: WindowCode, pam: Pam, demapper: Demapper, first: float | None, rng: np.random.Generator
) -> Threshold:
    """What a first slot needs, or the slot that the controller asks for after one that brought `first`."""
    n, most = code.slot_bits / pam.bits, code.most_units
    unit = code.unit_bits / n
    earlier = [] if first is None else [first]
    appends = [most, *(min(int(USUAL_CAUTION * each / unit), most - 1) for each in earlier)]
    point = OperatingPoint(pam, most * unit, 1.0, Awgn(), demapper=demapper)
    episode = Episode(point, round(code.slot_bits / code.lifting), appends, [*earlier, 0.0])
    predicted = episode.information[-1] if episode.settle(Protographs.of(code.design)) else None
    payload, found = sum(appends) * unit, measured_threshold(code, pam, demapper, appends, earlier, rng)
    converse = max(payload - sum(earlier), appends[-1] * unit)
    if found is None:
        return Threshold(appends, earlier, converse, predicted, None, None, None)
    excess = (sum(earlier) + found[0]) / payload - 1
    return Threshold(appends, earlier, converse, predicted, found[0], found[1:], excess)


@command(BoundaryOptions)
def code_boundary(given: Given) -> list[Threshold]:
    """Measure what the second slot needs after each amount in the first; plot it to `out`, as PNG and PDF."""
    options = first_of(BoundaryOptions, given)
    require(options.appends is None, "the boundary takes each slot's append from the controller, so leave out appends")
    found, _, order = sized_code(options)
    if not isinstance(found, WindowCode):
        raise InputError("the two-slot boundary needs a window design, not a block code")
    pam, rng = Pam(order, options.shaping), np.random.default_rng(options.seed)
    unit = found.unit_bits * pam.bits / found.slot_bits
    rate = found.most_units * unit
    firsts = np.linspace(0, rate, 21).tolist()
    thresholds = [slot_threshold(found, pam, options.demapper, first, rng) for first in firsts]
    if (out := options.out) is not None:
        conditions = f"n = {options.n}, {pam}, {options.demapper} demapper, {LINK_DECODER}"
        figure = boundary_plot(thresholds, found.most_units, unit, conditions, Units(options.complex))
        save(figure, Path(out).with_suffix(""))
    return thresholds


@command(DesignOptions)
def code_design(given: Given) -> DesignResult:
    """Search for a window code; write it to `out` and its picture beside it. Options as for `ems-phy code design`."""
    options = first_of(DesignOptions, given)
    messages = definition_of(options.protocol).messages
    if messages is None:
        raise InputError(f"code design is for ems-N; {options.protocol} gets its code designed when it is tuned")
    pam, law = Pam(options.modulation, options.shaping), law_of(options.channel)
    rates, snrs_db = given.get("rate", [round(0.6 * pam.bits, 2)]), given.get("snr_db", [options.snr_db])
    snrs = list(map(from_db, snrs_db))
    points = operating_points(messages, pam, rates, snrs, marginal(law.fading), options.iterations, options.demapper)
    path = Path(options.out or f"{options.protocol}-pam{pam.order}.toml")
    require(
        not path.is_dir() and path.suffix.lower() != ".png",
        f"out names the design file, such as design.toml, not {path}",
    )
    if path.exists():
        require(FORMAT.encode() in read_bytes(path, 5), f"{path} exists and is not a design, so it is not overwritten")
    path.parent.mkdir(parents=True, exist_ok=True)
    shown = vars(options) | {"rate": rates, "snr_db": snrs_db, "channel": law.name}
    spelt = {
        name: ",".join(f"{x:.12g}" for x in value) if isinstance(value, list) else str(value)
        for name, value in shown.items()
        if name not in ("out", "progress")
    }
    flags = [word for name, text in spelt.items() for word in (f"--{name.replace('_', '-')}", text)]
    recorded = shlex.join(["ems-phy", "code", "design", *flags])
    with tqdm(total=options.steps, desc="searching", unit="step", disable=not options.progress, leave=False) as bar:
        design = search(messages, points, options.steps, options.seed, bar.update).design([pam.order], recorded)
    design.save(path)
    [picture] = save(design_picture(design), path.with_suffix(""), ["png"])
    middle, rng = rates[len(rates) // 2], np.random.default_rng([options.seed, 1])
    code = WindowCode(design, max(int(middle * _N / (design.most_units * design.message_columns)), 2), _N * pam.bits)
    firsts = [None, *(share * middle for share in (0.2, 0.45, 0.7, 0.9))]
    thresholds = [slot_threshold(code, pam, options.demapper, first, rng) for first in firsts]
    return DesignResult(str(path), str(picture), recorded, thresholds)


def _design(name: str, folder: Path) -> None:
    """Repeat the search that the shipped design of this name records."""
    if not (path := folder / f"{name}.toml").exists():
        words = shlex.split(library()[name].command)[3:]
        options: dict[str, Any] = {
            flag.removeprefix("--").replace("-", "_"): value
            for flag, value in zip(words[::2], words[1::2], strict=True)
        }
        Path(code_design(path, **options).picture).unlink()


def _name(part: Part) -> str:
    return f"{part.family}-pam{part.setup.pam.order}"


@command(LibraryOptions)
def code_library(given: Given) -> Path:
    """Build the window designs and the code families of the library in the folder `out`; what is there already stays.

    `only` keeps to the names that start so, such as `chain` or `ems-3-pam8`. The whole takes a few hours on one core.
    """
    options = first_of(LibraryOptions, given)
    folder, only, workers, progress = Path(options.out), options.only, options.workers, options.progress
    steps = [part for part in parts() if _name(part).startswith(only)]
    require(steps, f"only: no name starts with {only!r}; they are such as chain-pam4, incremental-pam16 and ems-3-pam8")
    folder.mkdir(parents=True, exist_ok=True)
    designs = [name for name in library() if name.startswith(only)]
    with open_workers(workers) as pool, tqdm(total=len(designs) + len(steps), disable=not progress, unit="part") as bar:
        stages: list[tuple[Any, Any]] = [(_design, designs), (build, steps)]
        for work, items in stages:
            for done in as_completed(pool.executor.submit(work, item, folder) for item in items):
                done.result()
                bar.update()
    return folder
