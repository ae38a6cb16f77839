rule assess_iteration:
    input:
        stamp("search"),
        previous("assessment"),
        fits("{n}"),
        ITERATION.samples if CONFIG.calculates else [],
    output:
        ITERATION.assessment,
    log:
        "logs/iterations/{n}/assess.log",
    conda:
        "../envs/core.yaml"
    localrule: True
    script:
        "../scripts/assess.py"


rule assess:
    input:
        again("assess", lambda files: [files.assessment]),
