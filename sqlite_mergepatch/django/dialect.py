"""What each database must be able to write. `sqlite.py` and `servers.py` have the SQL."""

from typing import Any, Literal, Protocol, TypeAlias

from .encoders import Spelling

VENDORS = ("sqlite", "mysql")

TextMeans: TypeAlias = Literal["string", "document", "container", "valid"]
"""How to read SQL text. With "string" it is a JSON string, and with "document" it is JSON text.

With "container" it is JSON text only if it begins an array or an object, and with "valid" only if
it is valid JSON. Otherwise it is a string.
"""

Members: TypeAlias = list[tuple[str | None, Any]]
"""Pairs of a name as JSON, and a value. With no name, the value is an object of several members."""


class Dialect(Protocol):
    """A `text` is an expression that gives JSON text, and a `value` gives a plain SQL value.

    Unless a method says otherwise, its expression gives NULL for NULL.
    """

    def merge(self, function: str, texts: list[Any], patches: list[Any]) -> Any:
        """Merge the texts. `patches` has the expressions that the later ones were made from."""

    def keys(self, text: Any, keys: list[str]) -> Any:
        """The JSON text at the end of a path. Django would give `true` as `"true"`."""

    def object(self, members: Members) -> Any:
        """A member whose text is NULL is left out."""

    def array(self, texts: list[Any]) -> Any:
        """A NULL becomes JSON null."""

    def marked(self, text: Any) -> Any:
        """The text, checked, and marked so that JSON_OBJECT does not quote it."""

    def coalesce(self, texts: list[Any]) -> Any:
        """The first text that is not null. JSON null is given only if nothing else is there."""

    def equal(self, first: Any, second: Any) -> Any:
        """Whether two texts have one value, however they are spelled."""

    def unless_equal(self, text: Any, others: list[Any]) -> Any: ...

    def value(self, text: Any, as_number: bool) -> Any:
        """What `KT` gives, but NULL for JSON null. As a number, `true` is 1."""

    def sortable(self, text: Any) -> Any:
        """A value that sorts numbers, then strings, then the rest. JSON null gives NULL."""

    def from_sortable(self, value: Any) -> Any: ...

    def moment(self, value: Any) -> Any:
        """ISO 8601 text, made fit for a cast to a date or a datetime."""

    def json_text(self, value: Any, source: Any, text_means: TextMeans) -> Any:
        """The JSON text of a value. `source` is the expression that it was made from."""

    def spelled(self, value: Any, spelling: Spelling) -> Any:
        """The JSON string that DjangoJSONEncoder would give."""
