"""Catching a patch that is valid, but hardly ever meant as it stands."""

from ...engine.document import Node, elements, encode, members
from ...engine.keyed.patches import refuse_directives
from ...engine.mistaken_operations import is_list_of_operations
from ...engine.operations import looks_like_operation
from ...engine.reader import is_double_encoded, read
from ...errors import PatchFailed
from ..terminal import report


def warn_of_directives(patch: Node) -> None:
    """For a patch without `keyed`, in which "$patch" is a member like any other."""
    try:
        refuse_directives(patch, ())
    except PatchFailed:
        report(
            'the patch has "$patch", which is stored as it is and deletes no record, because '
            '--options has no "keyed" that names its list'
        )


def refuse_eaten_directive(patch: Node) -> None:
    """For a patch with `keyed`. In double quotes, the shell replaces $patch with nothing."""
    if any(before + b'"":"delete"' in encode(patch) for before in (b"{", b",")):
        raise PatchFailed(
            'has "":"delete", which is what a shell makes of "$patch":"delete"; put the patch in '
            "single quotes or in a file, or else pass --allow-replace"
        )


def refuse_mistaken_replacement(patch: Node) -> None:
    """For a merge patch that is not an object, and so replaces the rows."""
    # One operation is enough, since the others may be misspelt. [] is the diff of equal documents.
    has_operation = any({"op", "path"} <= members(item).keys() for item in elements(patch))
    if is_double_encoded(patch):
        what = "is double-encoded (a string that holds JSON)"
        cure = "decode it, and for a list of operations pass --mode json-patch"
    elif has_operation or patch == read("[]"):
        what, cure = "is a list of RFC 6902 operations", "pass --mode json-patch"
    else:
        return
    raise PatchFailed(f"{what}, and would replace every row; {cure}, or else --allow-replace")


def refuse_merged_operations(patch: Node) -> None:
    """For a patch that would be merged into the rows, and not replace them."""
    if looks_like_operation(patch):
        what = 'is an RFC 6902 operation, and would add "op" and "path" to every row'
        cure = "put it in [ ] and pass --mode json-patch"
    elif is_list_of_operations(patch):
        what = "is a list of RFC 6902 operations, and would be appended to every row"
        cure = "pass --mode json-patch"
    else:
        return
    raise PatchFailed(f"{what}; {cure}, or else --allow-replace")
