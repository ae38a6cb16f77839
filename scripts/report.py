"""Write report.html and its figures."""

from typing import TYPE_CHECKING

from celoop.campaign.stage import stage

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with stage(snakemake.log[0]) as project:
    from celoop.report.page import write_report

    write_report(project, snakemake.params.n)
