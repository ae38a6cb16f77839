"""The special points of a line: what each change in its sequence of phases is, and its errors."""

from dataclasses import dataclass, replace

import numpy as np

from celoop.phases.envelope.changes import Change, changes_between
from celoop.phases.envelope.competition import Envelope
from celoop.phases.envelope.errors import linearize, meeting, relative_temperature, top_columns
from celoop.phases.envelope.tracing import Joint, Points, Traverse
from celoop.phases.planning.scope import joints_inside, reaches_inside
from celoop.phases.reading.free_energies import doubts_of
from celoop.phases.reading.names import Names
from celoop.phases.results import BRACKETED, OK, WEAK, SpecialPoint, Unexplained
from celoop.phases.surfaces.states import REPLICAS, model_error, sampling_error
from celoop.phases.system import temperature_of

# The error in ln T of a point that is known only to lie between neighbouring chains.
_BETWEEN_CHAINS = 0.03
# A point whose temperature is this uncertain is not reported as one.
_MEANINGLESS = 0.2
# A phase appears between two others with no width. As a share of the range of x, allow this much.
_NO_WIDTH = 0.06
# How far two small cells miss the power of the fluctuations at a tricritical point.
_POWER_BIAS = 0.04


@dataclass(frozen=True)
class _Found:
    """A special point through `sides` of `trace`, with the columns of its ln T."""

    kind: str
    sides: list[tuple[Traverse, Points]]
    spans: list[float]
    columns: np.ndarray
    order: str = "first"
    remark: str | None = None


def signature(trace: Traverse) -> tuple:
    """Return what must be equal in two isotherms that have no special point between them."""
    return [joint.kind for joint in joints_inside(trace)], [f.number for f in _inside(trace)]


def special_points(
    envelope: Envelope, names: Names, cold: Traverse, hot: Traverse
) -> list[SpecialPoint | Unexplained]:
    """Explain the difference between two isotherms that are all but equal."""
    limits = temperature_of(cold.ray.origin), temperature_of(hot.ray.origin)
    results: list[SpecialPoint | Unexplained] = []
    found = []
    for change in changes_between(cold, hot, lambda trace: trace.joints, envelope.system.flip):
        joints = change.lost + change.gained
        x = np.vstack([side.y[:, 1:] for joint in joints for side in (joint.a, joint.b)])
        # The edge of a hole is not a transition, and the hole is reported as such.
        if reaches_inside(x) and all(joint.order for joint in joints) and not _at_open_end(change):
            if point := _classified(envelope, change):
                found.append(point)
            else:
                results.append(Unexplained(limits, (x.min(), x.max()), "breaks the phase rule"))
    if [j.kind for j in cold.joints] == [j.kind for j in hot.joints]:
        found += _at_end_members(envelope, cold, hot)
    temperature = float(np.mean(limits))
    for point in found:
        if sampling_error(point.columns) > _MEANINGLESS:
            box = limits, (min(point.spans), max(point.spans))
            results.append(Unexplained(*box, "a transition is lost in its error"))
            continue
        sides = Points.joined([side for _, side in point.sides])
        remarks = [each for side in doubts_of(envelope, sides) for each in side]
        if point.remark or point.kind == "critical":
            remarks = [point.remark or OK]
        model = model_error(point.columns)
        results.append(
            SpecialPoint(
                point.kind,
                list(dict.fromkeys(names.beside(*side) for side in point.sides))
                if point.kind in ("critical", "congruent", "tricritical")
                else [names.beside(*side) for side in point.sides],
                temperature,
                float(np.hypot(sampling_error(point.columns) * temperature, np.ptp(limits) / 2)),
                model and min(model, 1.0) * temperature,
                float(np.clip(np.median(point.spans), 0, 1)),
                point.spans,
                point.order,
                "; ".join(dict.fromkeys(remarks)) or OK,
            )
        )
    return results


