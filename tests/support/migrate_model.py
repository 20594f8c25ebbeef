"""What docs/migrate.md says a job stores in one row, worked out without any code of the package.

A document is parsed with its spelling intact: an object is a list of written keys and values, an
array is a list, and anything else is its token.
"""

import json
import re
from copy import deepcopy
from decimal import Decimal

import apsw

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[^\s"{}\[\]:,]+|\S')
_SQLITE = apsw.Connection(":memory:")


class BadRow(Exception):
    pass


class Object:
    def __init__(self, members=()):
        self.members = list(members)

    def places(self, key):
        return [at for at, (found, _) in enumerate(self.members) if json.loads(found) == key]

    def get(self, key):
        places = self.places(key)
        return self.members[places[-1]][1] if places else None

    def delete(self, key):
        self.members = [pair for pair in self.members if json.loads(pair[0]) != key]

    def set(self, spelling, value):
        """One member is left. It has the place and the spelling of the first."""
        key = json.loads(spelling)
        at = (self.places(key) or [len(self.members)])[0]
        spelling = self.members[at][0] if self.places(key) else spelling
        self.delete(key)
        self.members.insert(at, (spelling, value))


def parse(text):
    try:
        json.loads(text)
    except ValueError:
        raise BadRow from None
    tokens = [token for token in reversed(_TOKEN.findall(text)) if token not in ":,"]

    def value():
        token = tokens.pop()
        if token not in "{[":
            return token
        items = []
        while tokens[-1] not in "}]":
            items.append((tokens.pop(), value()) if token == "{" else value())
        tokens.pop()
        return Object(items) if token == "{" else items

    return value()


def write(node):
    if isinstance(node, Object):
        return "{" + ",".join(f"{key}:{write(value)}" for key, value in node.members) + "}"
    return "[" + ",".join(map(write, node)) + "]" if isinstance(node, list) else node


def meaning(text, first=False, as_number=Decimal):
    """A value on which == is equality as JSON. Of two equal keys the last counts, or the first."""

    def number(spelling):
        return ("number", as_number(spelling))

    keep = (lambda pairs: dict(reversed(pairs))) if first else dict
    return json.loads(text, object_pairs_hook=keep, parse_int=number, parse_float=number)


def tokens_without_escapes(text):
    return [("", json.loads(x)) if x[0] == '"' else x for x in _TOKEN.findall(text)]


def is_json(text):
    try:
        parse(text)
    except BadRow:
        return False
    return True


def is_double_encoded(node):
    is_string = isinstance(node, str) and node[0] == '"'
    return is_string and is_json(inner := json.loads(node)) and inner.lstrip()[0] in "{["


def has_content(node):
    return bool(node.members if isinstance(node, Object) else isinstance(node, list) and node)


class Job:
    """The patch of a `migrate_cases.Case`."""

    def __init__(self, case):
        self.case, self.options = case, case.options or {}
        self.is_guarded = "--allow-replace" not in case.flags

    def refuse(self, loses_content):
        if loses_content and self.is_guarded:
            raise BadRow

    def patched(self, document):
        if self.case.patch_text is None:
            return document
        patch = parse(self.case.patch_text)
        if self.case.mode == "json-patch":
            for operation in patch:
                operate(document, operation)
            return document
        if self.case.mode == "preserve":
            self.refuse(is_double_encoded(document))
            return preserve(document, patch)
        if "keyed" in self.options and isinstance(document, list) and document:
            raise BadRow  # The pattern runs through the array.
        if isinstance(patch, Object):
            self.refuse(not isinstance(document, Object) and document != "null")
        elif patch == "null" or isinstance(patch, list):
            self.refuse(isinstance(document, Object) and has_content(document))
        return self.merge(document, patch, ())

    def merge(self, target, patch, path):
        if isinstance(patch, list):
            return self.merge_arrays(target, patch, path)
        if not isinstance(patch, Object):
            return patch
        if not isinstance(target, Object):
            self.refuse(has_content(target) or is_double_encoded(target))
            target = Object()
        for spelling, value in patch.members:
            key = json.loads(spelling)
            if value == "null" and self.options.get("nulls") != "keep":
                target.delete(key)
            else:
                target.set(spelling, self.merge(target.get(key), value, (*path, key)))
        return target

    def merge_arrays(self, target, patch, path):
        if "keyed" in self.options and path == ("l",):
            target = [] if target in (None, "null") else target
            if not isinstance(target, list) or not all(isinstance(x, Object) for x in target):
                raise BadRow
            return self.merge_records(target, patch, path, is_keyed=True)
        if "arrays" not in self.options:
            return patch
        if not isinstance(target, list):
            self.refuse(has_content(target) or is_double_encoded(target))
            return patch
        if self.options["arrays"] == "append":
            return target + patch
        if all(isinstance(x, Object) and x.get(self.options["key"]) for x in target + patch):
            return self.merge_records(target, patch, path, is_keyed=False)
        kept = [meaning(write(item)) for item in patch]
        self.refuse(any(isinstance(x, Object) and meaning(write(x)) not in kept for x in target))
        return patch

    def merge_records(self, target, patch, path, is_keyed):
        for record in patch:
            found = [old for old in target if meaning(old.get("id")) == meaning(record.get("id"))]
            if found:
                rest = Object(record.members)
                rest.delete("id")
                self.merge(found[0], rest, (*path, "*"))
            else:
                target.append(self.merge(None, record, (*path, "*")) if is_keyed else record)
        return target

    def new_text(self, stored, value):
        """What a row is to hold, before it gets its form. None means that it stays."""
        old = text_of(stored)
        self.refuse(self.case.source and value == 0 and self.holds_container(old))
        document = self.patched(parse(text_of(value)))
        new = write(document)
        if old is not None and is_json(old) and not self.differs(old, new):
            return None
        self.refuse(old is not None and "\0" in old)
        is_scalar = isinstance(document, str)
        self.refuse(self.case.patch_text is None and is_scalar and self.holds_container(old))
        return new

    def differs(self, old, new):
        if self.case.patch_text is None:
            return tokens_without_escapes(old) != tokens_without_escapes(new)
        return any(meaning(old, first) != meaning(new, first) for first in (False, True))

    @staticmethod
    def holds_container(text):
        return bool(text) and ("{" in text or "[" in text)  # No generated scalar has a bracket.


def preserve(target, other):
    if not (isinstance(target, Object) and isinstance(other, Object)):
        return [x for side in (target, other) for x in (side if isinstance(side, list) else [side])]
    for spelling, value in other.members:
        old = target.get(json.loads(spelling))
        target.set(spelling, value if old is None else preserve(old, value))
    return target


def operate(document, operation):
    """One RFC 6902 operation. The generated paths have no indexes, and are never the root."""

    def steps(name):
        return [f'"{step}"' for step in operation.get(name)[2:-1].split("/")]

    def find(path, is_editing=False):
        node = document
        for step in path:
            inner = node.get(json.loads(step)) if isinstance(node, Object) else None
            if inner is None:
                raise BadRow
            if is_editing:
                node.set(step, inner)
            node = inner
        return node

    def parent(path):
        if not isinstance(found := find(path[:-1], is_editing=True), Object):
            raise BadRow
        return found

    op, path, source = json.loads(operation.get("op")), steps("path"), steps("from")
    if op == "test":
        if meaning(write(find(path))) != meaning(write(operation.get("value"))):
            raise BadRow
        return
    value = operation.get("value") if op == "add" else find(path if op == "remove" else source)
    if op == "move" and source == path:
        return
    if op in ("move", "remove"):
        gone = path if op == "remove" else source
        parent(gone).delete(json.loads(gone[-1]))
    if op != "remove":
        parent(path).set(path[-1], deepcopy(value))


def is_jsonb(stored):
    return isinstance(stored, bytes) and _SQLITE.execute("SELECT json_valid(?, 8)", [stored]).get


def text_of(stored):
    if is_jsonb(stored):
        return _SQLITE.execute("SELECT json(?)", [stored]).get
    if isinstance(stored, bytes):
        return stored.decode()
    return stored if stored is None else str(stored)


def in_form_of(stored, text, is_django):
    if is_jsonb(stored):
        return _SQLITE.execute("SELECT jsonb(?)", [text]).get
    if isinstance(stored, bytes):
        return text.encode()
    in_ascii = stored.isascii()
    if is_django and is_json(stored):
        was_dumped = json.dumps(json.loads(stored), ensure_ascii=in_ascii) == stored
        return json.dumps(json.loads(text), ensure_ascii=in_ascii) if was_dumped else text
    return text
