"""Parallel tempering: chains at several temperatures that trade orderings."""

from collections.abc import Sequence

import numpy as np

from celoop.sampling.montecarlo import MonteCarlo
from celoop.support.errors import InputError


class ParallelTempering:
    """A ladder of chains that differ only in temperature and seed.

    `chains[i]` is always the chain now at the temperature that the i-th was given. Exchanges are
    tried between neighbouring temperatures, the even and the odd pairs in turn.
    """

    def __init__(self, chains: Sequence[MonteCarlo], seed: int | Sequence[int] = 0) -> None:
        self.chains = list(chains)
        if not all(chain.samples_like(self.chains[0]) for chain in self.chains):
            raise InputError(
                "Tempered chains must share their model, cell, ensemble, chemical potentials and "
                "all that is conserved or frozen. Start them from one structure."
            )
        self._rng = np.random.default_rng(seed)
        self._ladder = np.argsort([chain.temperature for chain in self.chains], kind="stable")
        self._rounds = 0
        self._tried, self._accepted = np.zeros((2, len(self.chains)))

    @property
    def exchange_ratios(self) -> np.ndarray:
        """For each temperature, the share of its exchanges that were accepted."""
        return self._accepted / np.maximum(self._tried, 1)

    def run(self, rounds: int, steps: int) -> None:
        """Take `steps` steps in every chain and then try exchanges, `rounds` times over."""
        for _ in range(rounds):
            for chain in self.chains:
                chain.run(steps)
            self.exchange()

    def exchange(self) -> None:
        """Try one round of exchanges."""
        ladder = self._ladder[self._rounds % 2 :]
        self._rounds += 1
        for i, j in zip(ladder[0::2], ladder[1::2], strict=False):
            cold, hot = self.chains[i], self.chains[j]
            gain = (cold.beta - hot.beta) * (cold.grand_energy - hot.grand_energy)
            self._tried[[i, j]] += 1
            if self._rng.random() < np.exp(min(gain, 0.0)):
                self._accepted[[i, j]] += 1
                cold.temperature, hot.temperature = hot.temperature, cold.temperature
                self.chains[i], self.chains[j] = hot, cold
