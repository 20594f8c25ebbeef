"""The `sqlite-mergepatch` command: APSW's shell, the real sqlite3, or `migrate`."""

import io
import os
import sys

import apsw

from .terminal import CommandError, report


def main() -> int:
    arguments = sys.argv[1:]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Whatever the locale, a dump must be whole.
    try:
        status = _run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Or Python would complain when it flushes again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141  # As for a program that SIGPIPE ended.
    except KeyboardInterrupt:
        report("interrupted")
        return 130
    except (CommandError, apsw.Error, OSError, UnicodeError) as error:
        report(str(error))
        return 1
    return status


def _run(arguments: list[str]) -> int:
    """Each program is imported only when it is wanted, since that takes most of a short run."""
    if arguments[:1] == ["--sqlite3"]:
        from . import real_sqlite3

        real_sqlite3.main(arguments[1:])
    if arguments[:1] == ["migrate"]:
        from .migrate import command as migrate

        return migrate.main(arguments[1:])
    from .shell import command as shell

    return shell.main(arguments)
