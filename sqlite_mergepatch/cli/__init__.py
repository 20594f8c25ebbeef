"""The `sqlite-mergepatch` command."""

import apsw.shell

from .. import register


def main() -> int:
    apsw.connection_hooks.append(register)
    apsw.shell.main()
    return 0
