"""How long a run has left, from how long its preparations and its batches have taken so far."""

from dataclasses import dataclass, field

_MINUTE, _HOUR = 60, 3600


def spelt(seconds: float) -> str:
    """
    >>> [spelt(seconds) for seconds in (3, 47, 200, 9000)]
    ['10 s', '50 s', '3 min', '2.5 h']
    """
    if seconds < 1.5 * _MINUTE:
        return f"{max(round(seconds / 10), 1) * 10} s"
    return f"{seconds / _MINUTE:.0f} min" if seconds < 1.5 * _HOUR else f"{seconds / _HOUR:.1f} h"


@dataclass
class TimeLeft:
    """Work is in points. The clock's time is shared between the two kinds by the tasks that are under way."""

    points: int
    preparing_share: float = 1.0
    """Of those tasks."""
    prepared: int = 0
    headways: dict[int, float] = field(default_factory=dict)
    """By process."""
    counted: float = 0.0
    stored: float = 0.0
    """Of `counted`, what took no time: a point came with it."""
    seconds_preparing: float = 0.0
    seconds_counting: float = 0.0

    def pass_time(self, seconds: float) -> None:
        self.seconds_preparing += self.preparing_share * seconds
        self.seconds_counting += (1 - self.preparing_share) * seconds

    def note(self, prepared: int, counted: float) -> None:
        if prepared > self.prepared:
            self.stored += counted - self.counted
        self.prepared, self.counted = prepared, counted

    def __str__(self) -> str:
        """Nothing while there is nothing to go by. Before the first batch, it is only the time to prepare."""
        prepared, counted = min(self.prepared + sum(self.headways.values()), self.points), self.counted - self.stored
        if not prepared:
            return ""
        to_prepare = self.seconds_preparing * (self.points - prepared) / prepared
        if counted <= 0:
            return f"about {spelt(to_prepare)} left" + " to tune" * (not self.stored) if to_prepare else ""
        return f"about {spelt(to_prepare + self.seconds_counting * (self.points - self.counted) / counted)} left"
