"""Runs the real build for another system, which Zig can compile for.

    python tests/support/cross_build.py win-amd64 WINDOWS_PYTHON/include FOLDER

That puts a wheel into FOLDER and prints its path. The tests under wine use such a wheel, because
Zig itself does not run there.
"""

import sys
import sysconfig
from pathlib import Path
from unittest.mock import patch

from hatchling.builders.wheel import WheelBuilder


def build_wheel(python_platform, headers, folder):
    real_path = sysconfig.get_path

    def get_path(name, *arguments, **options):
        return headers if name == "include" else real_path(name, *arguments, **options)

    with (
        patch("sysconfig.get_platform", lambda: python_platform),
        patch("sysconfig.get_path", get_path),
    ):
        builder = WheelBuilder(str(Path(__file__).absolute().parents[2]))
        [wheel] = builder.build(directory=str(folder), versions=["standard"])
    return Path(wheel)


if __name__ == "__main__":
    print(build_wheel(*sys.argv[1:]))
