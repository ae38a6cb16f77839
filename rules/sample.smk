rule sample_iteration:
    input:
        stamp("search"),
        ITERATION.fit(CONFIG.fit.model),
        earlier=previous("samples"),
    output:
        ITERATION.samples,
    log:
        "logs/iterations/{n}/sample.log",
    conda:
        "../envs/core.yaml"
    resources:
        **analysis_resources(),
    script:
        "../scripts/sample.py"


rule sample:
    input:
        again("sample", lambda files: [files.samples]),
