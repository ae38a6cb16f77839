"""Fit one kind of model, and choose its hyperparameters."""

from typing import TYPE_CHECKING

from celoop.campaign.fitting import fit
from celoop.campaign.stage import stage

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with stage(snakemake.log[0]) as project:
    fit(project, int(snakemake.wildcards.n), snakemake.wildcards.method, snakemake.threads)
