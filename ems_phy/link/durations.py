"""How long an episode may last where a run does not say. `--help` reads these, so this file imports nothing."""

EPISODE_CAP = 256
"""Unless a deadline is set, an episode stops after this many slots and its bits count as dropped."""
NR_DEADLINE = 4
"""The same in `harq-nr`."""
USUAL_DELAY = 2.5
"""The limit on an episode's mean slots, unless one is given."""
FREE_DELAY = 100.0
"""The same under load. It is the most that may be given, and never binds where packets wait for it."""
