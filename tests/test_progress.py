"""The time left, on a clock that the tests move."""

import pytest

from ems_phy.campaign.progress import Progress
from ems_phy.campaign.time_left import TimeLeft
from ems_phy.support.progress import Headway, listening, preparing, sampling


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    return now


def test_the_time_left_is_that_of_tuning_and_of_counting():
    left = TimeLeft(points=4)
    left.pass_time(20)
    assert not str(left)
    left.note(prepared=1, counted=0.0)
    assert str(left) == "about 60 s left to tune"
    left.preparing_share = 0.0
    left.pass_time(60)
    left.note(prepared=1, counted=0.5)
    assert str(left) == "about 8 min left"


def test_counts_that_were_stored_take_no_time():
    left = TimeLeft(points=1, preparing_share=0.0)
    left.note(prepared=1, counted=0.8)
    left.pass_time(40)
    left.note(prepared=1, counted=0.9)
    assert str(left) == "about 40 s left"


def test_tuning_tells_how_far_it_has_come(clock):
    heard = []
    with listening(heard.append), preparing(slots=1000, seconds=10.0):
        for _ in range(2):
            with sampling(250):
                clock[0] += 10.0
    assert [headway.share for headway in heard] == [0.2, 0.4, 0.0]


def test_a_log_shows_the_time_left_within_one_long_step(clock, capsys):
    progress = Progress(1, shown=True)
    progress.hear("tuning")
    progress.hear(Headway(process=1, share=0.25))
    clock[0] = 40.0
    progress.show(0, 0, 0.0)
    assert capsys.readouterr().err.splitlines()[-1].endswith("tuning (about 2 min left to tune)")
