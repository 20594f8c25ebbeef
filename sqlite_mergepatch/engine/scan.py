"""Whether a text is UTF-8, and whether it can skip the pass that removes whitespace."""

__all__ = ["MINIFIED", "NOT_UTF8", "SPACED", "scan"]

NOT_UTF8, SPACED, MINIFIED = range(3)


def scan_roughly(data: bytes, /) -> int:
    """The stand-in for an install without the C.

    It answers SPACED even if all the whitespace is inside strings. That only costs time.
    """
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError:
        return NOT_UTF8
    return SPACED if 0x20 in data or 0x0A in data or 0x09 in data or 0x0D in data else MINIFIED


try:
    from ._scan import scan
except ImportError:
    scan = scan_roughly
