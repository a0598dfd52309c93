"""All that the store holds of one period, gathered for its statement."""

from dataclasses import dataclass, field
from typing import NamedTuple

from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.store.reader import Reader
from edge_mlu.store.rows import Entry, Record, Setup
from edge_mlu.store.tables import Damage
from edge_mlu.studies.records.export import Selection, chosen_incidents

_LEAST_GAP = 1e-3  # s
_ENDS_ALL_ALARMS = ("start", "stop")


class Gap(NamedTuple):
    """Hours in a row that each lack something."""

    meter: str
    start: float
    end: float
    seconds: float


class Spell(NamedTuple):
    """One time that an alarm stood."""

    raised: Entry
    end: float | None
    how: str  # the kind of entry that ended it


@dataclass(slots=True)
class Period:
    selection: Selection
    setup: Setup
    incidents: list[Incident]
    days: dict[str, list[tuple[Record, bool]]] = field(default_factory=dict)  # with whether closed
    seals: dict[str, tuple[str, str]] = field(
        default_factory=dict
    )  # the last closed day, its chain
    gaps: list[Gap] = field(default_factory=list)
    alarms: list[Spell] = field(default_factory=list)
    events: list[Entry] = field(default_factory=list)
    damage: list[Damage] = field(default_factory=list)


def read_period(store: Reader, selection: Selection) -> Period:
    period = Period(selection, store.setup, chosen_incidents(store, selection))
    for meter in store.meters:
        if selection.owners and meter not in selection.owners:
            continue
        days = [pair for pair in store.records(meter, "daily") if _is_in(pair[0], selection)]
        if days or meter in store.running_meters:
            period.days[meter] = days
        closed = [record for record, is_closed in days if is_closed]
        if closed and (chain := store.chain_of(closed[-1])):
            period.seals[meter] = closed[-1].contract_day, chain
        for hour, _ in store.records(meter, "hourly"):
            if hour.gap_time > _LEAST_GAP and _is_in(hour, selection):
                _add_gap(period.gaps, hour)
    events = [entry for _, entry in store.entries("events")]
    period.events = [entry for entry in events if selection.has(entry.owner, entry.time)]
    restarts = [entry for entry in events if entry.kind in _ENDS_ALL_ALARMS]
    period.alarms = _spells(
        [*restarts, *(entry for _, entry in store.entries("alarms"))], selection
    )
    period.damage = [damage for damage in store.damage if selection.may_have(damage)]
    return period


def _is_in(record: Record, selection: Selection) -> bool:
    return record.start_time < selection.until and record.end_time > selection.since


def _add_gap(gaps: list[Gap], hour: Record) -> None:
    if gaps and (gaps[-1].meter, gaps[-1].end) == (hour.meter, hour.start_time):
        gaps[-1] = gaps[-1]._replace(end=hour.end_time, seconds=gaps[-1].seconds + hour.gap_time)
    else:
        gaps.append(Gap(hour.meter, hour.start_time, hour.end_time, hour.gap_time))


def _spells(entries: list[Entry], selection: Selection) -> list[Spell]:
    """Those that touch the period. A start or a stop ends every alarm."""
    standing: dict[tuple[str, str], Entry] = {}
    spells = []
    for entry in sorted(entries, key=lambda entry: entry.time):
        key = entry.owner, entry.name
        for ended in (
            list(standing) if entry.kind in _ENDS_ALL_ALARMS else [key] * (key in standing)
        ):
            spells.append(Spell(standing.pop(ended), entry.time, entry.kind))
        if entry.kind == "alarm_raised":
            standing[key] = entry
    spells += [Spell(entry, None, "") for entry in standing.values()]
    return sorted(
        (
            spell
            for spell in spells
            if spell.raised.time < selection.until
            and (spell.end is None or spell.end >= selection.since)
            and (not selection.owners or spell.raised.owner in selection.owners)
        ),
        key=lambda spell: spell.raised.time,
    )
