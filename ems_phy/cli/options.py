"""Flags, made from the option models."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from ems_phy.link.options import RADIO
from ems_phy.support.validation import Options

F = TypeVar("F", bound=Callable[..., Any])

_GROUPS = {
    "Most used": "protocol link ebn0_db snr_db delay channel code modulation n slots out as_json",
    "What the link must meet": "deadline outage latency",
    "Finite length and rare outages": "bound error sampling",
    "Rate and modulation": "rate shaping boltzmann crc gain_backoff_db layer_share",
    "A real radio": f"adapt {' '.join(RADIO)} gain_error_db gain_step_db",
    "Antennas, interference and traffic": "antennas interference load packet_bytes",
    "5G NR": "mcs mcs_table target_bler retransmissions versions",
    "Decoder": "decoder rule schedule iterations arithmetic scale offset demapper",
    "Matrix files and designs": "lifting format appends",
    "Traces": "snr_column where snr_unit missing hold fading",
    "Running": "seed precision max_slots frame_errors max_frames workers scheduler",
    "Output": "details complex trace save_failures",
}
_FEW = 16  # a command with no more options than this lists them as one group


class Grouped(click.Command):
    """Its help lists the options by topic, with those first that most people need."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {option.name: row for option in self.get_params(ctx) if (row := option.get_help_record(ctx))}
        groups = _GROUPS if len(rows) > _FEW else {}
        for heading, names in (groups | {"Other options" if groups else "Options": " ".join(map(str, rows))}).items():
            if chosen := [rows.pop(name) for name in names.split() if name in rows]:
                with formatter.section(heading):
                    formatter.write_dl(chosen)


def flags(model: type[Options], *, without: tuple[str, ...] = ()) -> Callable[[F], F]:
    """A flag for each field. The model parses the text, and flags that are not given stay None."""

    def decorate(command: F) -> F:
        for name in reversed([name for name in model.model_fields if name not in without]):
            field = model.model_fields[name]
            default = ",".join(map(str, field.default)) if isinstance(field.default, list) else field.default
            text = f"{field.description}" + (f"  [default: {default}]" if default is not None else "")
            form: dict[str, Any] = {"metavar": "VALUE", "help": text, "multiple": name == "where"}
            if default is False:
                form = {"is_flag": True, "default": None, "help": field.description}
            command = click.option(f"--{name.replace('_', '-')}", **form)(command)
        return command

    return decorate


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of tables.")
workers = click.option("--workers", type=int, help="Processes to use; by default one for each core.")
in_complex = click.option("--complex", is_flag=True, help="Show rates in bits per complex symbol; JSON and CSV stay.")
details = click.option("--details", is_flag=True, help="Also print the loss breakdown and the hardware cost.")


def running(command: F) -> F:
    """The flags of a command that keeps counts."""
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
    out = click.option("--out", metavar="DIR", help="Keep counts, CSV and plots here; a rerun resumes.")
    return out(workers(scheduler(as_json(in_complex(command)))))


def given(options: dict[str, Any], model: type[Options] | None = None) -> dict[str, Any]:
    """The flags that were given. With a model, a bad one is refused before anything heavy is imported."""
    from ems_phy.support.validation import validated

    found = {name: value for name, value in options.items() if value not in (None, ())}
    if model:
        validated(model, {name: value for name, value in found.items() if name in model.model_fields})
    return found
