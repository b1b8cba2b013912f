"""Flags, made from the option models."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from ems_phy.support.validation import Options

F = TypeVar("F", bound=Callable[..., Any])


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
workers = click.option("--workers", type=int, help="Worker processes. By default there is one for each core.")
in_complex = click.option(
    "--complex", is_flag=True, help="Show rates in bits per complex symbol. JSON and CSV stay per real use."
)
details = click.option(
    "--details", is_flag=True, help="Also print the latency, where the bits are lost, and the hardware cost."
)


def running(command: F) -> F:
    """The flags of a command that keeps counts."""
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
    out = click.option(
        "--out", metavar="DIR", help="Keep the counts, CSV files and plots in this folder. A rerun resumes."
    )
    return out(workers(scheduler(as_json(in_complex(command)))))


def given(options: dict[str, Any], model: type[Options] | None = None) -> dict[str, Any]:
    """The flags that were given. With a model, a bad one is refused before anything heavy is imported."""
    from ems_phy.support.validation import validated

    found = {name: value for name, value in options.items() if value not in (None, ())}
    if model:
        validated(model, {name: value for name, value in found.items() if name in model.model_fields})
    return found
