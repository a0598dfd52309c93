"""Allocated flows with their uncertainties, by any method: for a period, and summed over many."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast, get_args

import numpy as np
from numpy.typing import NDArray

from edge_mlu.network.allocation import Convention, allocate
from edge_mlu.network.bounds import nonnegative_flows, widened
from edge_mlu.network.linear import reconcile
from edge_mlu.network.model import Array, Mask, Measurements, Network

METHODS = (*get_args(Convention), "reconciliation")
MOST_SUMMED = 3000  # streams: a sum keeps a dense matrix of them by them, 72 MB at this size

_ENTRIES_AT_ONCE = 4_000_000  # 32 MB
_NO_EFFECT = 1e-9  # a derivative under this is rounding
_CLOSED = 1e-7  # of the largest flow: a smaller imbalance is rounding


class Rules(NamedTuple):
    chosen: Collection[int] = ()  # they take their node's imbalance, by difference
    fixed: Collection[int] = ()  # they are kept as read
    nonnegative: bool = False


@dataclass(frozen=True, slots=True)
class Shares:
    flows: Array  # NaN where nothing can be said
    sigmas: Array  # NaN too where a reading that it rests on has no uncertainty
    unbounded: Array  # the flows, had they been free to go below zero
    by_difference: Sequence[int] = ()


class Total:
    """The sum of consecutive periods' shares.

    A meter is taken to be out by the same number of sigmas in each period, so its effects add
    up. Each reading of a stock has an error of its own, which closes one period and opens the
    next, and so mostly cancels.
    """

    def __init__(self, streams: int, stocks: Sequence[tuple[int, int]] = ()) -> None:
        """`stocks` are the opening and the closing stream of each."""
        self._openings, self._closings = np.array(stocks, np.intp).reshape(-1, 2).T
        self._flows, self._unbounded, self._of_past_stocks = np.zeros((3, streams))
        self._effects = np.zeros((streams, streams))  # on each sum, of each reading's sigma
        self._unknown = np.zeros(streams, dtype=bool)

    def begin_period(self) -> None:
        effects = self._effects
        self._of_past_stocks += (effects[:, self._openings] ** 2).sum(axis=1)
        effects[:, self._openings] = effects[:, self._closings]
        effects[:, self._closings] = 0.0

    def add_effects(self, readings: slice, effects: Array) -> None:
        self._effects[:, readings] += effects

    def end_period(self, shares: Shares) -> None:
        self._flows += shares.flows
        self._unbounded += shares.unbounded
        self._unknown |= np.isnan(shares.sigmas)

    def shares(self) -> Shares:
        """A sum of stocks means nothing, so their own entries are not for use."""
        sigmas = np.sqrt(self._of_past_stocks + (self._effects**2).sum(axis=1))
        sigmas = widened(sigmas, self._unbounded, self._flows)
        return Shares(self._flows, np.where(self._unknown, np.nan, sigmas), self._unbounded)


def share_out(
    network: Network, readings: Measurements, method: str, rules: Rules, total: Total | None = None
) -> Shares:
    """Also adds the period to `total`. The meters' errors are taken as independent."""
    variances, carried = np.zeros(len(readings.flows)), readings.measured
    takers: Sequence[int] = ()
    if method == "reconciliation":
        held = np.isin(np.arange(len(variances)), list(rules.fixed))
        result = reconcile(network, replace(readings, sigmas=np.where(held, 0.0, readings.sigmas)))
        respond, unbounded = result.respond, result.flows
        flows = nonnegative_flows(result) if rules.nonnegative else unbounded
        if total is None:  # only the errors of the held readings are still to be counted
            variances, carried = result.sigmas**2, carried & held
    else:
        terms = network, readings, cast(Convention, method), rules.chosen, rules.fixed
        allocation = allocate(*terms)
        respond, takers = allocation.respond, allocation.by_difference
        flows = unbounded = allocation.flows
        if rules.nonnegative and (flows < 0).any():
            flows = allocate(*terms, nonnegative=True).flows
    if total:
        total.begin_period()
    unstated = carried & np.isnan(readings.sigmas)
    for columns, effects in _effects(respond, np.where(carried & ~unstated, _errors(readings), 0)):
        variances += np.einsum("ij,ij->i", effects, effects)
        if total:
            total.add_effects(columns, effects)
    variances[rests_on(respond, unstated)] = np.nan
    sigmas = widened(np.sqrt(variances), unbounded, flows)
    shares = Shares(flows, sigmas, unbounded, takers)
    if total:
        total.end_period(shares)
    return shares


def open_balances(network: Network, flows: Array) -> dict[str, float]:
    """In less out, for each balance that these flows do not close."""
    rows, columns, weights, (count, _) = network.weights
    sums = np.bincount(rows, weights * flows[columns], count)
    left: NDArray[np.intp] = np.flatnonzero(abs(sums) > _CLOSED * np.nan_to_num(abs(flows)).max())
    names = list(network.balances)
    return {names[at]: float(sums[at]) for at in left}


def _errors(readings: Measurements) -> Array:
    """One sigma of each. A percentage changes sign with the flow."""
    if readings.proportional is None:
        return readings.sigmas
    return np.where((readings.flows < 0) & (readings.proportional > 0.5), -1, 1) * readings.sigmas


def _effects(respond: Callable[[Array], Array], errors: Array) -> Iterator[tuple[slice, Array]]:
    """On every flow, of each reading's error alone, for so many readings at a time."""
    count = len(errors)
    step = max(_ENTRIES_AT_ONCE // count, 1)
    for start in range(0, count, step):
        columns = slice(start, start + step)
        if errors[columns].any():
            alone = np.zeros((count, len(errors[columns])))
            np.fill_diagonal(alone[columns], errors[columns])
            yield columns, respond(alone)


def rests_on(respond: Callable[[Array], Array], readings: Mask) -> Mask:
    """The flows that these readings move. Errors of random sizes will not cancel."""
    if not readings.any():
        return readings
    errors = readings[:, None] * np.random.default_rng(0).uniform(1, 2, (len(readings), 3))
    return np.asarray((abs(respond(errors)) > _NO_EFFECT).any(axis=1))
