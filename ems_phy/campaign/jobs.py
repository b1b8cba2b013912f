"""What the runner asks of a point of a sweep."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from ems_phy.results.tally import Json
from ems_phy.support.validation import Options

_ONLY_OUTPUT = ("show_slots", "trace", "save_failures")


@dataclass(frozen=True)
class KeptLink:
    """A link that a results folder can keep. It has its file's `text` only if there is such a folder."""

    text: str | None


@dataclass(frozen=True)
class Prepared:
    """A point that is ready to run."""

    identity: Any
    """All that determines the counts, but for the seed, as JSON."""
    fields: Json
    """The part of its result that does not come from batches."""
    stop: Json
    batch: Callable[[int], Json] | None = None
    warnings: Sequence[str] = ()
    link: KeptLink | None = None
    stays_here: bool = False
    """Whether `batch` cannot be pickled. Such a job is never given to a worker."""


class Job(Protocol):
    """One point of a sweep."""

    @property
    def command(self) -> str: ...

    @property
    def settings(self) -> Json:
        """The options that run this point alone."""

    def prepare(self) -> Prepared: ...


def name_of(spec: Any) -> str:
    return Path(spec).name if isinstance(spec, str) else str(getattr(spec, "name", type(spec).__name__))


def settings_of(options: Options) -> Json:
    """The options of one point as JSON. Objects given from Python stand as their names."""
    values = {name: value for name, value in vars(options).items() if name not in _ONLY_OUTPUT}
    return {
        name: name_of(value)
        if name in ("protocol", "code", "channel", "link") and not isinstance(value, str | None)
        else value
        for name, value in values.items()
    }
