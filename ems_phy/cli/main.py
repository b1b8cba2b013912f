"""The `ems-phy` command. Each subcommand is one call to a public function, as `code info` is to `code_info`."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import click

import ems_phy
from ems_phy.cli.flags import Group, Program, as_json, details, flag, flags, out_flag
from ems_phy.cli.printing import print_code_info, print_either, print_link, print_results, thresholds_table
from ems_phy.options.commands import (
    BerOptions,
    BoundaryOptions,
    CodeOptions,
    DesignOptions,
    ExportOptions,
    FiguresOptions,
    LibraryOptions,
    LimitsOptions,
    PlotOptions,
    ReplayOptions,
    Running,
    RunOptions,
    SimulateOptions,
    TuneOptions,
    VectorOptions,
)
from ems_phy.options.declaration import Given
from ems_phy.support.errors import InputError, Notice

_SWEEPS = "An option that is marked [sweep] takes a list, as in 10,20,30, or an inclusive range, as in 0:30:5."
_CODE = "CODE is nr:K:SENT[:BASE_GRAPH], uncoded[:BITS], a matrix file, or a window design's name or file."
_CODE_OR_LINK = f"{_CODE} It may also be a link file."
_complex_flag: Callable[[Any], Any] = flag(Running, "complex")


@click.group(
    cls=Program,
    examples=["run demo --out results/demo", "simulate --protocol harq-inr,brq --snr-db 20 --slots 2000"],
    epilog="Each command has a --help of its own.",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(ems_phy.__version__, prog_name="ems-phy")
def cli() -> None:
    """Link-level simulation of cross-packet HARQ, beside its information-theoretic limits."""


@cli.command(
    epilog=_SWEEPS,
    examples=[
        "simulate --protocol harq-inr,brq --snr-db 0:30:10 --slots 2000 --out results/first",
        "simulate --protocol harq-inr,ems --snr-db 20 --deadline 4 --delay 4 --outage 0.01",
        "simulate --link link.json --snr-db 15:25:5",
    ],
)
@flags(SimulateOptions)
@details
def simulate(given: Given, as_json: bool, details: bool) -> None:
    """Measure the throughput and the delay of protocols.

    An episode runs from a first transmission to the ACK for all of its bits. Each point is first tuned, which picks its
    code, modulation and rate, and is then cached. By default real bits are encoded, sent through noise and decoded.
    """
    print_results(ems_phy.simulate(**given), as_json, details, "complex" in given)


@cli.command(
    epilog=_SWEEPS,
    examples=["limits --protocol harq-inr,ems-3,brq --snr-db 0:30:10", "limits --protocol harq-inr,brq-ems --n 256"],
)
@flags(LimitsOptions)
def limits(given: Given, as_json: bool) -> None:
    """Compute the best throughput that theory allows.

    That is for ideal codes in endless slots. With --n, the figure is what random codes of that length reach.
    """
    print_results(ems_phy.limits(**given), as_json, complex="complex" in given)


@cli.command(
    epilog=f"{_CODE} {_SWEEPS}",
    examples=[
        "ber nr:1024:2048 --ebn0-db 0.5:2:0.5 --out results/nr",
        "ber mine.alist --modulation 16qam --snr-db 6:8:0.5",
    ],
)
@click.argument("code")
@flags(BerOptions)
def ber(given: Given, as_json: bool) -> None:
    """Measure a code's bit and frame error rates."""
    print_results(ems_phy.ber(**given), as_json)


@cli.command(examples=["tune --protocol brq --snr-db 20 --out link.json"])
@flags(TuneOptions, required="out")
@_complex_flag
def tune(given: Given, as_json: bool, complex: bool) -> None:
    """Tune a link for one point, and write it to a file.

    A link is all that a transmitter and a receiver agree on: the protocol, the code, the modulation and the rate.
    """
    print_link(ems_phy.tune(**given), given["out"], as_json, bool(complex))


@cli.command(examples=["run demo --out results/demo", "run mine.toml --out results/mine"])
@click.argument("experiment")
@flags(RunOptions)
@details
def run(given: Given, as_json: bool, details: bool) -> None:
    """Run an experiment file, or a shipped experiment by name.

    To read and change the shipped files, copy them with `ems-phy examples`.
    """
    from ems_phy.campaign.experiment import read_experiment

    complex = "complex" in given or read_experiment(given["experiment"]).running.get("complex", False)
    print_results(ems_phy.run(**given), as_json, details, complex)


@cli.command(
    examples=[
        "plot results/first --out throughput.png",
        "plot results/first --style ieee --labels brq=BRQ,harq-inr=HARQ --out figure.pdf",
    ]
)
@click.argument("results", metavar="DIR")
@flags(PlotOptions, required="out")
def plot(given: Given, as_json: bool) -> None:
    """Plot any field of stored results against any other."""
    conditions = ems_phy.plot(**given).get_label()
    summary = {"file": given["out"], "conditions": conditions}
    print_either(as_json, summary, f"Wrote {given['out']}\nIts conditions, for a caption: {conditions}")


@cli.command(examples=["report results/first"])
@click.argument("folders", metavar="DIR...", nargs=-1, required=True)
@out_flag("FILE", "The page. By default it is report.html in the first folder.")
@as_json
@_complex_flag
def report(folders: tuple[str, ...], out: str | None, as_json: bool, complex: bool) -> None:
    """Write one HTML page about stored results."""
    path = ems_phy.report(*folders, out=out, complex=bool(complex))
    print_either(as_json, {"file": str(path)}, f"Wrote {path}")


