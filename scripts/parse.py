"""Give every structure so far its entry in the ledger."""

from typing import TYPE_CHECKING

from celoop.campaign.stage import stage

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with stage(snakemake.log[0]) as project:
    from celoop.campaign.calculating import stop_if_batch_failed
    from celoop.campaign.parsing import parse

    stop_if_batch_failed(project, int(snakemake.wildcards.n))
    parse(project, int(snakemake.wildcards.n))
