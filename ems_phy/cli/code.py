"""The `code` commands."""

from typing import Any

import click

import ems_phy
from ems_phy.cli.help import Group
from ems_phy.cli.options import as_json, flags, given, in_complex, workers
from ems_phy.cli.printing import print_json, print_thresholds
from ems_phy.commands.options.code import BoundaryOptions, CodeOptions, DesignOptions
from ems_phy.commands.options.values import SHAPING_HELP

CODE_HELP = f"CODE is {CodeOptions.model_fields['code'].description}"
_CODE_OR_LINK = f"{CODE_HELP} It may also be a link file."


@click.group("code", cls=Group, examples=["code info nr:1024:2048", "code export nr:1024:2048 --out nr.alist"])
def code_group() -> None:
    """Inspect, design and export codes."""


@code_group.command(epilog=_CODE_OR_LINK, examples=["code info nr:1024:2048", "code info wifi.txt --lifting 27"])
@click.argument("code")
@flags(CodeOptions, without=("code",))
@as_json
def info(as_json: bool, **options: Any) -> None:
    """Show a code's size, rank, degrees, girth and EXIT threshold."""
    found = ems_phy.code_info(**given(options))
    if as_json:
        print_json(found)
        return
    for name, value in vars(found).items():
        text = (
            ", ".join(f"{count} of degree {degree}" for degree, count in value.items())
            if isinstance(value, dict)
            else value
        )
        click.echo(f"{name:<18} {'-' if text is None else text}")


@code_group.command(epilog=_CODE_OR_LINK, examples=["code export nr:1024:2048 --out nr.alist"])
@click.argument("code")
@flags(CodeOptions, without=("code",))
@click.option(
    "--out", metavar="FILE", required=True, help="A file that ends in .alist, .qc or .npz, or in .png for a picture."
)
@as_json
def export(as_json: bool, **options: Any) -> None:
    """Write a code's matrix, or an episode's joint graph."""
    path = ems_phy.code_export(**given(options))
    print_json({"file": str(path)}) if as_json else click.echo(f"Wrote {path}")


@code_group.command(examples=["code design --protocol ems-3 --modulation 8 --snr-db 10 --out design.toml"])
@flags(DesignOptions)
@click.option(
    "--out", metavar="FILE", help="The design file. By default it is named after the protocol and the modulation."
)
@as_json
@in_complex
def design(as_json: bool, complex: bool, **options: Any) -> None:
    """Search for the protographs of a window code for ems-N."""
    chosen = given(options, DesignOptions)
    found = ems_phy.code_design(**chosen, progress=True)
    if as_json:
        print_json(found)
    else:
        print_thresholds(found.thresholds, complex)
        click.echo(f"\nMeasured at n = 4096. Wrote {found.file} and {found.picture}")


@code_group.command(
    epilog="CODE is a window design's name or file.", examples=["code boundary ems-3-pam8 --out boundary.png"]
)
@click.argument("code")
@flags(BoundaryOptions, without=("code", "appends", "format"))
@click.option("--shaping", type=float, help=f"{SHAPING_HELP}  [default: 0.9]")
@click.option("--seed", type=int, help="The same seed gives the same thresholds.  [default: 1]")
@click.option("--out", metavar="FILE", help="Plot the boundary, as PNG and PDF.")
@as_json
@in_complex
def boundary(as_json: bool, **options: Any) -> None:
    """Measure a window code's two-slot decoding boundary."""
    found = ems_phy.code_boundary(**given(options))
    print_json(found) if as_json else print_thresholds(found, options["complex"])


@code_group.command(examples=["code library --out new-codes --only chain-pam16"])
@click.option("--out", metavar="DIR", required=True, help="The library's folder. A rerun resumes.")
@click.option(
    "--only", metavar="NAME", help="Build only the parts whose names start with this, such as chain or ems-3-pam8."
)
@workers
@as_json
def library(as_json: bool, **options: Any) -> None:
    """Build the library of designed and calibrated codes again."""
    folder = ems_phy.code_library(**given(options), progress=True)
    print_json({"folder": str(folder)}) if as_json else click.echo(f"Wrote {folder}")
