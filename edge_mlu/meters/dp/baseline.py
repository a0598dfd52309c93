"""What the filter has learned, kept so that a fault can be neither learned nor left learned.

Blocks wait two minutes before the filter sees them, so a sudden fault is found while they can
still be thrown away. A slow one is learned in part before it shows, so yesterday's belief and
the very first are kept too: the checks compare against them, and the filter goes back to them.
"""

from collections import deque
from itertools import islice
from math import isnan, nan
from typing import Any

import numpy as np

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.blocks import Block, Instant, ZeroBlock, merge
from edge_mlu.meters.dp.filter import Belief, DpFilter


class Baseline:
    def __init__(self, dp_filter: DpFilter) -> None:
        self._filter = dp_filter
        self._waiting: deque[Block] = deque()
        self._anchors: list[Belief] = []  # the first, yesterday's and today's
        self.belief = dp_filter.prior
        self.blocks_learned = 0
        self.of_version_1: list[Belief] = []  # until there is a flow to place them at

    @property
    def anchors(self) -> list[Belief]:
        """The older beliefs to compare against, newest first."""
        return self._anchors[-2::-1] or self._anchors

    def offer(self, block: Block) -> None:
        self._waiting.append(block)

    def _next_due(self, time: float) -> Block | None:
        waiting = self._waiting
        if len(waiting) <= tuning.BLOCKS_BEFORE_LEARNING:
            return None
        first = waiting[0]
        if self.blocks_learned < tuning.HASTY_BLOCKS:
            return waiting.popleft()
        batch: list[Block] = []
        if self.blocks_learned >= tuning.MATURE_BLOCKS:
            for block in islice(
                waiting, min(tuning.BATCH_BLOCKS, len(waiting) - tuning.BLOCKS_BEFORE_LEARNING)
            ):
                if not block.reads_as(first):
                    break
                if block.at.time - first.at.time <= tuning.BATCH_BLOCKS * tuning.BLOCK_SECONDS:
                    batch.append(block)
        if time - (batch[-1] if batch else first).at.time < tuning.WAIT_BEFORE_LEARNING:
            return None
        for _ in range(len(batch) or 1):
            waiting.popleft()
        return merge(batch) if batch else first

    def learn_what_has_waited(self, time: float) -> None:
        while block := self._next_due(time):
            self.belief = self._filter.learn(self.belief, block)
            self.blocks_learned += 1
            if self.blocks_learned >= tuning.BLOCKS_BEFORE_ANCHOR and (
                not self._anchors or time - self._anchors[-1].time >= tuning.ANCHOR_SECONDS
            ):
                self._anchors = [*self._anchors[:1], *self._anchors[1:][-1:], self.belief]

    def discard_waiting(self) -> None:
        self._waiting.clear()

    def learn_zeros(self, block: ZeroBlock) -> None:
        """They are later than any block that waits, which would be from just before the stop."""
        self.learn_what_has_waited(block.at.time)
        self.discard_waiting()
        self.belief = self._filter.learn_zeros(self.belief, block)

    def go_back_to(self, belief: Belief) -> None:
        self.discard_waiting()
        self.belief = belief
        self._anchors = [anchor for anchor in self._anchors if anchor.time <= belief.time]
        if belief is self._filter.prior:
            self.blocks_learned = 0

    def take_up_version_1(self, dp: float) -> None:
        beliefs, self.of_version_1 = self.of_version_1, []
        *self._anchors, self.belief = (self._filter.from_version_1(b, dp) for b in beliefs)

    def save(self) -> dict[str, Any]:
        return {
            "blocks_learned": self.blocks_learned,
            "beliefs": [
                {
                    "time": belief.time,
                    "pressure": None if isnan(belief.at.pressure) else belief.at.pressure,
                    "mean": belief.mean.tolist(),
                    "covariance": belief.covariance.tolist(),
                }
                for belief in self.of_version_1 or (*self._anchors, self.belief)
            ],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        beliefs = [
            Belief(
                Instant(each["time"], each.get("pressure") or nan),
                np.array(each["mean"]),
                np.array(each["covariance"]),
            )
            for each in saved["beliefs"]
        ]
        self.blocks_learned = saved["blocks_learned"]
        if self._filter.is_of_version_1(beliefs[0]):
            self.of_version_1 = beliefs
        else:
            *self._anchors, self.belief = beliefs
