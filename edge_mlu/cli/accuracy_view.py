"""What `accuracy` prints, for people and as JSON."""

import json
import math
import textwrap
from typing import Any

import numpy as np
from rich.cells import cell_len

from edge_mlu.network.model import Array
from edge_mlu.outputs.accuracy_summary import DEFINITION, Study, Table

_PERCENTILES = (5, 50, 95)
_WIDTH = 100


def as_text(study: Study) -> str:
    def paragraph(text: str) -> str:
        lines = textwrap.fill(study.unbroken(text), _WIDTH, break_on_hyphens=False)
        return lines.replace("\N{NO-BREAK SPACE}", " ")

    unit = f"Figures are in {study.unit or 'the unit of the flows'}."
    parts = [
        paragraph(f"{study.conditions()}. {unit} {DEFINITION}"),
        _aligned(study.stream_table()),
        _aligned(study.meter_table()),
        *(paragraph("Check: " * abnormal + text) for text, abnormal in study.findings()),
    ]
    return "\n\n".join(parts)


def _aligned(table: Table) -> str:
    """Unlike a table of rich's, this never cuts a figure short to fit a terminal."""
    lines = [table[0], *table[1]]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def line(cells: list[str]) -> str:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
        return "  ".join([cells[0] + pads[0], *map(str.__add__, pads[1:], cells[1:])])

    return "\n".join(map(line, lines))


def as_json(study: Study) -> str:
    forecast, network, names = study.forecast, study.network, study.healthy.network.names
    meters = [names[place] for place in network.meters]
    worst, costs, targets = network.worst_case(), forecast.costs, study.targets
    known = {
        names[place]: {
            "precision": network.precision[stream],
            "accuracy": forecast.accuracy[stream],
            "standard_error": forecast.standard_error[stream],
            "worst_case": worst[stream],
            "percentiles": _percentiles(forecast.run_means[:, stream]),
            "final_percentiles": _percentiles(forecast.run_ends[:, stream]),
            "costs": dict(zip(meters, costs[stream], strict=True)),
            "maintenance": _maintenance(study, stream) if stream in targets else None,
            "over_time": forecast.curve[:, stream].tolist(),
        }
        for stream, place in enumerate(network.streams)
    }
    unknown = dict.fromkeys(known[meters[0]])
    document = {
        "runs": forecast.runs,
        "seed": study.seed,
        "horizon_days": forecast.scenario.horizon,
        "test_every_days": forecast.scenario.test_every,
        "streams": {name: known.get(name, unknown) for name in names},
        "meters": {
            name: {
                "repairs_per_year": forecast.repairs_per_year[meter],
                "needless_repairs_per_year": forecast.needless_per_year[meter],
                "unavailability": forecast.share_out[meter],
            }
            for meter, name in enumerate(meters)
        },
        "times_days": forecast.times.tolist(),
        "warnings": [text for text, abnormal in study.findings() if abnormal],
    }
    return json.dumps(_without_infinities(document), indent=2, allow_nan=False)


def _percentiles(values: Array) -> dict[str, float]:
    return dict(zip(map(str, _PERCENTILES), np.percentile(values, _PERCENTILES), strict=True))


def _maintenance(study: Study, stream: int) -> dict[str, object]:
    """A script can act on `interval_days` as it is: past the horizon, that is the horizon."""
    target, horizon = study.targets[stream], study.forecast.scenario.horizon
    interval = study.forecast.interval(stream, target)
    days, least, most = np.minimum(interval, horizon)
    return {
        "target": target,
        "interval_days": days,
        "interval_range_days": [least, most],
        "beyond_horizon": math.isinf(interval.days),
    }


def _without_infinities(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_infinities(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_infinities(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
