"""The `sqlite-mergepatch` command: APSW's shell, the real sqlite3, or `migrate`."""

import sys

import apsw

from .streams import prepare_streams
from .terminal import INTERRUPTED, CommandError, discard, report


def main() -> int:
    arguments = sys.argv[1:]
    prepare_streams()
    try:
        try:
            status = _run(arguments)
        except SystemExit:  # --help and --version end this way, with their text still buffered.
            sys.stdout.flush()
            raise
        sys.stdout.flush()
    except BrokenPipeError:
        discard(sys.stdout)
        return 141  # A shell reports this status for a program that SIGPIPE ended.
    except KeyboardInterrupt:
        report("interrupted")
        return INTERRUPTED
    except (CommandError, apsw.Error, OSError, UnicodeError) as error:
        report(str(error))
        return 1
    return status


def _run(arguments: list[str]) -> int:
    """Import only the program that is wanted, because imports take most of a short run."""
    if arguments[:1] == ["--sqlite3"]:
        from . import real_sqlite3

        real_sqlite3.main(arguments[1:])
    if arguments[:1] == ["migrate"]:
        from .migrate import command as migrate

        return migrate.main(arguments[1:])
    from .shell import command as shell

    return shell.main(arguments)
