"""Compute the features of the accepted structures."""

from typing import TYPE_CHECKING

from celoop.campaign.stage import stage

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with stage(snakemake.log[0]) as project:
    from celoop.campaign.dataset import featurize

    featurize(project, int(snakemake.wildcards.n))
