"""The `ems-phy` command. Each subcommand is one call to the public function of the same name."""

import atexit
import gc
import io
import os
import sys
import warnings
from typing import Any

import click

import ems_phy
from ems_phy.cli.code import CODE_HELP, code_group
from ems_phy.cli.help import Program
from ems_phy.cli.options import as_json, details, flags, given, in_complex, running, workers
from ems_phy.cli.printing import print_json, print_link, print_results
from ems_phy.commands.options.code import BerOptions
from ems_phy.commands.options.decoder import ReplayOptions
from ems_phy.commands.options.limits import LimitsOptions
from ems_phy.commands.options.link import SimulateOptions, TuneOptions, VectorOptions
from ems_phy.support.errors import InputError, Notice

_SWEEPS = "An option that is marked (sweep) takes a list, as in 10,20,30, or an inclusive range, as in 0:30:5."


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
@running
@details
def simulate(as_json: bool, details: bool, **options: Any) -> None:
    """Measure the throughput and the delay of protocols.

    An episode runs from a first transmission to the ACK for all of its bits. Each point is first tuned, which picks its
    code, modulation and rate, and is then cached. By default real bits are encoded, sent through noise and decoded.
    """
    chosen = given(options, SimulateOptions)
    print_results(ems_phy.simulate(**chosen, progress=True), as_json, details, options["complex"])


@cli.command(
    epilog=_SWEEPS,
    examples=["limits --protocol harq-inr,ems-3,brq --snr-db 0:30:10", "limits --protocol harq-inr,brq-ems --n 256"],
)
@flags(LimitsOptions)
@running
def limits(as_json: bool, **options: Any) -> None:
    """Compute the best throughput that theory allows.

    That is for ideal codes in endless slots. With --n, the figure is what random codes of that length reach.
    """
    chosen = given(options, LimitsOptions)
    print_results(ems_phy.limits(**chosen, progress=True), as_json, complex=options["complex"])


@cli.command(
    epilog=f"{CODE_HELP} {_SWEEPS}",
    examples=[
        "ber nr:1024:2048 --ebn0-db 0.5:2:0.5 --out results/nr",
        "ber mine.alist --modulation 16qam --snr-db 6:8:0.5",
    ],
)
@click.argument("code")
@flags(BerOptions, without=("code",))
@running
def ber(as_json: bool, **options: Any) -> None:
    """Measure a code's bit and frame error rates."""
    chosen = given(options, BerOptions)
    print_results(ems_phy.ber(**chosen, progress=True), as_json)


@cli.command(examples=["tune --protocol brq --snr-db 20 --out link.json"])
@flags(TuneOptions)
@click.option("--out", metavar="FILE", required=True, help="The link file, such as link.json.")
@as_json
@in_complex
def tune(as_json: bool, complex: bool, **options: Any) -> None:
    """Tune a link for one point, and write it to a file.

    A link is all that a transmitter and a receiver agree on: the protocol, the code, the modulation and the rate.
    """
    link = ems_phy.tune(**given(options, TuneOptions), progress=True)
    print_link(link, options["out"], as_json, complex)


@cli.command(examples=["run demo --out results/demo", "run mine.toml --out results/mine"])
@click.argument("experiment")
@running
@details
def run(as_json: bool, details: bool, **options: Any) -> None:
    """Run an experiment file, or a shipped experiment by name.

    The command examples copies the shipped files, so that you can read and change them.
    """
    from ems_phy.campaign.experiment import read_experiment

    complex = options["complex"] or read_experiment(options["experiment"]).complex
    print_results(ems_phy.run(**given(options), progress=True), as_json, details, complex)


