rule parse_iteration:
    input:
        stamp("parse"),
        previous("entries"),
        lambda wildcards: receipts(int(wildcards.n)),
    output:
        ITERATION.entries,
    log:
        "logs/iterations/{n}/parse.log",
    conda:
        "../envs/core.yaml"
    localrule: True
    script:
        "../scripts/parse.py"


rule parse:
    input:
        again("parse", lambda files: [files.entries]),
