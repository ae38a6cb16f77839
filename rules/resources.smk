"""What jobs ask of the machine or the scheduler."""


def analysis_threads(wildcards):
    return CONFIG.resources.analysis_cpus


def analysis_resources():
    """For the heavy stages: fits, searches, studies and Monte Carlo."""
    return {
        "mem_mb": CONFIG.resources.analysis_memory_mb,
        "runtime": CONFIG.resources.analysis_walltime_minutes,
    }
