"""Write the summary, the ledger, the model and its ECIs."""

from typing import TYPE_CHECKING

from celoop.campaign.stage import stage

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with stage(snakemake.log[0]) as project:
    from celoop.campaign.publishing import publish

    publish(project, snakemake.params.n)
