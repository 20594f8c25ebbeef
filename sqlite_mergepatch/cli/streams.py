"""Standard output and standard error, made to behave alike on every system."""

import errno
import io
import os
import stat
import sys
from typing import Any

_OUTPUT_FD = 1


def prepare_streams() -> None:
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:  # The caller has closed it, as with >&- in sh.
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if sys.platform == "win32" and sys.stdout is sys.__stdout__ and _is_pipe(_OUTPUT_FD):
        pipe = _WindowsPipe(_OUTPUT_FD, "w", closefd=False)
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(pipe), "utf-8")
    # Another encoding could not hold every dump, and CR LF for each LF would change its strings.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    # Windows would write redirected messages in a code page that even its console does not use.
    if sys.platform == "win32" and isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def _is_pipe(descriptor: int) -> bool:
    return stat.S_ISFIFO(os.fstat(descriptor).st_mode)


class _WindowsPipe(io.FileIO):
    """Windows reports a write to a closed pipe as an invalid argument."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise
