"""Tables as text, the same for a terminal and for a report."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.model import Array
from edge_mlu.network.principal_components import PrincipalComponents
from edge_mlu.network.shares import Shares
from edge_mlu.reports.text_table import aligned
from edge_mlu.studies.networks.flow_units import FlowUnits
from edge_mlu.studies.networks.streams import StreamTable
from edge_mlu.studies.networks.study import Study, Variable
from edge_mlu.tables.cells import printable

FACTOR = "A factor is the allocated flow over the measured one."

_DIGITS = 5
_LEADING_COMPONENTS = 9
_LEADING_CONTRIBUTORS = 3


class Listing(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    numbers: Sequence[int]  # the columns to align right
    abnormal: Sequence[int] = ()  # rows

    def text(self) -> str:
        rows = [self.header, *([printable(cell) for cell in row] for row in self.rows)]
        return "\n".join([self.title, *(f"  {line}" for line in aligned(rows, self.numbers))])


class Scale:
    """Writes a column's numbers to the same decimals, so that they line up."""

    def __init__(self, values: Iterable[float], digits: int = _DIGITS) -> None:
        sizes = [abs(value) for value in values if math.isfinite(value) and value]
        largest = max(sizes, default=1.0)
        smallest = min((size for size in sizes if size > 1e-6 * largest), default=1.0)
        wanted = max(digits - math.log10(largest), 3 - math.log10(smallest))
        self._decimals = min(max(math.ceil(wanted) - 1, 0), 30)

    def __call__(self, value: float, blank: str = "", signed: bool = False) -> str:
        return _fixed(value, self._decimals, signed) or blank


def _fixed(value: float, decimals: int = 2, signed: bool = False) -> str:
    return f"{value:{'+' if signed else ''}z,.{decimals}f}" if math.isfinite(value) else ""


def share(part: float, whole: float, signed: bool = False) -> str:
    text = _fixed(100 * part / abs(whole), signed=signed) if whole else ""
    return text and f"{text} %"


def listings(study: Study) -> list[Listing]:
    unit = study.problem.read.unit
    suspects = {study.variables[at].name: not n for n, g in enumerate(study.suspects) for at in g}
    made = [_variables(f"Flows{unit and f' ({unit})'}", "stream", study.flows, suspects)]
    made[0] = with_units(made[0], study.problem.read.units)
    if analyses := study.problem.analyses:
        basis = "mass" if analyses.molar_masses is None else "mole"
        fractions = [v for each in study.fractions.values() for v in each.values()]
        in_percent = [
            Variable._make([v.name, *(100 * number for number in v[1:5]), *v[5:]])
            for v in fractions
            if v.measured_uncertainty != 0 and (math.isfinite(v.reconciled) or v.removed)
        ]
        made.append(_variables(f"Compositions ({basis} %)", "fraction", in_percent, suspects))
    made.append(_balances(study))
    if study.transfers:
        made.append(_transfers(study.transfers))
    if study.components:
        made.append(_components(study, study.components))
    return [listing for listing in made if listing.rows]


def with_units(listing: Listing, units: FlowUnits) -> Listing:
    """For a listing with a row for each stream, if they are not all in one unit."""
    if len(set(units.shown)) == 1:
        return listing
    rows = [[row[0], unit, *row[1:]] for row, unit in zip(listing.rows, units.shown, strict=True)]
    header = [listing.header[0], "unit", *listing.header[1:]]
    return listing._replace(header=header, rows=rows, numbers=[at + 1 for at in listing.numbers])


def _variables(
    title: str, noun: str, variables: list[Variable], suspects: Mapping[str, bool]
) -> Listing:
    """`suspects` says of each whether it is in the likeliest group."""
    scale = Scale(value for v in variables for value in (v.measured, v.reconciled))
    remarks = {name: "likeliest" if first else "suspect" for name, first in suspects.items()}
    rows = [
        [
            v.name,
            scale(v.measured),
            share(v.measured_uncertainty, v.measured),
            scale(v.reconciled, blank="unknown"),
            share(v.uncertainty, v.reconciled)
            if abs(v.reconciled) > v.uncertainty
            else scale(v.uncertainty, blank="unknown" if math.isfinite(v.reconciled) else ""),
            share(v.reconciled - v.measured, v.measured, signed=True),
            _fixed(v.z, signed=True),
            _fixed(v.measurement_test, signed=True),
            v.kind.value,
            "removed" if v.removed else remarks.get(v.name, ""),
        ]
        for v in variables
    ]
    header = [noun, "measured", "±", "reconciled", "±", "change", "Z", "test", "class", ""]
    stressed = [at for at, v in enumerate(variables) if v.removed or suspects.get(v.name)]
    return Listing(title, header, rows, range(1, 8), stressed)


