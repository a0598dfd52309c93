"""Reads all the files of one reconciliation, and gives the solver that they call for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from graphlib import CycleError
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.metrology import units
from edge_mlu.network.compositions import Analyses, ComponentBalances
from edge_mlu.network.model import Array, Mask
from edge_mlu.network.phases import NoWayOutError, PhaseBalances
from edge_mlu.network.serial_elimination import Solver, linear_solver
from edge_mlu.reports.wording import listed
from edge_mlu.studies.networks.compositions import (
    Basis,
    CompositionTable,
    analyses_of,
    read_compositions,
)
from edge_mlu.studies.networks.daily import Daily, read_daily
from edge_mlu.studies.networks.days import Span
from edge_mlu.studies.networks.relations import with_balances, with_correlations
from edge_mlu.studies.networks.streams import StreamTable, read_streams
from edge_mlu.tables.cells import printable, quoted
from edge_mlu.tables.options import RecordingOptions


@dataclass(frozen=True, slots=True)
class Request:
    """Each field but the first is a flag."""

    streams: Path
    correlations: Path | None = None
    balances: Path | None = None
    compositions: Path | None = None
    basis: Basis | None = None
    flash: bool = False
    daily: Path | None = None
    start: str | float | None = None  # as written, or in seconds since 1970
    end: str | float | None = None
    each_period: bool = False
    output: Path | None = None
    nonnegative: bool = False

    @property
    def files(self) -> list[Path]:
        paths = (self.streams, self.correlations, self.balances, self.compositions, self.daily)
        return [path for path in paths if path]


@dataclass(frozen=True, slots=True)
class Problem:
    read: StreamTable
    solve: Solver
    notes: list[str]
    analyses: Analyses | None = None
    phases: PhaseBalances | None = None
    period: Span | None = None
    failed_periods: dict[float, str] | None = None  # their starts and names, if each was tested

    @property
    def unstated(self) -> Mask:
        """Readings with no uncertainty. `solve` takes them as exact."""
        return self.read.measurements.measured & np.isnan(self.read.measurements.sigmas)

    @property
    def is_testable(self) -> bool:
        """Whether every meter has an uncertainty. A stock may lack one."""
        return self.read.stocks.issuperset(np.flatnonzero(self.unstated).tolist())


@dataclass(frozen=True, slots=True)
class Inputs:
    """The files, read once. With daily data they make a problem for any period."""

    request: Request
    read: StreamTable
    compositions: CompositionTable | None
    molar_masses: Array | None
    daily: Daily | None

    def problem(self, span: Span | None = None) -> Problem:
        """Of all that was asked for, or else of a `span`, in which values may be missing."""
        read, found, averaged, period = self.read, self.compositions, {}, None
        if self.daily:
            period = span or self.daily.span
            read = self.daily.totals(period, complete=span is None)
            averaged = self.daily.mean_analyses(period)
        elif not read.measurements.measured.any():
            mend = "Fill them in, or add --daily."
            raise InputError(read.table.place, "No stream has a flow.", mend)
        if found is None:
            readings = replace(read.measurements, sigmas=np.nan_to_num(read.measurements.sigmas))
            return Problem(read, linear_solver(read.network, readings), read.notes, period=period)
        basis, flash = self.request.basis or "mole", self.request.flash
        if flash or basis == "mole":
            _require_mass(read)
        with solving(read):
            if flash:
                phases = _phases(read, found, basis)
                notes = read.notes + found.notes
                return Problem(read, phases.solve, notes, phases=phases, period=period)
            if any(row.text("phase") or row.text("transfer") for row in read.table.rows):
                problem = "Components balance over whole streams, with no phase or transfer."
                raise InputError(read.table.place, problem, "Remove those columns, or add --flash.")
            analyses = analyses_of(found, read, self.molar_masses, averaged)
            balances = ComponentBalances(read.network, read.measurements, analyses)
        return Problem(read, balances.solve, read.notes + found.notes, analyses, period=period)


def read_inputs(
    request: Request, options: RecordingOptions, may_lack_spread: bool = False
) -> Inputs:
    _check_flags(request)
    optional = [
        *(["from", "to"] if request.balances else []),
        *(["flow"] if request.daily else []),
        *(["phase"] if request.flash else []),
        *(["uncertainty"] if may_lack_spread else []),
    ]
    # --quality-column is about the one file that has the readings.
    table_options = replace(options, quality_column=None)
    read = read_streams(
        request.streams,
        table_options if request.daily else options,
        texts=["analysis", "component"] if request.compositions else [],
        numbers=[
            *(["delay"] * bool(request.daily)),
            *(["pressure", "temperature"] * request.flash),
        ],
        optional=optional,
        has_stocks=bool(request.daily),
    )
    if request.correlations:
        read = with_correlations(read, request.correlations, table_options)
    basis, found, molar_masses = request.basis or "mole", None, None
    if request.compositions:
        found = read_compositions(request.compositions, read, basis, table_options)
        molar_masses = found.molar_masses() if basis == "mole" and not request.flash else None
    daily = None
    if request.daily:
        daily = read_daily(
            request.daily,
            read,
            None if request.flash else found,
            molar_masses,
            (request.start, request.end),
            options,
            in_one_unit=request.flash,
            may_lack_spread=may_lack_spread,
        )
        read = daily.read
        if daily.stocks and found:
            problem = f"Nothing says what {quoted(daily.stocks[0].column)} is made of."
            raise InputError("--compositions", problem, "Leave out it or the stocks.")
    if request.balances:
        read = with_balances(read, request.balances, table_options)
    read = replace(read, notes=[*read.notes, *_loose_streams(read)])
    return Inputs(request, read, found, molar_masses, daily and replace(daily, read=read))


def noting_fixed(inputs: Inputs) -> Inputs:
    """For `reconcile`, which weighs every reading by its uncertainty."""
    read, daily = inputs.read, inputs.daily
    if not (fixed := sorted(read.fixed - read.stocks)):
        return inputs
    names = listed(read.network.streams[at].name for at in fixed)
    note = f"{read.table.place}: Only `allocate` keeps what is fixed. Here {names} may be adjusted."
    read = replace(read, notes=[*read.notes, note])
    return replace(inputs, read=read, daily=daily and replace(daily, read=read))


def _check_flags(request: Request) -> None:
    needs = (
        ("--basis", request.basis, "--compositions", request.compositions),
        ("--flash", request.flash or None, "--compositions", request.compositions),
        ("--start", request.start, "--daily", request.daily),
        ("--end", request.end, "--daily", request.daily),
        ("--each-period", request.each_period or None, "--daily", request.daily),
        ("--output", request.output, "--each-period", request.each_period),
    )
    for flag, given, other, present in needs:
        if given is not None and not present:
            raise InputError(flag, f"It goes with {other}.", "Add that, or leave this out.")
    if request.balances and request.compositions:
        problem = "A weighted balance does not say what becomes of each component."
        raise InputError("--balances", problem, "Leave out it or --compositions.")
    if request.nonnegative and request.compositions:
        problem = "It bounds flows under linear balances, which those of components are not."
        raise InputError("--nonnegative", problem, "Leave out it or --compositions.")
    if request.flash and not find_spec("thermo"):
        raise InputError("--flash", "It needs the thermo extra.", "Install edge-mlu[thermo].")


def _require_mass(read: StreamTable) -> None:
    for unit in dict.fromkeys(read.units.shown):
        if any(
            units.is_unit_of(unit, kind)
            for kind in (units.VOLUME, units.VOLUME_FLOW, units.STANDARD_VOLUME_FLOW)
        ):
            problem = f"The flows are in {quoted(unit)}, and components balance by mass."
            raise InputError(read.table.place, problem, "Give mass flows.")


def _loose_streams(read: StreamTable) -> list[str]:
    used = {at for weights in read.network.balances.values() for at in weights}
    return [
        f"{row.place()}: {quoted(row.text('stream'))} is in no balance, so nothing checks it."
        for at, row in enumerate(read.table.rows)
        if at not in used
    ]


def _phases(read: StreamTable, found: CompositionTable, basis: Basis) -> PhaseBalances:
    from edge_mlu.network.flash import PengRobinson
    from edge_mlu.studies.networks.conditions import read_fluids

    fluids, species = read_fluids(read, found, basis)
    balances = PhaseBalances(read.network, read.measurements, fluids, PengRobinson(species))
    for at in balances.unknown_streams:
        problem = "A flash needs every flow, and nothing tells this one."
        raise InputError(read.table.rows[at].place("flow"), problem, "Give an estimate of it.")
    return balances


@contextmanager
def solving(read: StreamTable, period: str = "") -> Iterator[None]:
    """Turns a network that has no solution into advice on its table."""
    place = read.table.rows[0].source
    try:
        with np.errstate(over="raise"):
            yield
    except NoWayOutError as error:
        problem = f"The flash finds {error.phase} at {quoted(error.node)}, with no way out."
        mend = f"Add a row for the {error.phase} that leaves; its flow may be empty."
        raise InputError(place, problem, mend) from None
    except CycleError as error:
        loop = " to ".join(printable(node) for node in error.args[1][:10])
        problem = f"Flow recycles, from {loop}, so no node comes first."
        mend = "Merge those nodes, or use plain reconciliation."
        raise InputError(place, problem, mend) from None
    except (NoSolutionError, FloatingPointError, np.linalg.LinAlgError) as error:
        sigmas = np.where(read.measurements.sigmas > 0, read.measurements.sigmas, np.nan)
        mend = "Check the streams' ends, and that the readings are of the same time."
        if np.fmax.reduce(sigmas) > 1e5 * np.fmin.reduce(sigmas):
            place = read.table.rows[int(np.nanargmax(sigmas))].place()
            mend = "This uncertainty dwarfs the others: leave the flow empty instead."
        problem = f"There is no solution{period and f' for {period}'}: {error}."
        raise InputError(place, problem, mend) from None
