"""The loader runs this script to learn how to start the same Python inside its host.

The answer has three fields, separated by NUL: the path of libpython, the executable, and code to
run first. If there is only one field, it is an error message. The answer goes to file descriptor 3,
because a start-up script may print to standard output.
"""

import os
import sys
import sysconfig

_ANSWER_FD = 3

NO_LIBPYTHON = (
    f"{sys.executable} has no shared libpython; install it (apt: libpython3."
    f"{sys.version_info.minor}; dnf: python3-libs; conda: libpython), or use a Python that was "
    "built with --enable-shared, as pyenv's is"
)


def libpython() -> str | None:
    setting = sysconfig.get_config_var
    stem = f"libpython{setting('LDVERSION')}"
    # If Python was moved after it was built, LIBDIR is stale, but its prefix is still right.
    folders = [setting("LIBDIR"), os.path.join(sys.base_prefix, "lib")]
    for folder in filter(None, folders):
        for inner in "", setting("MULTIARCH") or "":
            for name in f"{stem}.so.1.0", f"{stem}.so", f"{stem}.dylib":
                if os.path.isfile(path := os.path.join(folder, inner, name)):
                    return path
    return None


def _answer() -> list[str]:
    if (library := libpython()) is None:
        return [NO_LIBPYTHON]
    # The embedded Python is isolated, so it would miss an install by pip --user or --target.
    path = [*sys.path, os.path.abspath(os.path.join(__file__, "../../.."))]
    return [library, sys.executable, f"import sys; sys.path[:] = {path!a}"]


if __name__ == "__main__":
    with open(_ANSWER_FD, "wb") as pipe:
        pipe.write(os.fsencode("\0".join(_answer())))