def _balances(study: Study) -> Listing:
    test, unit = study.nodal_test, study.problem.read.unit
    analyses = study.problem.analyses
    sums = {f"sum of {name}" for name in analyses.names} if analyses else set()
    tests = zip(test.balances, test.imbalances, test.critical * test.sigmas, strict=True)
    shown = [each for each in tests if not sums.issuperset(each[0])]
    scale, failed = Scale((limit for *_, limit in shown), digits=3), []
    rows: list[list[str]] = []
    for names, imbalance, limit in shown:
        if abs(imbalance) > limit:
            failed.append(len(rows))
        remark = "fails" if abs(imbalance) > limit else ""
        name = " + ".join(name for name in names if name not in sums)
        rows.append([name, scale(imbalance, signed=True), scale(limit), remark])
    title = f"Balances of the readings{unit and f' ({unit})'}"
    return Listing(title, ["balance", "in less out", "limit", ""], rows, (1, 2), failed)


def _transfers(transfers: Mapping[str, Mapping[str, float]]) -> Listing:
    phases = list(dict.fromkeys(phase for each in transfers.values() for phase in each))
    rows = [
        [name, *(_fixed(each.get(phase, 0.0), 5) for phase in phases)]
        for name, each in transfers.items()
    ]
    header = ["stream", *(f"to {phase}" for phase in phases)]
    return Listing("Transfer coefficients", header, rows, range(1, len(header)))


def _components(study: Study, found: PrincipalComponents) -> Listing:
    rows: list[list[str]] = []
    failed = []
    for at, score in enumerate(found.scores):
        if at >= _LEADING_COMPONENTS and score <= found.critical:
            continue
        if score > found.critical:
            failed.append(len(rows))
        parts = found.contributions[at]
        leaders = np.argsort(-abs(parts))[:_LEADING_CONTRIBUTORS]
        rows.append(
            [
                str(at + 1),
                share(found.variance_shares[at], 1),
                _fixed(score),
                "fails" if score > found.critical else "",
                ", ".join(
                    f"{study.variables[n].name} {parts[n]:+z.2f}" for n in leaders if parts[n]
                ),
            ]
        )
    title = f"Principal components (limit {found.critical:.2f})"
    header = ["number", "of variance", "test", "", "largest contributions"]
    return Listing(title, header, rows, (0, 1, 2), failed)


def allocation_listings(
    read: StreamTable, measured: Array, results: Mapping[str, Shares], title: str = "Allocation"
) -> list[Listing]:
    """Side by side, methods leave no room for their uncertainties, which get a table."""
    scale = Scale(np.concatenate([measured, *(shares.flows for shares in results.values())]))
    names, unit, is_alone = read.network.names, read.unit and f" ({read.unit})", len(results) == 1
    header = ["stream", "measured"]
    rows = [[name, scale(reading)] for name, reading in zip(names, measured, strict=True)]
    doubts = [[name] for name in names]
    for method, shares in results.items():
        header += [method, *["±"] * is_alone, "factor"]
        for at, (flow, reading) in enumerate(zip(shares.flows, measured, strict=True)):
            doubt = scale(COVERAGE_FACTOR * shares.sigmas[at], blank="unknown")
            factor = _fixed(flow / reading, 4) if reading else ""
            rows[at] += [scale(flow, blank="unknown"), *[doubt] * is_alone, factor]
            doubts[at].append(doubt)
    made = [Listing(title + unit, header, rows, range(1, len(header)))]
    if not is_alone:
        numbers = range(1, len(results) + 1)
        made.append(Listing(f"Uncertainty at 95 %{unit}", ["stream", *results], doubts, numbers))
    return [with_units(listing, read.units) for listing in made]
