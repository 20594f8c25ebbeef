"""A second copy of the package that cannot import the C reader, as after a failed build.

It shares no cache with the first. The reader's oracle and the benchmark compare the two.
"""

import sys
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location

import sqlite_mergepatch

_NAME = "sqlite_mergepatch_without_c"


@cache
def package_without_c():
    spec = spec_from_file_location(_NAME, sqlite_mergepatch.__file__)
    package = sys.modules[_NAME] = module_from_spec(spec)
    sys.modules[f"{_NAME}.engine._reader"] = None
    spec.loader.exec_module(package)
    return package
