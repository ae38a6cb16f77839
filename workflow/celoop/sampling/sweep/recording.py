"""Run chains for one stage of a sweep, keeping their history as means over short segments."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from math import ceil
from threading import Event

import numpy as np

from celoop.sampling.montecarlo import MonteCarlo, Trace
from celoop.sampling.observables.short_range_order import PairCounter
from celoop.sampling.sweep.probes import Probes
from celoop.sampling.tempering import ParallelTempering

SEGMENTS = 200
_MAX_SAMPLES_PER_SEGMENT = 500
_SAMPLES_PER_EXCHANGE = 5
_DIFFUSE_BLOCKS = 10

_nothing = partial(np.zeros, 0)


@dataclass(frozen=True)
class ChainRecord:
    """One chain at one point. Energies are eV of the whole cell; the first axis is the segment."""

    energy: np.ndarray
    grand_energy: np.ndarray
    grand_variance: np.ndarray  # within the segment
    counts: np.ndarray  # [segment, species of the lattice]
    acceptance: np.ndarray
    pair_shares: np.ndarray  # [segment, shell, code, code], at the end of the segment
    snapshots: np.ndarray  # [snapshot, site], from the second half; the last is the final state
    exchange_ratio: np.ndarray  # a single number
    channels: np.ndarray = field(default_factory=_nothing)  # [segment, as `Tetrahedra.measure`]
    diffuse: np.ndarray = field(default_factory=_nothing)  # [block of the second half, wave]
    trapped: bool = False


class Stopped(Exception):
    """The sweep has been interrupted."""


def record_stage(
    chains: Sequence[MonteCarlo],
    seed: Sequence[int],
    passes: int,
    snapshots: int,
    counter: PairCounter,
    stop: Event | None = None,
    probes: Probes | None = None,
) -> list[ChainRecord]:
    """Run for at least `passes` passes; several chains are tempered. One record for each."""
    ladder = ParallelTempering(chains, seed)
    samples = min(ceil(passes / SEGMENTS), _MAX_SAMPLES_PER_SEGMENT)
    interval = ceil(passes * chains[0].n_mobile / (SEGMENTS * samples))
    rounds = ceil(samples / _SAMPLES_PER_EXCHANGE) if len(chains) > 1 else 1
    lengths = [len(part) for part in np.array_split(np.arange(samples), rounds)]
    potentials = chains[0].ensemble.potentials(chains[0].chemical_potentials)
    kept = SEGMENTS - 1 - np.arange(max(snapshots, 1)) * (SEGMENTS // 2) // max(snapshots, 1)
    rows: list[list[tuple]] = [[] for _ in chains]
    orderings: list[list[np.ndarray]] = [[] for _ in chains]
    probes = probes or Probes()
    channels: list[list[np.ndarray]] = [[] for _ in chains]
    n_waves = len(probes.plane.hkl) if probes.plane else 0
    diffuse = np.zeros((len(chains), _DIFFUSE_BLOCKS, n_waves), dtype=np.float32)
    per_block = SEGMENTS // 2 // _DIFFUSE_BLOCKS
    for segment in range(SEGMENTS):
        if stop and stop.is_set():
            raise Stopped
        for i, (trace, accepted) in enumerate(_run_segment(ladder, lengths, interval)):
            grand = trace.energies - trace.counts @ potentials
            ordering = ladder.chains[i].ordering
            means = trace.energies.mean(), grand.mean(), grand.var(), trace.counts.mean(axis=0)
            rows[i].append((*means, accepted / (samples * interval), counter.shares(ordering)))
            if probes.tetrahedra:
                channels[i].append(probes.tetrahedra.measure(ordering))
            if probes.plane and segment >= SEGMENTS // 2:
                block = (segment - SEGMENTS // 2) // per_block
                diffuse[i, block] += probes.plane.measure(ordering) / per_block
            if segment in kept:
                orderings[i].append(ordering.occupancy)
    return [
        ChainRecord(*map(np.array, (*zip(*series, strict=True), *others)))  # type: ignore[arg-type]
        for series, *others in zip(
            rows, orderings, ladder.exchange_ratios, channels, diffuse, strict=True
        )
    ]


def _run_segment(
    ladder: ParallelTempering, lengths: list[int], interval: int
) -> list[tuple[Trace, int]]:
    """The samples and the accepted moves at each temperature, with an exchange after each round."""
    traces: list[list[Trace]] = [[] for _ in ladder.chains]
    accepted = [0] * len(traces)
    for length in lengths:
        for i, chain in enumerate(ladder.chains):
            before = chain.accepted
            traces[i].append(chain.sample(length, interval))
            accepted[i] += chain.accepted - before
        ladder.exchange()
    joined = [
        Trace(np.concatenate([t.energies for t in parts]), np.vstack([t.counts for t in parts]))
        for parts in traces
    ]
    return list(zip(joined, accepted, strict=True))
