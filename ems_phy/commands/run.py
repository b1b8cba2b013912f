"""`run`: all the sweeps of an experiment file."""

from collections.abc import Callable, Sequence

from ems_phy.campaign.experiment import Experiment, read_experiment
from ems_phy.campaign.jobs import Job
from ems_phy.commands.ber import ber_jobs
from ems_phy.commands.limits import limit_jobs
from ems_phy.commands.links import link_jobs
from ems_phy.commands.running import run_points
from ems_phy.options.commands import BerPoint, LimitPoint, Running, RunOptions
from ems_phy.options.declaration import Given, checked, command, first_of
from ems_phy.options.point import Point
from ems_phy.results.records import Result
from ems_phy.support.toml_files import naming_invisibles

_COMMANDS: dict[str, tuple[type, Callable[[Given], Sequence[Job]]]] = {
    "simulate": (Point, link_jobs),
    "ber": (BerPoint, ber_jobs),
    "limits": (LimitPoint, limit_jobs),
}


def experiment_jobs(experiment: Experiment) -> list[Job]:
    """A job for each point of all the experiment's sweeps."""
    (kind, jobs_of), source = _COMMANDS[experiment.command], f"{experiment.path} [{experiment.command}]"
    with naming_invisibles(experiment.path):
        return [job for table in experiment.sweeps for job in jobs_of(checked(kind, table, source))]


@command(RunOptions)
def run(given: Given) -> list[Result]:
    """Run an experiment file, or a shipped experiment by name."""
    experiment = read_experiment(given["experiment"])
    running = first_of(Running, experiment.running | {name: value for name, value in given.items() if value})
    return run_points(experiment_jobs(experiment), running, experiment.title)
