"""Flags, made from the declarations of options, and the pages of `--help`: examples first, then flags by topic."""

from collections.abc import Callable, Collection, Sequence
from functools import wraps
from typing import Any, TypeVar

import click

from ems_phy.harq.registry import PROTOCOLS
from ems_phy.options.declaration import Topic, checked, declared, defaults_of, help_of, swept_in

F = TypeVar("F", bound=Callable[..., Any])
_REPEATED = ("where", "measured")


class Flag(click.Option):
    def __init__(self, *names: Any, topic: Topic = Topic.OUTPUT, **options: Any) -> None:
        super().__init__(*names, **options)
        self.topic = topic


def flag(kind: type, name: str, required: bool = False) -> Callable[[F], F]:
    """The flag of one option. It passes its text on as it is, and is None if it is not given."""
    option, default = declared(kind)[name], defaults_of(kind).get(name)
    form: dict[str, Any] = {"is_flag": True, "default": None, "help": help_of(kind, name)}
    if default is not False:
        usual = ",".join(
            str(value) for value in (default if isinstance(default, list | tuple) else [default]) if value is not None
        )
        remarks = "; ".join(["sweep"] * (name in swept_in(kind)) + [f"default: {usual}"] * bool(usual and not required))
        text = form["help"] + f"  [{remarks}]" * bool(remarks)
        form = {"metavar": option.metavar, "help": text, "multiple": name in _REPEATED, "required": required}
    return click.option(f"--{name.replace('_', '-')}", cls=Flag, topic=option.topic, **form)


as_json = click.option("--json", "as_json", cls=Flag, is_flag=True, help="Print JSON in place of tables.")
details = click.option(
    "--details", cls=Flag, is_flag=True, help="Also print the latency, where the bits are lost, and the hardware cost."
)


def out_flag(metavar: str, help: str, **more: Any) -> Callable[[F], F]:
    """For a command whose Python function takes its folders by position."""
    return click.option("--out", cls=Flag, topic=Topic.MAIN, metavar=metavar, help=help, **more)


def flags(kind: type, required: str = "", without: Collection[str] = ()) -> Callable[[Callable[..., None]], Any]:
    """A flag for each option of a declaration, and `--json`. The command gets those that were given.

    A bad one is refused before anything heavy is imported.
    """

    def decorate(run: Callable[..., None]) -> Any:
        @wraps(run)
        def called(**options: Any) -> None:
            given = {name: value for name in declared(kind) if (value := options.pop(name, None)) not in (None, ())}
            checked(kind, given)
            run(given | {"progress": True} if "progress" in declared(kind) else given, **options)

        command = as_json(called)
        for name in reversed(declared(kind)):
            if help_of(kind, name) and name not in without:
                command = flag(kind, name, name == required)(command)
        return command

    return decorate


def _write_protocols(formatter: click.HelpFormatter) -> None:
    with formatter.section("Protocols"):
        formatter.write_dl([(name, listing.summary) for name, listing in PROTOCOLS.items()])


class _WithExamples(click.Command):
    """An example is what follows `ems-phy` on a command line. It is never wrapped, so that it can be pasted."""

    def __init__(self, *args: Any, examples: Sequence[str], **options: Any) -> None:
        super().__init__(*args, **options)
        self.examples = examples

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_help_text(ctx, formatter)
        with formatter.section("Examples" if len(self.examples) > 1 else "Example"):
            for example in self.examples:
                formatter.write(f"{' ' * formatter.current_indent}ems-phy {example}\n")


class Command(_WithExamples):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for topic in (*Topic, "Other options"):
            if chosen := [each for each in options if getattr(each, "topic", "Other options") == topic]:
                with formatter.section(topic):
                    formatter.write_dl([row for each in chosen if (row := each.get_help_record(ctx))])
            if any(each.name == "protocol" for each in chosen):
                _write_protocols(formatter)


class Group(_WithExamples, click.Group):
    command_class = Command

    def list_commands(self, ctx: click.Context) -> list[str]:
        """As they are defined, which is the order in which most people need them."""
        return list(self.commands)


class Program(Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_commands(ctx, formatter)
        _write_protocols(formatter)
