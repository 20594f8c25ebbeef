"""A second copy of the package that cannot import the C reader, as after a failed build.

It shares no cache with the first. The reader's oracle and the benchmark compare the two.
"""

import sys
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location

import sqlite_mergepatch


def package_copy(name, init_file, has_c):
    """The package that has this `__init__.py`, imported under another name."""
    spec = spec_from_file_location(name, init_file)
    package = sys.modules[name] = module_from_spec(spec)
    if not has_c:
        sys.modules[f"{name}.engine._reader"] = None
    spec.loader.exec_module(package)
    return package


@cache
def package_without_c():
    return package_copy("sqlite_mergepatch_without_c", sqlite_mergepatch.__file__, has_c=False)
