"""Between JSON text and the SQL values that SQLite computes with."""

import decimal
from datetime import UTC, datetime, time
from uuid import UUID

from ...engine.document import encode, kind, string_node, string_value
from ...engine.reader import read
from ...errors import InvalidArgument, InvalidJSON, quoted, shortened
from ..conversions import Plain, SQLValue
from .json_texts import node_of
from .sorting import from_sortable, sortable

_TRUTHS = {"true": 1, "false": 0}

# SQLite holds a decimal in a double, of which this many digits can be trusted.
_DECIMAL_DIGITS = 15

# No double has a digit that far from the point.
_MOST_PLACES = 400


def from_json(text: SQLValue, purpose: SQLValue) -> Plain | memoryview | None:
    """The SQL value of JSON text, for use as 'text', as a 'number' or as 'sortable'.

    JSON null gives NULL. A number stays a number even as 'text', as it does in Django's `KT`.
    """
    node, purpose = node_of(text), _as_text(purpose)
    if purpose not in ("text", "number", "sortable"):
        raise InvalidArgument("must be followed by 'text', 'number' or 'sortable'")
    if node is None or kind(node) == "null":
        return None
    if purpose == "sortable":
        return memoryview(sortable(node))
    if kind(node) == "number":
        return Plain(_sql_number(encode(node)))
    value = string_value(node) if kind(node) == "string" else encode(node).decode()
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InvalidJSON("has an unpaired surrogate, which SQL text cannot hold") from None
    return Plain(_TRUTHS.get(value, value) if purpose == "number" else value)


def _sql_number(spelling: bytes) -> int | float:
    """As in SQLite, an integer beyond 64 bits becomes a REAL."""
    number = float(spelling)
    is_integer = spelling.lstrip(b"-").isdigit() and abs(number) <= 2**63
    return int(spelling) if is_integer and -(2**63) <= int(spelling) < 2**63 else number


def to_json(value: SQLValue, meaning: SQLValue, places: int | None = None) -> bytes | None:
    """The JSON text of an SQL value. `meaning` says what the value stands for."""
    meaning = _as_text(meaning)
    if value is None:
        return None
    if meaning == "sortable" and isinstance(value, memoryview):
        return from_sortable(bytes(value))
    if meaning in ("string", "document", "container", "valid"):
        return _from_text_or_number(value, meaning)
    try:
        if meaning == "decimal number":
            return _from_text_or_number(_rounded(value, places), "string")
        return encode(string_node(_as_the_encoder_spells(_as_text(value), meaning, places)))
    except (ValueError, ArithmeticError):
        shown = quoted(shortened(_as_text(value)))
        raise InvalidArgument(f"is {shown}, which is no {quoted(meaning)}") from None


def _from_text_or_number(value: SQLValue, meaning: str) -> bytes | None:
    if isinstance(value, memoryview) and meaning == "string":
        raise InvalidJSON("is a BLOB, which JSON cannot hold")
    if isinstance(value, str | bytes) and not _is_json_text(_as_text(value), meaning):
        return encode(string_node(_as_text(value)))
    node = node_of(value)
    return None if node is None else encode(node)


def _is_json_text(text: str, meaning: str) -> bool:
    if meaning != "valid":
        return meaning == "document" or (meaning == "container" and text.startswith(("[", "{")))
    try:
        read(text)
    except InvalidJSON:
        return False
    return True


def _rounded(value: SQLValue, places: int | None) -> SQLValue:
    return float(_decimal(repr(value), places)) if isinstance(value, float) else value


def _as_the_encoder_spells(text: str, meaning: str, places: int | None) -> str:
    """The string that DjangoJSONEncoder gives for what Django stores as this text."""
    if meaning in ("datetime", "utc datetime"):
        return _in_milliseconds(_naive_in_utc(text)) + ("Z" if meaning == "utc datetime" else "")
    if meaning == "date":
        return datetime.fromisoformat(text).date().isoformat()
    if meaning == "time":
        return _in_milliseconds(time.fromisoformat(text))
    if meaning == "duration":
        return _duration(round(decimal.Decimal(text)))
    if meaning == "uuid":
        return str(UUID(text))
    if meaning == "decimal":
        return _decimal(text, places)
    raise ValueError(meaning)


def _in_milliseconds(value: datetime | time) -> str:
    return value.isoformat(timespec="milliseconds" if value.microsecond else "seconds")


def _duration(microseconds: int) -> str:
    seconds, fraction = divmod(abs(microseconds), 1_000_000)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    sign, digits = "-" if microseconds < 0 else "", f".{fraction:06}" if fraction else ""
    return f"{sign}P{days}DT{hours:02}H{minutes:02}M{seconds:02}{digits}S"


def _decimal(text: str, places: int | None) -> str:
    is_integer = text.lstrip("-").isdigit()
    number = decimal.Decimal(text if is_integer else f"{float(text):.{_DECIMAL_DIGITS}g}")
    # An application may have changed the rounding of its own context.
    with decimal.localcontext(rounding=decimal.ROUND_HALF_EVEN):
        return f"{number:zf}" if places is None else f"{number:z.{places}f}"


def as_decimal(value: SQLValue, places: SQLValue) -> Plain | None:
    """A number or its text, rounded as the servers round in a cast: a half goes away from zero."""
    if not isinstance(places, int) or not 0 <= places <= _MOST_PLACES:
        raise InvalidArgument("must be followed by a number of decimal places")
    if value is None:
        return None
    text = f"{value:.{_DECIMAL_DIGITS}g}" if isinstance(value, float) else _as_text(value)
    context = decimal.Context(prec=2 * _MOST_PLACES, rounding=decimal.ROUND_HALF_UP)
    try:
        exact = context.create_decimal(text.strip())
        rounded = context.quantize(exact, context.power(10, -places))
        if rounded == int(rounded) and -(2**63) <= rounded < 2**63:
            return Plain(int(rounded))
    except (ValueError, ArithmeticError):
        raise InvalidArgument(f'is {quoted(shortened(text))}, which is no "decimal"') from None
    if len(context.normalize(rounded).as_tuple().digits) > _DECIMAL_DIGITS:
        raise InvalidArgument(
            f"is {shortened(text)}, but SQLite keeps only {_DECIMAL_DIGITS} digits of a decimal; "
            "compute this patch in Python"
        )
    return Plain(float(rounded))


def as_django_stores(value: SQLValue, meaning: SQLValue) -> Plain | None:
    """ISO 8601 text as a 'datetime' or a 'time' in UTC. As in SQLite, other text gives NULL."""
    meaning = _as_text(meaning)
    if meaning not in ("datetime", "time"):
        raise InvalidArgument("must be followed by 'datetime' or 'time'")
    if isinstance(value, int | float):
        raise InvalidArgument(f"is {value}, which is no {quoted(meaning)}")
    if value is None:
        return None
    text = _as_text(value).strip()
    try:
        # SQLite puts a time without a date on this day.
        moment = _naive_in_utc(f"2000-01-01 {text}" if text[2:3] == ":" else text)
    except (ValueError, OverflowError):
        return None
    return Plain(str(moment.time() if meaning == "time" else moment))


def _naive_in_utc(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _as_text(value: SQLValue) -> str:
    try:
        return bytes(value).decode() if isinstance(value, bytes | memoryview) else str(value)
    except UnicodeDecodeError:
        raise InvalidJSON("is not valid UTF-8") from None
