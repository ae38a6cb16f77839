"""Time to a proof of optimality: the native solver, the paper's MIQP in Gurobi, and sparse-lm.

    python benchmarks/fit_proofs.py FOLDER [--seconds 60] [--peers gurobi sparse-lm] [--rows 0 1]

FOLDER is as for fit_instances.py; the instances that fit Gurobi's free licence are used. Every
solver has one thread, starts cold, and is limited and timed in CPU seconds. Gurobi stops at its
default gap of 1e-4, gets a big-M of at most ten times the best model's largest coefficient, and
runs for at least ten times as long as the native proof took.
"""

import argparse
import contextlib
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import gurobipy
import numpy as np
from fit_instances import Instance, read_instances

from celoop.regression.problem import Problem
from celoop.regression.terms import Terms


@contextlib.contextmanager
def gurobi_on_cpu_time(seconds: float, parameters: dict[str, float]) -> Iterator[dict[str, float]]:
    """Stop Gurobi by CPU time, for which it has no parameter, and note where it had got to."""
    seen: dict[str, float] = {}

    class Watched(gurobipy.Model):
        def optimize(self, *arguments: Any, **options: Any) -> None:
            began, finished = time.process_time(), threading.Event()

            def watch() -> None:
                while not finished.wait(0.1):
                    if time.process_time() - began > seconds:
                        self.terminate()

            for name, value in parameters.items():
                self.setParam(name, value)
            watcher = threading.Thread(target=watch)
            watcher.start()
            try:
                super().optimize(*arguments, **options)
            finally:
                finished.set()
                watcher.join()
            seen.update(value=self.ObjVal, bound=self.ObjBound, seconds=time.process_time() - began)

    with mock.patch.object(gurobipy, "Model", Watched):
        yield seen


def describe(seconds: float, value: float, bound: float) -> str:
    gap = 1 - bound / value
    return f"{seconds:.2f} s" if gap <= 1.01e-4 else f"gap {gap:.1%} after {seconds:.0f} s"


def run_gurobi(instance: Instance, seconds: float, big_m: float) -> str:
    with gurobi_on_cpu_time(seconds, {"MIPGap": 1e-4}) as seen:
        instance.solve(solver="gurobi", native_start=False, big_m=big_m, time_limit=1e9)
    return describe(**seen)


def run_sparse_lm(instance: Instance, seconds: float, big_m: float) -> str:
    """It has no unpenalized columns, so they are projected out for it.

    The ridge goes in as extra rows, since its own ridge adds variables beyond the free licence.
    """
    from cvxpy import SolverError
    from sparselm.model import RegularizedL0

    arrays, unit = instance.arrays, np.sqrt(instance.mu0)
    kept = arrays["order"] >= 2
    problem = Problem.build(arrays["X"], arrays["y"], Terms.build(len(kept), None, ~kept))
    x = np.vstack([problem.design[:, kept], np.sqrt(instance.mu2) * np.eye(kept.sum())])
    y = np.concatenate([problem.target, np.zeros(kept.sum())]) / unit
    edges = (np.cumsum(kept) - 1)[arrays["edges"][kept[arrays["edges"][:, 0]]]]
    parents = [edges[edges[:, 1] == column, 0].tolist() for column in range(kept.sum())]
    estimator = RegularizedL0(
        alpha=1 / (2 * len(y)), big_M=big_m / unit, hierarchy=parents, solver="GUROBI"
    )
    # Its checks and centring call private parts of scikit-learn that have since changed.
    estimator._validate_data = lambda x, y, **_: (x, y)
    estimator._preprocess_data = lambda x, y, _: (x, y, np.zeros(x.shape[1]), 0.0, 1.0)
    estimator._set_intercept = lambda *_: None
    # Its objective lacks the constant y @ y, so the gap has to be given in absolute terms.
    gap = 1e-4 * instance.best_known / instance.mu0
    parameters = {"Threads": 1, "IntFeasTol": 1e-9, "MIPGap": 0, "MIPGapAbs": gap}
    with gurobi_on_cpu_time(seconds, parameters) as seen, contextlib.suppress(SolverError):
        estimator.fit(x, y)
    return describe(seen["seconds"], seen["value"] + y @ y, seen["bound"] + y @ y)


PEERS = {"gurobi": run_gurobi, "sparse-lm": run_sparse_lm}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--rows", nargs="+", type=int, help="of problems.csv, from 0")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for row, instance in enumerate(read_instances(arguments.folder)):
        penalized = instance.arrays["order"] >= 2
        if penalized.sum() > 100 or (arguments.rows and row not in arguments.rows):
            continue
        label = f"{instance.name}, mu0 {instance.mu0:g}"
        with mock.patch.object(time, "monotonic", time.process_time):
            fit, seconds = instance.solve(time_limit=arguments.seconds)
        print(f"{label}, native: {describe(seconds, fit.objective_, fit.lower_bound_)}", flush=True)
        big_m = 10 * np.abs(fit.coef_[penalized]).max()
        for peer in arguments.peers:
            needed = 10 * seconds if fit.status_ == "optimal" and peer == "gurobi" else 0
            result = PEERS[peer](instance, max(arguments.seconds, needed), big_m)
            print(f"{label}, {peer}: {result}", flush=True)


if __name__ == "__main__":
    main()
