"""Generated documents with nested lists of records, and scripts that edit them.

An *address* leads to a value by names and keys, never by indexes: ("crew", (2,), "role"). No edit
of a script lies inside another, so the script is its own net effect. It uses no code of ours.
"""

import copy
import json
from typing import NamedTuple

ABSENT = object()
KEYS = {"crew": ["id"], "shifts": ["day", "slot"], "a/b~": ["sku"]}
PATTERNS = {"/crew": "id", "/crew/*/shifts": ["day", "slot"], "/stock/*/a~1b~0": ["sku"]}
VALUES = [False, 2, 2.5, "", "é", 'a"b', ["x"], ["x", "y"], [{"id": 1}]]


class Edit(NamedTuple):
    address: tuple
    old: object
    new: object


def new_key(chance, name):
    """There are few keys, so that two scripts often add the same one."""
    if name == "shifts":
        return chance.choice(["mon", "é/~", ""]), chance.randrange(3)
    return (chance.randrange(9) if name == "crew" else chance.choice("abcdefg"),)


def new_record(chance, name, key, nested=True):
    members = [*zip(KEYS[name], key, strict=True), ("updated_at", chance.randrange(5))]
    members += [(member, chance.choice(VALUES)) for member in ("role", "0") if chance.randrange(3)]
    if name == "crew" and nested and chance.randrange(3):
        members.append(("shifts", new_list(chance, "shifts")))
    return dict(chance.sample(members, len(members)))


def new_list(chance, name):
    keys = dict.fromkeys(new_key(chance, name) for _ in range(chance.randint(0, 7)))
    return [new_record(chance, name, key) for key in keys]


def new_document(chance):
    stock = {place: {"a/b~": new_list(chance, "a/b~")} for place in chance.sample("01x", 2)}
    return {"title": "x", "updated_at": 1, "crew": new_list(chance, "crew"), "stock": stock}


def key_of(record, name):
    return tuple(record[member] for member in KEYS[name])


def children(value, address):
    """What a value holds, by name or key. A list that is not keyed holds nothing."""
    if address and address[-1] in KEYS and isinstance(value, list):
        return {key_of(record, address[-1]): record for record in value}
    return value if isinstance(value, dict) else {}


def find(document, address):
    for depth, step in enumerate(address):
        document = children(document, address[:depth]).get(step, ABSENT)
    return document


def everything(value, address=()):
    yield address, value
    for step, child in children(value, address).items():
        yield from everything(child, (*address, step))


def lists(document):
    """The keys of each keyed list in their order, by the list's address."""
    found = [(at, value) for at, value in everything(document) if at and at[-1] in KEYS]
    return {address: list(children(value, address)) for address, value in found}


def is_inside(address, outer):
    return address[: len(outer)] == outer


def apply(document, edit, chance):
    *way, last = edit.address
    parent, new = find(document, tuple(way)), edit.new
    if isinstance(parent, dict) and new is ABSENT:
        parent.pop(last, None)
    elif isinstance(parent, dict):
        parent[last] = copy.deepcopy(new)
    else:
        parent[:] = [record for record in parent if key_of(record, way[-1]) != last]
        if new is not ABSENT:
            parent.insert(chance.randint(0, len(parent)), copy.deepcopy(new))


def new_edit(chance, base):
    """Insert or delete a record, or set or drop a member of a record or of the document."""
    if chance.randrange(2):
        address = chance.choice(list(lists(base)))
        key = new_key(chance, address[-1])
        old = find(base, (*address, key))
        new = new_record(chance, address[-1], key, nested=False) if old is ABSENT else ABSENT
        return Edit((*address, key), old, new)
    owner = chance.choice([at for at, _ in everything(base) if not at or type(at[-1]) is tuple])
    address = (*owner, chance.choice(["role", "0", "updated_at"]))
    old = find(base, address)
    choices = [*range(5, 12)] if address[-1] == "updated_at" else VALUES[:6]
    choices = [value for value in [*choices, ABSENT] if value != old]
    return Edit(address, old, chance.choice(choices))


def edited(chance, base):
    """A script, and the document after it and after some moves."""
    script, document = [], copy.deepcopy(base)
    for _ in range(chance.randint(0, 8)):
        edit = new_edit(chance, base)
        pairs = [(edit.address, earlier.address) for earlier in script]
        if not any(is_inside(one, other) or is_inside(other, one) for one, other in pairs):
            script.append(edit)
            apply(document, edit, chance)
    for address in lists(document):
        records = find(document, address)
        while records and chance.random() < 0.35:
            record = records.pop(chance.randrange(len(records)))
            records.insert(chance.randint(0, len(records)), record)
    return script, document


def spelled(chance, value):
    """The value as JSON text, with any order of members, and odd spellings of its scalars."""
    if isinstance(value, dict):
        names = chance.sample(list(value), len(value)) if chance.random() < 0.1 else value
        pairs = (f"{spelled(chance, name)}: {spelled(chance, value[name])}" for name in names)
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ",".join(spelled(chance, item) for item in value) + "]"
    is_odd = chance.random() < 0.1
    return json.dumps(value, ensure_ascii=is_odd) + ".0" * (is_odd and type(value) is int)


def pointer(document, address):
    """The JSON Pointer of an address, with the indexes that it has in this document."""
    tokens = []
    for depth, step in enumerate(address):
        if isinstance(step, tuple):
            step = list(children(find(document, address[:depth]), address[:depth])).index(step)
        tokens.append(_token(step))
    return "".join(tokens)


def described(address):
    """The `pattern` and `keys` that stand for an address."""
    return {
        "pattern": "".join(_token("*" if isinstance(step, tuple) else step) for step in address),
        "keys": [
            dict(zip(KEYS[address[depth - 1]], step, strict=True))
            for depth, step in enumerate(address)
            if isinstance(step, tuple)
        ],
    }


def _token(step):
    return "/" + str(step).replace("~", "~0").replace("/", "~1")