@cli.command(examples=["merge results/here results/there --out results/all"])
@click.argument("folders", metavar="DIR...", nargs=-1, required=True)
@out_flag("DIR", "The folder that gets the merged results.", required=True)
@as_json
@details
@_complex_flag
def merge(folders: tuple[str, ...], out: str, as_json: bool, details: bool, complex: bool) -> None:
    """Merge result folders, counting each batch once."""
    print_results(ems_phy.merge(*folders, out=out, complex=bool(complex)), as_json, details, bool(complex))


@cli.command(examples=["figures --out figures --measured results/demo"])
@flags(FiguresOptions)
def figures(given: Given, as_json: bool) -> None:
    """Draw the paper's figures, as PNG and PDF."""
    paths = list(map(str, ems_phy.figures(**given)))
    print_either(as_json, paths, "\n".join(paths))


@cli.command(examples=["vectors --link link.json --out vectors", "vectors --code nr:1024:2048 --snr-db 3 --out frame"])
@flags(VectorOptions, required="out")
def vectors(given: Given, as_json: bool) -> None:
    """Export test vectors for hardware.

    They hold one episode of a link, or one frame of a block code that is given without --protocol.
    """
    path = ems_phy.vectors(**given)
    print_either(as_json, {"file": str(path)}, f"Wrote {path}, and the same arrays as .hex files")


@cli.command(epilog=_SWEEPS, examples=["replay failures.npz --rule min-sum --arithmetic int8"])
@click.argument("failures", metavar="FILE")
@flags(ReplayOptions)
def replay(given: Given, as_json: bool) -> None:
    """Decode saved failing frames again, with another decoder.

    FILE comes from ber --save-failures.
    """
    from ems_phy.reporting.tables import replay_table

    results = ems_phy.replay(**given)
    print_either(as_json, results, replay_table(results))


@cli.command(examples=["examples --out my-study"])
@out_flag("DIR", "Where the two folders go. By default that is the current one.", default=".")
@as_json
def examples(out: str, as_json: bool) -> None:
    """Copy the shipped example programs and experiment files."""
    paths = ems_phy.examples(out)
    folders = " and ".join(dict.fromkeys(str(path.parent) for path in paths))
    print_either(as_json, list(map(str, paths)), f"Wrote {folders}")


@cli.group("code", cls=Group, examples=["code info nr:1024:2048", "code export nr:1024:2048 --out nr.alist"])
def code_group() -> None:
    """Inspect, design and export codes."""


@code_group.command(epilog=_CODE_OR_LINK, examples=["code info nr:1024:2048", "code info wifi.txt --lifting 27"])
@click.argument("code")
@flags(CodeOptions)
def info(given: Given, as_json: bool) -> None:
    """Show a code's size, rank, degrees, girth and EXIT threshold."""
    print_code_info(ems_phy.code_info(**given), as_json)


@code_group.command(epilog=_CODE_OR_LINK, examples=["code export nr:1024:2048 --out nr.alist"])
@click.argument("code")
@flags(ExportOptions, required="out")
def export(given: Given, as_json: bool) -> None:
    """Write a code's matrix, or an episode's joint graph."""
    path = ems_phy.code_export(**given)
    print_either(as_json, {"file": str(path)}, f"Wrote {path}")


@code_group.command(examples=["code design --protocol ems-3 --modulation 8 --snr-db 10 --out design.toml"])
@flags(DesignOptions)
@_complex_flag
def design(given: Given, as_json: bool, complex: bool) -> None:
    """Search for the protographs of a window code for ems-N."""
    found = ems_phy.code_design(**given)
    table = thresholds_table(found.thresholds, bool(complex))
    print_either(as_json, found, f"{table}\n\nMeasured at n = 4096. Wrote {found.file} and {found.picture}")


@code_group.command(
    epilog="CODE is a window design's name or file.", examples=["code boundary ems-3-pam8 --out boundary.png"]
)
@click.argument("code")
@flags(BoundaryOptions, without=("appends", "format"))
def boundary(given: Given, as_json: bool) -> None:
    """Measure a window code's two-slot decoding boundary."""
    found = ems_phy.code_boundary(**given)
    print_either(as_json, found, thresholds_table(found, "complex" in given))


@code_group.command(examples=["code library --out new-codes --only chain-pam16"])
@flags(LibraryOptions, required="out")
def library(given: Given, as_json: bool) -> None:
    """Build the library of designed and calibrated codes again."""
    folder = ems_phy.code_library(**given)
    print_either(as_json, {"folder": str(folder)}, f"Wrote {folder}")


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    click.echo(f"{'note' if category is Notice else 'warning'}: {message}", err=True)


def main(arguments: list[str] | None = None) -> int:
    """Run a command line, and give its exit status: 2 for bad input, 1 for a failure of the machine, 130 for Ctrl-C."""
    if arguments is None:  # as a program: collecting among the libraries' many objects takes a fifth of the start-up
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        os.environ["PYTHONSAFEPATH"] = "1"  # or a copy.py in the current folder would replace Python's in the workers
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file name that the terminal cannot show
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            cli.main(arguments, "ems-phy", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (InputError, FileExistsError, NotADirectoryError, IsADirectoryError) as error:
        click.echo(f"error: {error}", err=True)
        return 2
    except (OSError, MemoryError) as error:
        click.echo(f"error: {error or 'out of memory'}", err=True)
        return 1
    except click.Abort:
        click.echo("Interrupted. With --out, the same command goes on from the finished batches.", err=True)
        return 130
    return 0
