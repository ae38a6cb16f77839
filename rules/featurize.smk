rule featurize_iteration:
    input:
        stamp("featurize"),
        ITERATION.entries,
    output:
        ITERATION.features,
    log:
        "logs/iterations/{n}/featurize.log",
    conda:
        "../envs/core.yaml"
    localrule: True
    script:
        "../scripts/featurize.py"


rule featurize:
    input:
        again("featurize", lambda files: [files.features]),
