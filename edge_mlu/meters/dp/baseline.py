"""What the filter has learned, kept so that a fault can be neither learned nor left learned.

Blocks wait two minutes before the filter sees them, so a sudden fault is found while they can
still be thrown away. A slow one is learned in part before it shows, so yesterday's belief and
the very first are kept too: the checks compare against them, and the filter goes back to them.
"""

from collections import deque
from itertools import islice
from typing import Any

import numpy as np

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.blocks import Block, ZeroBlock, merge
from edge_mlu.meters.dp.filter import Belief, DpFilter


class Baseline:
    def __init__(self, dp_filter: DpFilter) -> None:
        self._filter = dp_filter
        self._waiting: deque[Block | ZeroBlock] = deque()
        self._anchors: list[Belief] = []  # the first, yesterday's and today's
        self.belief = dp_filter.prior
        self.blocks_learned = 0

    @property
    def anchors(self) -> list[Belief]:
        """The older beliefs to compare against, newest first."""
        return self._anchors[-2::-1] or self._anchors

    def offer(self, block: Block | ZeroBlock) -> None:
        self._waiting.append(block)

    def _next_due(self, time: float) -> Block | ZeroBlock | None:
        waiting = self._waiting
        if len(waiting) <= tuning.BLOCKS_BEFORE_LEARNING:
            return None
        first = waiting[0]
        if self.blocks_learned < tuning.HASTY_BLOCKS:
            return waiting.popleft()
        batch: list[Block] = []
        if self.blocks_learned >= tuning.MATURE_BLOCKS and isinstance(first, Block):
            for block in islice(
                waiting, min(tuning.BATCH_BLOCKS, len(waiting) - tuning.BLOCKS_BEFORE_LEARNING)
            ):
                if isinstance(block, ZeroBlock) or not block.reads_as(first):
                    break
                if block.time - first.time <= tuning.BATCH_BLOCKS * tuning.BLOCK_SECONDS:
                    batch.append(block)
        if time - (batch[-1] if batch else first).time < tuning.WAIT_BEFORE_LEARNING:
            return None
        for _ in range(len(batch) or 1):
            waiting.popleft()
        return merge(batch) if batch else first

    def learn_what_has_waited(self, time: float) -> None:
        while block := self._next_due(time):
            if isinstance(block, ZeroBlock):
                self.belief = self._filter.learn_zeros(self.belief, block)
                continue
            self.belief = self._filter.learn(self.belief, block)
            self.blocks_learned += 1
            if self.blocks_learned >= tuning.BLOCKS_BEFORE_ANCHOR and (
                not self._anchors or time - self._anchors[-1].time >= tuning.ANCHOR_SECONDS
            ):
                self._anchors = [*self._anchors[:1], *self._anchors[1:][-1:], self.belief]

    def discard_waiting(self) -> None:
        self._waiting.clear()

    def discard_waiting_flow(self) -> None:
        self._waiting = deque(block for block in self._waiting if isinstance(block, ZeroBlock))

    def go_back_to(self, belief: Belief) -> None:
        self.discard_waiting()
        self.belief = belief
        self._anchors = [anchor for anchor in self._anchors if anchor.time <= belief.time]
        if belief is self._filter.prior:
            self.blocks_learned = 0

    def save(self) -> dict[str, Any]:
        return {
            "blocks_learned": self.blocks_learned,
            "beliefs": [
                {"time": b.time, "mean": b.mean.tolist(), "covariance": b.covariance.tolist()}
                for b in (*self._anchors, self.belief)
            ],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        *self._anchors, self.belief = (
            Belief(b["time"], np.array(b["mean"]), np.array(b["covariance"]))
            for b in saved["beliefs"]
        )
        self.blocks_learned = saved["blocks_learned"]
