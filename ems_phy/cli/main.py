"""The `ems-phy` command. Each subcommand is one call to the public function of the same name."""

import atexit
import gc
import io
import sys
import warnings
from typing import Any

import click

import ems_phy
from ems_phy.cli.code import CODE_HELP, code_group
from ems_phy.cli.options import Grouped, as_json, details, flags, given, in_complex, running, workers
from ems_phy.cli.printing import print_json, print_link, print_results
from ems_phy.commands.options.code import BerOptions
from ems_phy.commands.options.decoder import ReplayOptions
from ems_phy.commands.options.limits import LimitsOptions
from ems_phy.commands.options.link import SimulateOptions, TuneOptions, VectorOptions
from ems_phy.support.errors import InputError, Notice

_SWEEPS = "A sweep is a list (10,20,30) or an inclusive range (0:30:5)."


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(ems_phy.__version__, prog_name="ems-phy")
def cli() -> None:
    """Link-level simulation of cross-packet HARQ, beside its information-theoretic limits."""


cli.command_class = Grouped
cli.add_command(code_group)


@code_group.command()
@click.option("--out", metavar="DIR", required=True, help="The library's folder; a rerun goes on where it stopped.")
@click.option("--only", metavar="NAME", help="Only the parts whose names start so, such as chain or ems-3-pam8.")
@workers
@as_json
def library(as_json: bool, **options: Any) -> None:
    """Build the library of designed and calibrated codes again."""
    folder = ems_phy.code_library(**given(options), progress=True)
    print_json({"folder": str(folder)}) if as_json else click.echo(f"Wrote {folder}")


@cli.command(epilog=_SWEEPS)
@flags(SimulateOptions)
@running
@details
def simulate(as_json: bool, details: bool, **options: Any) -> None:
    """Measure throughput and delay of the closed loop."""
    chosen = given(options, SimulateOptions)
    print_results(ems_phy.simulate(**chosen, progress=True), as_json, details, options["complex"])


@cli.command()
@flags(TuneOptions)
@click.option("--out", metavar="FILE", required=True, help="The link file, such as link.json.")
@as_json
@in_complex
def tune(as_json: bool, complex: bool, **options: Any) -> None:
    """Tune a link for one point, and write it to a file."""
    link = ems_phy.tune(**given(options, TuneOptions), progress=True)
    print_link(link, options["out"], as_json, complex)


@cli.command(epilog=_SWEEPS)
@flags(LimitsOptions)
@running
def limits(as_json: bool, **options: Any) -> None:
    """Compute the best throughput with ideal codes, or with --n what random codes reach."""
    chosen = given(options, LimitsOptions)
    print_results(ems_phy.limits(**chosen, progress=True), as_json, complex=options["complex"])


@cli.command(epilog=f"{CODE_HELP} {_SWEEPS}")
@click.argument("code")
@flags(BerOptions, without=("code",))
@running
def ber(as_json: bool, **options: Any) -> None:
    """Measure a code's bit and frame error rates."""
    chosen = given(options, BerOptions)
    print_results(ems_phy.ber(**chosen, progress=True), as_json)


@cli.command(epilog=_SWEEPS)
@click.argument("failures", metavar="FILE")
@flags(ReplayOptions)
@as_json
def replay(as_json: bool, **options: Any) -> None:
    """Decode the failing frames that ber saved, under another decoder."""
    from ems_phy.reporting.tables import replay_table

    results = ems_phy.replay(**given(options, ReplayOptions))
    print_json(results) if as_json else click.echo(replay_table(results))


@cli.command()
@click.argument("results", metavar="DIR")
@click.option("--out", metavar="FILE", required=True, help="Ending in .png, .pdf, .svg or .eps.")
@click.option("--x", metavar="FIELD", help="By default each sweep has a panel.")
@click.option("--y", metavar="FIELD", help="By default the throughput, or the frame error rate.")
@click.option("--title", metavar="TEXT", help="By default the experiment's.")
@as_json
@in_complex
def plot(as_json: bool, **options: Any) -> None:
    """Plot any field of stored results against any other."""
    ems_phy.plot(**given(options))
    print_json({"file": options["out"]}) if as_json else click.echo(f"Wrote {options['out']}")


@cli.command()
@click.argument("experiment")
@running
@details
def run(as_json: bool, details: bool, **options: Any) -> None:
    """Run an experiment file, or a shipped one by name."""
    from ems_phy.campaign.experiment import read_experiment

    complex = options["complex"] or read_experiment(options["experiment"]).complex
    print_results(ems_phy.run(**given(options), progress=True), as_json, details, complex)


@cli.command()
@click.argument("folders", metavar="DIR...", nargs=-1, required=True)
@click.option("--out", metavar="FILE", help="By default report.html in the first folder.")
@as_json
@in_complex
def report(folders: tuple[str, ...], out: str | None, as_json: bool, complex: bool) -> None:
    """Write one HTML page about stored results."""
    path = ems_phy.report(*folders, out=out, complex=complex)
    print_json({"file": str(path)}) if as_json else click.echo(f"Wrote {path}")


@cli.command()
@click.argument("folders", metavar="DIR...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", required=True, help="The folder that takes them in.")
@as_json
@details
@in_complex
def merge(folders: tuple[str, ...], out: str, as_json: bool, details: bool, complex: bool) -> None:
    """Merge result folders, counting each batch once."""
    print_results(ems_phy.merge(*folders, out=out, complex=complex), as_json, details, complex)


@cli.command()
@click.option("--out", metavar="DIR", default="figures", show_default=True, help="Where the files go.")
@click.option("--measured", metavar="DIR", multiple=True, help="Lay this folder's results over them; may be repeated.")
@click.option("--channel", metavar="VALUE", help="A fading law, as in simulate.  [default: rayleigh]")
@workers
@as_json
@in_complex
def figures(as_json: bool, **options: Any) -> None:
    """Draw the paper's figures, as PNG and PDF."""
    paths = list(map(str, ems_phy.figures(**given(options), progress=True)))
    print_json(paths) if as_json else click.echo("\n".join(paths))


@cli.command()
@flags(VectorOptions)
@click.option("--out", metavar="DIR", required=True, help="Where the files go.")
@as_json
def vectors(as_json: bool, **options: Any) -> None:
    """Export one episode, or one frame of a block code, as test vectors for hardware."""
    chosen = given(options, VectorOptions)
    path = ems_phy.vectors(**chosen, progress=True)
    print_json({"file": str(path)}) if as_json else click.echo(f"Wrote {path}, and the same arrays as .hex files")


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    click.echo(f"{'note' if category is Notice else 'warning'}: {message}", err=True)


def main(arguments: list[str] | None = None) -> int:
    """The exit status: 2 for bad input, 1 for a failure of the machine, 130 for Ctrl-C."""
    if arguments is None:  # as a program: collecting among the libraries' many objects takes a fifth of the start-up
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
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
