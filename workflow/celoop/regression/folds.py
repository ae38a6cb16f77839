"""Cross-validation folds and the paper's CV error."""

import numpy as np


def assign_folds(features: np.ndarray, n_folds: int, seed: int) -> np.ndarray:
    """Each row's fold. Identical rows share one, or a copy would predict its twin.

    Distinct rows are dealt in shuffled rounds, in order of appearance. So folds are even, and rows
    keep theirs when more are appended, which steadies CV from one iteration to the next.
    """
    # The offset keeps simple fractions off the rounding boundary.
    rounded = np.floor(features * 1e7 + 0.4142) + 0.0
    seen: dict[bytes, int] = {}
    twins = [seen.setdefault(row.tobytes(), len(seen)) for row in rounded]
    rng = np.random.default_rng(seed)
    deal = np.concatenate([rng.permutation(n_folds) for _ in range(len(seen) // n_folds + 1)])
    return deal[twins]


def cv_error(errors: np.ndarray, folds: np.ndarray) -> float:
    """The root of the mean over folds of each fold's mean squared error.

    Rows whose error is NaN do not count; with no other rows the result is NaN.
    """
    scored = ~np.isnan(errors)
    if not scored.any():
        return float("nan")
    counts = np.bincount(folds[scored])
    squares = np.bincount(folds[scored], weights=errors[scored] ** 2)
    return float(np.sqrt(np.mean(squares[counts > 0] / counts[counts > 0])))
