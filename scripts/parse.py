"""Give every structure so far its entry in the ledger."""

from typing import TYPE_CHECKING

from celoop.campaign.parsing import parse
from celoop.campaign.stage import stage

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with stage(snakemake.log[0]) as project:
    parse(project, int(snakemake.wildcards.n))
