"""Writing a patched document into a BLOB in the form that the BLOB had: JSONB or encoded text."""

import codecs
import json
from contextlib import suppress

from ...errors import Error
from ...sql.conversions import from_jsonb, to_jsonb


def as_blob(text: bytes, like: bytes | None) -> bytes:
    """With no BLOB to imitate, the result is JSONB."""
    with suppress(Error):  # --source may be mending damaged JSONB.
        if like is not None and from_jsonb(memoryview(like)) is None:
            encoding = json.detect_encoding(like)
            if like.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
                return f"\ufeff{text.decode()}".encode(f"{encoding}-be")
            return text.decode().encode(encoding)
    return bytes(to_jsonb("migrate", text) or b"")
