"""Finding the keys of a JSONField that an expression reads, and whether a row has them."""

from typing import Any

from django.db.models import Aggregate, Subquery, Window
from django.db.models.expressions import Ref
from django.db.models.fields.json import KeyTransform
from django.db.models.sql import Query

from .trees import call, sources_of, sql, with_choices

# Where these compute a value, its keys belong to other rows than the one at hand.
_OVER_OTHER_ROWS = (Aggregate, Window, Subquery, Query, Ref)


def reads_key(source: Any) -> bool:
    return isinstance(source, KeyTransform) or any(map(reads_key, sources_of(source)))


def lacks_key(source: Any) -> Any:
    """An expression that is 1 if the source reads a key that the row lacks, and otherwise NULL."""
    if not reads_key(source):
        return sql("NULL")
    if isinstance(source, KeyTransform):  # Django gives JSON null as the text "null".
        return sql("CASE WHEN {0} IS NULL THEN 1 END", source)
    if chosen := with_choices(source, lacks_key):
        return chosen
    if isinstance(source, _OVER_OTHER_ROWS):
        return sql("NULL")
    found = [lacks_key(inner) for inner in sources_of(source) if reads_key(inner)]
    return call("COALESCE", *found) if len(found) > 1 else found[0]
