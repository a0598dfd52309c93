"""Shares the Monte Carlo runs out, and says beforehand how long they will take."""

import time
from collections.abc import Callable, Iterator
from itertools import islice

from edge_mlu.studies.accuracy.model.batches import Batch, Tally, batches, run_batch
from edge_mlu.studies.accuracy.model.forecast import Forecast
from edge_mlu.studies.accuracy.model.scenario import Scenario
from edge_mlu.studies.pool import OrderedMap

LONG_SECONDS = 120

_BATCHES_AT_ONCE = 1024  # a pool holds all that it is given in memory
_SHORTEST_TRIAL, _LONGEST_TRIAL = 0.1, 2.0  # seconds


def estimate_seconds(scenario: Scenario, runs: int, seed: int) -> float:
    """On one core, from a trial of the first batch. The trial ends once the answer is "soon"."""
    batch = next(batches(scenario, runs, seed))
    start = time.perf_counter()
    simulation = batch.start()
    while True:
        simulation.step()
        spent = time.perf_counter() - start
        seconds = spent / max(simulation.progress, 1e-15) * runs / batch.runs
        enough = _SHORTEST_TRIAL if seconds < LONG_SECONDS else _LONGEST_TRIAL
        if simulation.finished or spent > enough:
            return seconds


def forecast(
    scenario: Scenario,
    runs: int,
    seed: int,
    ordered_map: OrderedMap = map,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Forecast:
    done = 0

    def run_here(batch: Batch) -> Tally:
        return run_batch(batch, lambda at: on_progress((done + at.progress * batch.runs) / runs))

    def tallies() -> Iterator[Tally]:
        waiting = batches(scenario, runs, seed)
        while some := list(islice(waiting, _BATCHES_AT_ONCE)):
            yield from ordered_map(run_here if ordered_map is map else run_batch, some)

    results = tallies()
    total = next(results)
    on_progress((done := total.runs) / runs)
    for tally in results:
        total.add(tally)
        on_progress((done := total.runs) / runs)
    return Forecast.of(scenario, total)
