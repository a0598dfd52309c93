"""JSON in which a number that is not known is null."""

import json
import math
from typing import Any


def known(number: float) -> float | None:
    return number if math.isfinite(number) else None


def json_text(document: dict[str, Any]) -> str:
    return json.dumps(_with_nulls(document), indent=2, allow_nan=False)


def _with_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_nulls(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_nulls(each) for each in value]
    return known(value) if isinstance(value, float) else value
