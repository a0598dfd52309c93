"""The runs, cut into batches that each have their own seed, and the sums that they give back.

The cut depends on the network and the number of runs alone, and sums are added in order, so
the result does not depend on who does the work.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields

import numpy as np

from edge_mlu.network.model import Array
from edge_mlu.studies.accuracy.model.reliability import random_luck
from edge_mlu.studies.accuracy.model.scenario import Scenario
from edge_mlu.studies.accuracy.model.simulation import Simulation

_CELLS_A_BATCH = 6000  # runs × streams: enough to pay for a call to numpy, yet within the cache
_MOST_KEPT_CELLS = 2_000_000  # a distribution needs no more, and memory stays bounded


@dataclass(frozen=True, slots=True)
class Batch:
    scenario: Scenario
    seed: int
    number: int
    runs: int

    def start(self) -> Simulation:
        seed = np.random.SeedSequence(self.seed, spawn_key=(self.number,))
        return Simulation(self.scenario, self.runs, random_luck(np.random.default_rng(seed)))


def batches(scenario: Scenario, runs: int, seed: int) -> Iterator[Batch]:
    size = _CELLS_A_BATCH // len(scenario.network.streams)
    for number, first in enumerate(range(0, runs, size)):
        yield Batch(scenario, seed, number, min(size, runs - first))


@dataclass(slots=True)
class Sums:
    """Over runs. See `Simulation` for each term."""

    losses: Array  # first the mean over the horizon, then each sample; by stream
    squared_losses: Array
    bias_costs: Array
    outage_costs: Array
    repairs: Array
    needless_repairs: Array
    days_out: Array


@dataclass(slots=True)
class Tally:
    runs: int
    sums: Sums
    kept: list[Array]  # by run, [mean over the horizon, at its end] and stream

    def add(self, other: "Tally") -> None:
        if self.runs * self.sums.losses.shape[1] < _MOST_KEPT_CELLS:
            self.kept += other.kept
        self.runs += other.runs
        for field in fields(Sums):
            getattr(self.sums, field.name)[...] += getattr(other.sums, field.name)


def run_batch(batch: Batch, on_step: Callable[[Simulation], None] | None = None) -> Tally:
    simulation = batch.start()
    while not simulation.finished:
        simulation.step()
        if on_step:
            on_step(simulation)
    means = simulation.loss_days / batch.scenario.horizon
    losses = np.concatenate([means[:, None], simulation.sampled_losses], axis=1)
    sums = Sums(
        losses.sum(axis=0),
        (losses**2).sum(axis=0),
        simulation.bias_costs,
        simulation.outage_costs,
        simulation.repairs,
        simulation.needless_repairs,
        simulation.days_out,
    )
    return Tally(batch.runs, sums, [losses[:, [0, -1]]])
