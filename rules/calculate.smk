"""The calculations of one job. Its output is only a receipt: see celoop.campaign.receipts."""


rule calculate_job:
    output:
        ITERATION.receipt("{job}"),
    log:
        "logs/iterations/{n}/receipts/{job}.log",
    conda:
        "../envs/mlp.yaml" if CONFIG.calculator.kind == "chgnet" else "../envs/core.yaml"
    script:
        "../scripts/calculate.py"


rule calculate:
    input:
        open_receipts,
