"""What a log shows of a run's progress, on a clock that the test moves."""

from ems_phy.campaign.progress import showing_progress
from ems_phy.support.progress import announce


def test_a_log_has_each_step_once_with_the_finished_work_and_the_elapsed_time(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    with showing_progress(4, shown=True) as progress:
        announce("tuning")
        announce("tuning")
        now[0] = 75.0
        progress.show(0, 0.1, preparing=True)
        progress.show(0, 0.2, preparing=True)
        now[0] = 80.0
        progress.show(2, 3.0, preparing=False)
    lines = capsys.readouterr().err.splitlines()
    assert lines == ["00:00   0% 0 of 4 points, tuning", "01:15   2% 0 of 4 points, tuning", "01:20  75% 2 of 4 points"]


def test_nothing_is_shown_unless_asked(capsys):
    with showing_progress(1, shown=False) as progress:
        announce("tuning")
        progress.show(1, 1.0, preparing=False)
    assert not capsys.readouterr().err