@cli.command(
    examples=[
        "plot results/first --out throughput.png",
        "plot results/first --style ieee --labels brq=BRQ,harq-inr=HARQ --out figure.pdf",
    ]
)
@click.argument("results", metavar="DIR")
@click.option("--out", metavar="FILE", required=True, help="A file that ends in .png, .pdf, .svg or .eps.")
@click.option(
    "--x", metavar="FIELD", help="A numeric field of the results, such as snr_db. By default each sweep has a panel."
)
@click.option("--y", metavar="FIELD", help="Such a field. By default it is the throughput, or the frame error rate.")
@click.option(
    "--style",
    metavar="NAME",
    help="screen, the default, or ieee for one column of 3.5 inches with text of 8 points and no heading.",
)
@click.option("--title", metavar="TEXT", help="By default it is the experiment's. An empty title gives no heading.")
@click.option("--xlabel", metavar="TEXT", help="Your own words for the horizontal axis.")
@click.option("--ylabel", metavar="TEXT", help="Your own words for the quantity of --y.")
@click.option(
    "--labels",
    metavar="LIST",
    help="A name for each series in the legend's order, or pairs such as brq=BRQ. Separate them by commas, "
    "or by semicolons if a name has a comma.",
)
@as_json
@in_complex
def plot(as_json: bool, **options: Any) -> None:
    """Plot any field of stored results against any other."""
    conditions = ems_phy.plot(**given(options)).get_label()
    if as_json:
        print_json({"file": options["out"], "conditions": conditions})
    else:
        click.echo(f"Wrote {options['out']}\nIts conditions, for a caption: {conditions}")


@cli.command(examples=["report results/first"])
@click.argument("folders", metavar="DIR...", nargs=-1, required=True)
@click.option("--out", metavar="FILE", help="The page. By default it is report.html in the first folder.")
@as_json
@in_complex
def report(folders: tuple[str, ...], out: str | None, as_json: bool, complex: bool) -> None:
    """Write one HTML page about stored results."""
    path = ems_phy.report(*folders, out=out, complex=complex)
    print_json({"file": str(path)}) if as_json else click.echo(f"Wrote {path}")


@cli.command(examples=["merge results/here results/there --out results/all"])
@click.argument("folders", metavar="DIR...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", required=True, help="The folder that gets the merged results.")
@as_json
@details
@in_complex
def merge(folders: tuple[str, ...], out: str, as_json: bool, details: bool, complex: bool) -> None:
    """Merge result folders, counting each batch once."""
    print_results(ems_phy.merge(*folders, out=out, complex=complex), as_json, details, complex)


@cli.command(examples=["figures --out figures --measured results/demo"])
@click.option("--out", metavar="DIR", default="figures", show_default=True, help="Where the files go.")
@click.option(
    "--measured", metavar="DIR", multiple=True, help="Lay this folder's results over the figures. This may be repeated."
)
@click.option("--channel", metavar="VALUE", help="A fading law, as in simulate.  [default: rayleigh]")
@workers
@as_json
@in_complex
def figures(as_json: bool, **options: Any) -> None:
    """Draw the paper's figures, as PNG and PDF."""
    paths = list(map(str, ems_phy.figures(**given(options), progress=True)))
    print_json(paths) if as_json else click.echo("\n".join(paths))


@cli.command(examples=["vectors --link link.json --out vectors", "vectors --code nr:1024:2048 --snr-db 3 --out frame"])
@flags(VectorOptions)
@click.option("--out", metavar="DIR", required=True, help="Where the files go.")
@as_json
def vectors(as_json: bool, **options: Any) -> None:
    """Export test vectors for hardware.

    They hold one episode of a link, or one frame of a block code that is given without --protocol.
    """
    chosen = given(options, VectorOptions)
    path = ems_phy.vectors(**chosen, progress=True)
    print_json({"file": str(path)}) if as_json else click.echo(f"Wrote {path}, and the same arrays as .hex files")


@cli.command(epilog=_SWEEPS, examples=["replay failures.npz --rule min-sum --arithmetic int8"])
@click.argument("failures", metavar="FILE")
@flags(ReplayOptions)
@as_json
def replay(as_json: bool, **options: Any) -> None:
    """Decode saved failing frames again, with another decoder.

    FILE comes from ber --save-failures.
    """
    from ems_phy.reporting.tables import replay_table

    results = ems_phy.replay(**given(options, ReplayOptions))
    print_json(results) if as_json else click.echo(replay_table(results))


@cli.command(examples=["examples --out my-study"])
@click.option("--out", metavar="DIR", default=".", help="Where the two folders go. By default that is the current one.")
@as_json
def examples(out: str, as_json: bool) -> None:
    """Copy the shipped example programs and experiment files."""
    paths = ems_phy.examples(out)
    folders = " and ".join(dict.fromkeys(str(path.parent) for path in paths))
    print_json(list(map(str, paths))) if as_json else click.echo(f"Wrote {folders}")


cli.add_command(code_group)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    click.echo(f"{'note' if category is Notice else 'warning'}: {message}", err=True)


def main(arguments: list[str] | None = None) -> int:
    """The exit status: 2 for bad input, 1 for a failure of the machine, 130 for Ctrl-C."""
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
