"""The `sqlite-mergepatch` command: APSW's shell, or `migrate`."""

import io
import os
import sys

import apsw

from . import migrate_command, shell_command
from .terminal import CommandError, report


def main() -> int:
    arguments = sys.argv[1:]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Whatever the locale, a dump must be whole.
    try:
        if arguments[:1] == ["migrate"]:
            status = migrate_command.main(arguments[1:])
        else:
            status = shell_command.main(arguments)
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
