"""Finding the row that breaks a foreign key. SQLite says only, at the end, that some row did."""

from typing import Any

import apsw


class ForeignKeys:
    """Reads SQLite's count of violations between rows, and notes the row that made it positive.

    That row is only a suspect until the end, because a later row may resolve its violation.
    """

    def __init__(self, db: apsw.Connection) -> None:
        self.db = db
        self._written: tuple[Any, ...] = ()
        self._suspect: tuple[Any, ...] | None = None
        self._is_violated = False
        db.pragma("defer_foreign_keys", True)  # SQLite reports only deferred violations.

    @staticmethod
    def exist(db: apsw.Connection) -> bool:
        query = "SELECT 1 FROM sqlite_schema, pragma_foreign_key_list(name) WHERE type = 'table'"
        return bool(db.execute(query).get)

    def before_writing(self, key: tuple[Any, ...]) -> None:
        is_violated = bool(self.db.status(apsw.SQLITE_DBSTATUS_DEFERRED_FKS)[0])
        if is_violated and not self._is_violated:
            self._suspect = self._written
        self._written, self._is_violated = key, is_violated

    def culprit(self) -> tuple[Any, ...] | None:
        """The key of the row to blame, or None if no foreign key is broken."""
        self.before_writing(())
        if self._suspect is None or self._is_violated:
            return self._suspect
        # The count is back at zero. But mending a row that was already an orphan lowers it too,
        # and that could hide a new orphan.
        has_orphans = self.db.execute("SELECT 1 FROM pragma_foreign_key_check LIMIT 1").get
        return self._suspect if has_orphans else None
