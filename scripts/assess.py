"""Apply the convergence tests."""

from typing import TYPE_CHECKING

from celoop.campaign.stage import stage

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with stage(snakemake.log[0]) as project:
    from celoop.campaign.assessment import assess

    assess(project, int(snakemake.wildcards.n))
