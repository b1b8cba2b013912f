"""`run`: all the sweeps of an experiment file."""

from collections.abc import Callable, Sequence

from ems_phy.campaign.experiment import Experiment, check_points, read_experiment
from ems_phy.campaign.jobs import Job
from ems_phy.commands.ber import ber_jobs
from ems_phy.commands.limits import limit_jobs
from ems_phy.commands.links import link_jobs
from ems_phy.commands.running import run_points
from ems_phy.options.commands import Running, RunOptions
from ems_phy.options.declaration import Given, command, first_of
from ems_phy.results.records import Result
from ems_phy.support.toml_files import naming_invisibles

_JOBS: dict[str, Callable[[Given], Sequence[Job]]] = {"simulate": link_jobs, "ber": ber_jobs, "limits": limit_jobs}


def experiment_jobs(experiment: Experiment) -> list[Job]:
    """A job for each point of all the experiment's sweeps, which may have several protocols by default."""
    jobs: list[Job] = []
    with naming_invisibles(experiment.path):
        for sweep in experiment.sweeps:
            jobs += _JOBS[experiment.command](sweep)
            check_points(len(jobs), experiment.path)
    return jobs


@command(RunOptions)
def run(given: Given) -> list[Result]:
    """Run an experiment file, or a shipped experiment by name."""
    experiment = read_experiment(given["experiment"])
    running = first_of(Running, experiment.running | {name: value for name, value in given.items() if value})
    return run_points(experiment_jobs(experiment), running, experiment.title)
