"""The study stage: sparseness, and the convergence of the ECIs."""

from celoop.campaign.project import Project
from celoop.modelling.dataset import Dataset
from celoop.modelling.studies import run_studies
from celoop.support.storage import write_json


def study(project: Project, n: int, cores: int = 1) -> None:
    """Write iteration n's studies.json."""
    files, config = project.iteration(n), project.config
    dataset = Dataset.load(files.features)
    found = run_studies(dataset, project.space, config.fit, config.studies, config.seed, cores)
    write_json(files.studies, "studies", {"iteration": n, **found})