def _classified(envelope: Envelope, change: Change) -> _Found | None:
    """Return None if no single special point can make this change."""
    (few, poor), (many, rich) = sorted(
        [(change.lost, change.before), (change.gained, change.after)], key=lambda pair: len(pair[0])
    )
    forms, first, theta = linearize(envelope, many), many[0], many[0].theta
    x = [float(value) for form in forms for value in form.y[:, 1]]
    order = "continuous" if all(joint.order == "continuous" for joint in many) else "first"
    weak = WEAK if order == "first" and all(joint.curve for joint in many) else None
    # With no jump in x, a boundary moves in temperature alone.
    level = np.mean([form.offset / (form.normal @ theta) for form in forms], axis=0)
    narrow = np.ptp(x) < _NO_WIDTH * envelope.system.span
    sides = [(rich, side) for side in (first.a, first.b, many[-1].b)]
    match len(few), len(many):
        case 0, 1 if first.top is not None:
            columns = top_columns(envelope, first.top)
            return _Found("critical", sides[:1], [first.top.x], columns, "continuous")
        case 0, 1 if (
            first.a.number == first.b.number and np.ptp(x) < 3 * _NO_WIDTH * envelope.system.span
        ):
            columns = _between_chains(_BETWEEN_CHAINS, level)
            return _Found(
                "critical", sides[:1], [float(np.mean(x))], columns, "continuous", BRACKETED
            )
        case 0, 1 if first.a.number != first.b.number and narrow:
            survivor = _phase_near(poor, first.t)
            pair = sorted(sides[:2], key=lambda side: side[1].number == survivor)
            return _Found("congruent", pair, [float(np.mean(x))], level, order, weak)
        case 0, 2 if (
            first.a.number == many[1].b.number != first.b.number
            and np.ptp(x) < 3 * _NO_WIDTH * envelope.system.span
        ):
            return _Found("congruent", sides[1::-1], [float(np.mean(x))], level, order, weak)
        case 1, 1 if first.kind[:2] == few[0].kind[:2]:
            return _tricritical(
                envelope, *sorted([(poor, few[0]), (rich, first)], key=lambda p: p[1].order or "")
            )
        case 1, 2 if (few[0].a.number, few[0].b.number) == (first.a.number, many[1].b.number):
            columns, spans = -meeting(forms)[0] / theta[0], [x[0], (x[1] + x[2]) / 2, x[3]]
            continuous = sum(joint.order == "continuous" for joint in many)
            if continuous:
                kind = "critical end" if continuous == 1 else "multicritical"
                return _Found(kind, sides, spans, columns, "continuous")
            return _Found(
                "eutectoid" if rich is change.after else "peritectoid", sides, spans, columns
            )
        case (1, 1) | (2, 2):
            return _replacement(envelope, change)
    return None


def _tricritical(
    envelope: Envelope, smooth: tuple[Traverse, Joint], sharp: tuple[Traverse, Joint]
) -> _Found:
    """Its place along the curve is where the power of the fluctuations passes their threshold."""
    (trace, joint), remark = smooth, None
    (form,), theta, curve = linearize(envelope, [joint]), joint.theta, joint.on_curve
    assert curve is not None
    tangent = np.array([curve.normal[1], -curve.normal[0]])
    _, gradient, error = curve.power
    error = np.hypot(error, _POWER_BIAS)
    along = abs(error * tangent[0] / (gradient @ tangent * theta[0] or 1e-300))
    if sharp[1].curve is None or along > 2 * _BETWEEN_CHAINS:
        along, remark = 2 * _BETWEEN_CHAINS, BRACKETED
    # The model's error moves it with the energy scale of the order, as it does a critical point.
    columns = _between_chains(along, relative_temperature(theta, form))
    sides = [(trace, joint.a), (trace, joint.b)]
    return _Found("tricritical", sides, [float(form.y[0, 1])], columns, "continuous", remark)


def _replacement(envelope: Envelope, change: Change) -> _Found | None:
    """One phase takes the place of another with the same composition."""
    before, after = (
        [side for joint in joints for side in (joint.a, joint.b)]
        for joints in (change.lost, change.gained)
    )
    pairs = [(a, b) for a, b in zip(before, after, strict=True) if a.number != b.number]
    if not pairs or len({(a.number, b.number) for a, b in pairs}) > 1:
        return None
    a, b = pairs[0]
    if abs(a.y[0, 1] - b.y[0, 1]) > _NO_WIDTH * envelope.system.span:
        return None
    (form,) = linearize(envelope, [Joint(a, b, "first")])
    columns = form.offset / (form.normal @ a.theta[0] or 1e-300)
    return _Found("congruent", [(change.before, a), (change.after, b)], [float(a.y[0, 1])], columns)


def _at_end_members(envelope: Envelope, cold: Traverse, hot: Traverse) -> list[_Found]:
    """Return where a boundary passes an end member that the lattice goes beyond."""
    found = []
    for one, other in zip(cold.joints, hot.joints, strict=True):
        for i, (a, b) in enumerate([(one.a, other.a), (one.b, other.b)]):
            # Only the side that faces the end member takes its field in or out of the diagram.
            edge, sign = float(i), 1 - 2 * i
            if one.order and (sign * (a.y[0, 1] - edge) > -1e-6) != (
                sign * (b.y[0, 1] - edge) > -1e-6
            ):
                (form,) = linearize(envelope, [one])
                single = replace(form, responses=form.responses[[i]])
                sides = [(cold, one.a), (cold, one.b)]
                columns = relative_temperature(one.theta, single)
                found.append(_Found("end member", sides, [edge], columns, one.order))
    return found


def _between_chains(error: float, columns: np.ndarray) -> np.ndarray:
    """Return columns with the model's errors as they are, and the given sampling error."""
    return np.append(np.full(REPLICAS, error / REPLICAS**0.5), columns[REPLICAS:])


def _at_open_end(change: Change) -> bool:
    """Tell whether a change lies where one of its cuts knows nothing."""
    return any(
        not trace.fields
        or (trace.open_ends[0] and joint.t < trace.fields[0].t[0] + 0.1)
        or (trace.open_ends[1] and joint.t > trace.fields[-1].t[-1] - 0.1)
        for trace in (change.before, change.after)
        for joint in change.lost + change.gained
    )


def _phase_near(trace: Traverse, t: float) -> int:
    return min(trace.fields, key=lambda field: np.abs(field.t - t).min()).number


def _inside(trace: Traverse) -> list[Points]:
    return [field for field in trace.fields if reaches_inside(field.y[:, 1:])]
