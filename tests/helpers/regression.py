"""Seeded regression problems, and slow, obvious solutions to check the solvers against."""

from itertools import combinations, product

import numpy as np


def random_problem(seed, largest=9):
    """(X, y, weights, L0L2 arguments), with awkward columns, groups, hierarchy and signs."""
    rng = np.random.default_rng(seed)
    p = int(rng.integers(2, largest + 1))
    n = int(rng.integers(2, 3 * p))
    x = rng.normal(size=(n, p)) + rng.uniform(0, 3) * rng.normal(size=(n, 1))
    if rng.random() < 0.4:
        x[:, rng.integers(p)] = x[:, :2] @ rng.integers(-1, 2, size=2)
    if rng.random() < 0.2:
        x[:, rng.integers(p)] = 0
    y = x @ (rng.normal(size=p) * (rng.random(p) < 0.5)) + 0.3 * rng.normal(size=n)
    order = rng.permutation(p)
    arguments = {
        "mu0": 10 ** rng.uniform(-2.5, 0.5),
        "mu2": 10 ** rng.uniform(-6, 0.5),
        "hierarchy": [order[[a, b]] for a, b in combinations(range(p), 2) if rng.random() < 0.2],
        "unpenalized": order[: rng.integers(3)],
        "nonnegative": rng.choice(p, min(p, rng.integers(3)), replace=False),
        "groups": rng.integers(p, size=p) if rng.random() < 0.3 else None,
    }
    return x, y, rng.uniform(0.1, 3, n) if rng.random() < 0.5 else np.ones(n), arguments


def supports(p, hierarchy=(), unpenalized=(), groups=None, **_):
    """Every allowed support, with its number of penalized terms."""
    labels = np.arange(p) if groups is None else np.unique(groups, return_inverse=True)[1]
    penalized = ~np.isin(np.arange(p), unpenalized)
    for choice in product([False, True], repeat=labels.max() + 1):
        z = np.array(choice)[labels]
        if z[~penalized].all() and all(z[parent] >= z[child] for parent, child in hierarchy):
            yield z, len(set(labels[z & penalized]))


def exhaustive(x, y, weights, arguments):
    """The lowest objective over all supports and all ways for the signs to bind."""
    p, root = x.shape[1], np.sqrt(weights)
    ridge = np.sqrt(arguments["mu2"]) * ~np.isin(np.arange(p), arguments["unpenalized"])
    design = np.vstack([x * root[:, None], np.diag(ridge)])
    target = np.concatenate([y * root, np.zeros(p)])
    signed, best = list(arguments.get("nonnegative", ())), np.inf
    for z, n_terms in supports(p, **arguments):
        for pinned in product([False, True], repeat=len(signed)):
            used, j = z.copy(), np.zeros(p)
            used[signed] &= ~np.array(pinned, dtype=bool)
            j[used] = np.linalg.lstsq(design[:, used], target, rcond=1e-12)[0]
            if (j[signed] >= 0).all():
                best = min(best, np.sum((target - design @ j) ** 2) + arguments["mu0"] * n_terms)
            if not any(pinned) and (j[signed] >= 0).all():
                break
    return best


def objective(fit, x, y, weights=1.0):
    """An estimator's objective, worked out from its public attributes."""
    p = x.shape[1]
    penalized = ~np.isin(np.arange(p), [] if fit.unpenalized is None else fit.unpenalized)
    labels = np.arange(p) if fit.groups is None else np.asarray(fit.groups)
    j = fit.coef_[penalized]
    return (
        np.sum(weights * (y - x @ fit.coef_) ** 2)
        + getattr(fit, "mu2", 0) * j @ j
        + getattr(fit, "mu1", 0) * np.abs(j).sum()
        + fit.mu0 * len(set(labels[fit.support_ & penalized]))
    )


def sparse_problem(n, p, seed=0, n_terms=5, noise=0.02):
    """Correlated columns behind a constant and two point terms, and a sparse truth."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p)) + 0.7 * rng.normal(size=(n, 3)) @ rng.normal(size=(3, p))
    x[:, 0] = 1
    truth = np.zeros(p)
    truth[:3] = -5.0, 3.0, -2.0
    truth[3 : 3 + n_terms] = rng.choice([-1, 1], n_terms) * rng.uniform(0.05, 0.2, n_terms)
    return x, x @ truth + noise * rng.normal(size=n), truth
