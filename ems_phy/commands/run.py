"""`run`."""

from pathlib import Path

from ems_phy.campaign.experiment import Experiment, read_experiment
from ems_phy.campaign.jobs import Job
from ems_phy.commands.ber import ber_jobs
from ems_phy.commands.inputs.links import link_jobs
from ems_phy.commands.limits import limit_jobs
from ems_phy.commands.options.code import BerOptions
from ems_phy.commands.options.limits import LimitsOptions
from ems_phy.commands.options.link import SimulateOptions
from ems_phy.commands.running import run_points
from ems_phy.commands.signatures import Folder
from ems_phy.results.records import Result
from ems_phy.support.toml_files import naming_invisibles
from ems_phy.support.validation import validated


def experiment_jobs(experiment: Experiment) -> list[Job]:
    """The points of all its sweeps."""
    source = f"{experiment.path} [{experiment.command}]"
    jobs: list[Job] = []
    with naming_invisibles(experiment.path):
        for table in experiment.sweeps:
            if experiment.command == "simulate":
                jobs += link_jobs(validated(SimulateOptions, table, source))
            elif experiment.command == "ber":
                jobs += ber_jobs(validated(BerOptions, table, source))
            else:
                jobs += limit_jobs(validated(LimitsOptions, table, source))
    return jobs


def run(
    experiment: str | Path,
    *,
    out: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    complex: bool = False,
) -> list[Result]:
    """Run an experiment file, or a shipped experiment by name."""
    found = read_experiment(experiment)
    workers = found.workers if workers is None else workers
    return run_points(
        experiment_jobs(found), out or found.out, workers, scheduler, progress, complex or found.complex, found.title
    )
