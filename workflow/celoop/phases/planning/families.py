"""Stackings whose free energies tie are one family, for which the first of them stands."""

import numpy as np

from celoop.phases.envelope.competition import Competition
from celoop.phases.planning.survey import Survey
from celoop.phases.surfaces.states import SAME_X, WELL_SUPPORTED, sampling_error
from celoop.phases.surfaces.surface import Surface

# In kT per site, beyond twice the sampling error. No fitted model is good to this 0.3 meV at 800 K.
TIE = 4e-3
# Over this share of a phase's best conditions the other must be known, and over this of those, tie.
_COMPARED, _MOSTLY = 0.6, 0.9


def ties(survey: Survey, seen: list[Competition]) -> dict[int, int]:
    """Return, for each surface that never clearly beats an earlier one, the number of that."""
    surfaces, touching = survey.surfaces, survey.envelope.touching
    found: dict[int, int] = {}
    ordered = [number for number in surfaces if number]
    best = {number: [_best_sheet(each, number) for each in seen] for number in ordered}
    omega, x, lead = (
        {n: np.concatenate([part[k] for part in parts]) for n, parts in best.items()}
        for k in range(3)
    )
    for late in ordered:
        for early in (n for n in ordered if n < late and n not in found):
            where = (lead[late] > -TIE) & np.isfinite(omega[early])
            if where.sum() < max(_COMPARED * (lead[late] > -TIE).sum(), 1):
                continue
            # Near a continuous transition two phases tie as well, and yet both are real.
            if {early, late} in touching:
                continue
            tie = TIE + 2 * np.hypot(_usual_error(surfaces[early]), _usual_error(surfaces[late]))
            near = np.abs(x[late] - x[early])[where].max(axis=1) < SAME_X * survey.system.span
            if (near & (omega[late][where] < omega[early][where] + tie)).mean() > _MOSTLY:
                found[late] = early
                break
    return found


def _usual_error(surface: Surface) -> float:
    return float(np.median(sampling_error(surface.mesh.network.columns))) if surface.mesh else 0.0


def _best_sheet(found: Competition, number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return omega, x and the lead of a surface at each point; NaN where it has no state."""
    states = found.states
    omega = np.where(
        (found.phases == number)[:, None] & (states.doubt < WELL_SUPPORTED), states.omega, -np.inf
    )
    at = np.nan_to_num(omega, nan=-np.inf).argmax(axis=0), np.arange(len(found.theta))
    own = np.where(np.isfinite(omega[at]), omega[at], np.nan)
    return own, states.y[at][:, 1:], own - found.level
