"""The JSON of `accuracy`."""

import math

import numpy as np

from edge_mlu.network.model import Array
from edge_mlu.reports.json_text import json_text
from edge_mlu.studies.accuracy.limits import reconcile_limit
from edge_mlu.studies.accuracy.study import Study

_PERCENTILES = (5, 50, 95)


def accuracy_json(study: Study) -> str:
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
        "test_limit": network.limit,
        "reconcile_test_limit": reconcile_limit(study.healthy),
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
    return json_text(document)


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
