"""Plain models of the two merges, and plain ways to write and compare JSON."""

import json
from decimal import Decimal


def dumps(value):
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def exact(text):
    """Parse so that == means equal as JSON: numbers are exact, and true is not 1."""

    def number(spelling):
        return ("number", Decimal(spelling))

    return json.loads(text, parse_int=number, parse_float=number)


def model_patch(target, patch):
    if not isinstance(patch, dict):
        return patch
    result = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            result.pop(key, None)
        else:
            result[key] = model_patch(result.get(key), value)
    return result


def model_preserve(left, right):
    if isinstance(left, dict) and isinstance(right, dict):
        shared = {key: model_preserve(left[key], right[key]) for key in left if key in right}
        return {**left, **right, **shared}
    return [x for side in (left, right) for x in (side if isinstance(side, list) else [side])]
