"""Apply the convergence tests."""

from typing import TYPE_CHECKING

from celoop.campaign.assessment import assess
from celoop.campaign.stage import stage

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with stage(snakemake.log[0]) as project:
    assess(project, int(snakemake.wildcards.n))
