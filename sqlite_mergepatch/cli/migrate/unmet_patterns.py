"""Noticing a pattern in --options that meets no array. It is most likely misspelt."""

from ...engine.document import Node
from ...engine.options import Options
from ...engine.places import meets_array
from ...engine.pointer import Pointer, spell
from ...errors import quoted
from ..terminal import CommandError, report


class UnmetPatterns:
    def __init__(self, options: Options) -> None:
        self._keyed = [found.pattern for found in options.keyed.lists] if options.keyed else []
        self._paths = [pointer for pointer, _ in options.rules.paths]

    def strike_off(self, document: Node) -> None:
        """Forget those that meet an array in the patch or a row. Usually none is left for long."""
        self._keyed = [x for x in self._keyed if not meets_array(x, document)]
        self._paths = [x for x in self._paths if not meets_array(x, document, has_indexes=True)]

    def conclude(self) -> None:
        for pointer in self._paths:
            report(f"{_complaint(pointer, 'paths')}, so its rule is not used")
        if self._keyed:
            raise CommandError(f"{_complaint(self._keyed[0], 'keyed')}; correct it, or take it out")


def _complaint(pattern: Pointer, option: str) -> str:
    return (
        f'--options: {quoted(spell(pattern))} in "{option}" meets no array in the patch '
        "or in any selected row"
    )
