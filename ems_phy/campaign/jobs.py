"""What the runner asks of a point of a sweep."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

from ems_phy.results.records import Json

T = TypeVar("T")


@dataclass(frozen=True)
class Prepared:
    """A point that is ready to run."""

    identity: Any
    """All that determines the counts, but for the seed, as JSON."""
    fields: Json
    """The fields of the point's result that do not come from batches."""
    stop: Json
    batch: Callable[[int], Json] | None = None
    warnings: Sequence[str] = ()
    link_text: str | None = None
    """The text of the link's file, or None if no file can hold the link. It is empty if no folder keeps it."""
    stays_here: bool = False
    """Whether `batch` cannot be pickled. Such a job is never given to a worker."""
    limit_at: Callable[[float], float] | None = None
    """The matched limit at so many dB under the point's SNR, if its result has a gap to that."""


class Job(Protocol):
    """One point of a sweep."""

    @property
    def command(self) -> str: ...

    @property
    def point(self) -> Any:
        """The options that would run this point alone, as JSON can hold them."""

    def prepare(self) -> Prepared: ...


def name_of(spec: Any) -> str:
    return Path(spec).name if isinstance(spec, str) else str(getattr(spec, "name", type(spec).__name__))


def with_names(point: T) -> T:
    """The point with the names of any objects that it was given from Python."""
    given = {name: value for name, value in vars(point).items() if name in ("protocol", "code", "channel", "link")}
    names = {name: name_of(value) for name, value in given.items() if not isinstance(value, str | None)}
    return cast(T, replace(cast(Any, point), **names))
