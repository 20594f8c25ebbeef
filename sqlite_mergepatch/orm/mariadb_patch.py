"""Working around a fault in MariaDB's JSON_MERGE_PATCH, which 10.11 has.

When a patch deletes an object's first member, MariaDB can overlook what the patch says about the
next one: `{"a":1,"b":1}` with the patch `{"b":2,"a":null}` gives `{"b":1}`. Applying the patch
again mends that and changes nothing else, but the fault can then strike one level further down.
"""

from typing import Any

# We cannot see into a patch that the database computes. These passes mend two levels of it.
PASSES_IF_UNKNOWN = 3


def passes_for(patch: Any) -> int:
    """How many times MariaDB must apply this Python value."""
    return 1 + _levels_at_risk(patch)


def _levels_at_risk(patch: Any) -> int:
    if not isinstance(patch, dict):
        return 0
    is_at_risk = len(patch) > 1 and None in patch.values()
    return is_at_risk + max(map(_levels_at_risk, patch.values()), default=0)
