"""Repeats the Monte Carlo study of Badings 2020, then counts false alarms by network size.

Sixteen wells (sigma 10 %) feed four platforms (5 %); A feeds B, C feeds D, and B and D feed the
custody point (1 %). The paper's figure is not in its text, so this layout is ours. Each run splits
100 kg/s at random, and puts one error of five sigma, high or low, on a random meter of one kind.
Uncertainties are taken from the readings, as a user's would be.
"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from edge_mlu.network.gross_errors import global_test, measurement_test, nodal_test, z_test
from edge_mlu.network.linear import reconcile
from edge_mlu.network.model import Measurements, Network, Stream
from edge_mlu.network.principal_components import principal_components

SIGMAS = {"well": 0.10, "platform": 0.05, "custody": 0.01}
PLATFORMS = {"A": "B", "B": "terminal", "C": "D", "D": "terminal"}
COLUMNS = ("error", "global", "nodal", "PC", "eq31 flags", "eq31 first", "flags", "first", "group")


class Field:
    """A converging network, with each stream's kind and relative sigma."""

    def __init__(self, streams, kinds, sigmas):
        self.network, self.kinds, self.sigmas = (
            Network.of(streams),
            np.array(kinds),
            np.array(sigmas),
        )
        self._downstream_first = [
            self.network.balances[node] for node in reversed(self.network.upstream_first())
        ]

    def true_flows(self, rng):
        flows = np.full(len(self.kinds), 100.0)
        shares = rng.uniform(0.2, 1, len(flows))
        for signs in self._downstream_first:
            inflows, outflow = [at for at in signs if signs[at] > 0], min(signs, key=signs.get)
            flows[inflows] = flows[outflow] * shares[inflows] / shares[inflows].sum()
        return flows

    def reconcile(self, rng, true, faulty=None):
        errors = rng.normal(0, self.sigmas)
        if faulty is not None:
            errors[faulty] += rng.choice([-5, 5]) * self.sigmas[faulty]
        readings = true * (1 + errors)
        sigmas, everywhere = self.sigmas * abs(readings), np.ones(len(true), dtype=bool)
        return reconcile(self.network, Measurements(readings, sigmas, proportional=everywhere))


def badings_field(second_meter=None):
    """`second_meter` is the sigma of one at the end of each well's pipe, over the first's."""
    rows = [(Stream("custody", "terminal"), "custody", SIGMAS["custody"])]
    for platform, target in PLATFORMS.items():
        rows.append((Stream(platform, platform, target), "platform", SIGMAS["platform"]))
        for well in (f"{platform}{number}" for number in range(4)):
            rows.append(
                (Stream(well, "", well if second_meter else platform), "well", SIGMAS["well"])
            )
            if second_meter:
                rows.append((Stream(f"{well}'", well, platform), "", SIGMAS["well"] * second_meter))
    return Field(*zip(*rows, strict=True))


def tree(nodes):
    """Three streams enter each node and one leaves, so there are 3 n + 1."""
    streams = [Stream("s0", "n0")]
    streams += [
        Stream(f"s{at}", f"n{at}" if at < nodes else "", f"n{(at - 1) // 3}")
        for at in range(1, 3 * nodes + 1)
    ]
    kinds = ["custody", *["platform"] * (nodes - 1), *["well"] * (2 * nodes + 1)]
    return Field(streams, kinds, [SIGMAS[kind] for kind in kinds])


def study(field, kind, runs, rng):
    """The figures of COLUMNS."""
    rows, before, after, group_sizes = [], 0.0, 0.0, []
    for _ in range(runs):
        true, faulty = field.true_flows(rng), rng.choice(np.flatnonzero(field.kinds == kind))
        result = field.reconcile(rng, true, faulty)
        before += abs(result.measurements.flows - true).sum()
        after += abs(result.flows - true).sum()
        nodal, components = nodal_test(result), principal_components(result)
        z, limit = z_test(result)
        suspects = measurement_test(result).suspects
        if suspects and faulty in suspects[0]:
            group_sizes.append(len(suspects[0]))
        rows.append(
            [
                not global_test(result).passed,
                abs(nodal.statistics).max() > nodal.critical,
                components.scores.max() > components.critical,
                abs(z[faulty]) > limit,
                abs(z[faulty]) > limit and abs(z).argmax() == faulty,
                any(faulty in group for group in suspects),
                bool(suspects) and faulty in suspects[0],
            ]
        )
    figures = [after / before - 1, *np.mean(rows, axis=0), np.mean(group_sizes or [np.nan])]
    return dict(zip(COLUMNS, figures, strict=True))


def false_alarms(field, runs, rng):
    tests = (measurement_test(field.reconcile(rng, field.true_flows(rng))) for _ in range(runs))
    return np.mean([bool(test.suspects or test.leaks) for test in tests])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5000)
    runs, rng = parser.parse_args().runs, np.random.default_rng(2020)
    print(f"{runs} runs a row. error: its change by reconciliation (equation 15).")
    print("global, nodal, PC: runs in which that test fails.")
    print("flags: the faulty meter is over the limit. first: it also leads, in a group so large.")
    print(f"{'well meters':<12}{'fault in':<9}" + "".join(f"{name:>11}" for name in COLUMNS))
    for ratio in (None, 1, 2, 3):
        field, label = badings_field(ratio), f"double, {ratio}x" if ratio else "single"
        for kind in SIGMAS:
            *shares, group = study(field, kind, runs, rng).values()
            cells = "".join(f"{100 * share:>9.1f} %" for share in shares)
            print(f"{label:<12}{kind:<9}{cells}{group:>11.1f}", flush=True)
    print("\nHealthy networks flagged by the default test, with the standard error:")
    fields = {f"field, well meters {r or 'single'}": badings_field(r) for r in (None, 1, 2, 3)}
    for label, field in (fields | {f"tree of {n}": tree(n) for n in (1, 3, 33, 333, 3333)}).items():
        streams = len(field.kinds)
        count = min(runs, runs * 1000 // streams)
        share = false_alarms(field, count, rng)
        error = np.sqrt(share * (1 - share) / count)
        print(
            f"{label:<26}{streams:>6} streams {count:>5} runs {100 * share:>5.1f} ± {100 * error:.1f} %",
            flush=True,
        )


if __name__ == "__main__":
    main()
