# The calculations of one job. Its output is only a receipt: see celoop.campaign.receipts.

BY_HAND = CONFIG.calculator.kind == "manual"


rule calculate_job:
    output:
        ITERATION.receipt("{job}"),
    log:
        "logs/iterations/{n}/receipts/{job}.log",
    retries: 0 if BY_HAND else CONFIG.resources.retries + 1
    localrule: BY_HAND
    conda:
        "../envs/mlp.yaml" if CONFIG.calculator.kind == "chgnet" else "../envs/core.yaml"
    threads: calculation_threads
    resources:
        **calculation_resources(),
    script:
        "../scripts/calculate.py"


rule calculate:
    input:
        open_receipts,
