"""End the loop, or commit the next batch."""

from typing import TYPE_CHECKING

from celoop.campaign.stage import stage

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with stage(snakemake.log[0]) as project:
    from celoop.campaign.proposing import propose

    propose(project, int(snakemake.wildcards.n))
