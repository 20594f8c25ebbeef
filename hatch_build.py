"""Compiles the C. If that fails the package still installs, and says why when it is used."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

LIBRARIES = {
    "sqlite_mergepatch/engine/_scan.c": "sqlite_mergepatch/engine/_scan.abi3.so",
    "sqlite_mergepatch/native/binding.c": "sqlite_mergepatch/native/_binding.abi3.so",
    "sqlite_mergepatch/native/loader.c": "sqlite_mergepatch/native/mergepatch.so",
}
FAILURE_NOTE = "sqlite_mergepatch/native/build_failure.txt"
# The loader finds its Python from the site-packages that it is in. An editable install is in none,
# so we write that Python's path into this file.
INTERPRETER_NOTE = "sqlite_mergepatch/native/interpreter.txt"

HEADERS = Path(sysconfig.get_path("include"))
FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))


class BuildFailed(Exception):
    pass


def system_compiler() -> list[str]:
    found = filter(None, map(shutil.which, ["cc", "gcc", "clang"]))
    return shlex.split(os.environ.get("CC", "")) or list(found)[:1]


def needs_zig() -> bool:
    """Ask for Zig only on systems that it has a wheel for, or the whole install would fail."""
    system = sys.platform in ("linux", "darwin")
    machine = platform.machine() in ("x86_64", "aarch64", "arm64")
    can_build = (HEADERS / "Python.h").exists() and not FREE_THREADED
    return system and machine and can_build and not system_compiler()


def platform_tag(system: str) -> str:
    """From macOS 11 on, installers accept only a tag whose minor version is 0."""
    if (mac := re.fullmatch(r"macosx-(\d+)[.\d]*-(.+)", system)) and int(mac[1]) >= 11:
        system = f"macosx-{mac[1]}.0-{mac[2]}"
    return system.replace("-", "_").replace(".", "_")


def compile_library(source: Path, target: Path) -> None:
    if os.name != "posix":
        raise BuildFailed("this is not a POSIX system")
    if FREE_THREADED:
        raise BuildFailed("a free-threaded Python cannot load it; use a Python that has the GIL")
    if not (HEADERS / "Python.h").exists():
        raise BuildFailed("Python.h was missing: on Debian it is in python3-dev")
    # Zig would otherwise tune for this very processor.
    zig = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-g0"]
    compiler = zig if needs_zig() else system_compiler()
    if not compiler:
        raise BuildFailed("there was no C compiler")
    flags = ["-shared", "-fPIC", "-O2", "-fvisibility=hidden", "-Wall", "-Wextra", f"-I{HEADERS}"]
    if sys.platform == "darwin":
        flags += ["-undefined", "dynamic_lookup"]
    elif sys.platform == "linux":
        flags += ["-pthread", "-ldl"]
    flags += shlex.split(os.environ.get("CFLAGS", ""))
    environment = os.environ | {"ZIG_GLOBAL_CACHE_DIR": str(target.parent / "zig")}
    command = [*compiler, source, *flags, "-o", target]
    try:
        done = subprocess.run(command, capture_output=True, env=environment, errors="replace")
    except OSError as error:
        raise BuildFailed(f"{compiler[0]} did not start: {error.strerror}") from None
    print(done.stderr, end="", file=sys.stderr)
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "error" in line]
        raise BuildFailed(errors[0] if errors else f"{compiler[0]} exited with {done.returncode}")


class Hook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return ["ziglang>=0.13"] if needs_zig() else []

    def initialize(self, version: str, build_data: dict) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        root, scratch = Path(self.root), Path(self.scratch.name)
        made = {path: scratch / Path(path).name for path in LIBRARIES.values()}
        try:
            for source, library in LIBRARIES.items():
                compile_library(root / source, made[library])
        except BuildFailed as failure:
            self.app.display_warning(f"Installing without the C binding: {failure}")
            made = {FAILURE_NOTE: scratch / "note"}
            made[FAILURE_NOTE].write_text(str(failure), "utf-8")
        else:
            system = platform_tag(sysconfig.get_platform())
            build_data.update(pure_python=False, tag=f"cp311-abi3-{system}")
        if version != "editable":
            build_data["force_include"].update({str(file): path for path, file in made.items()})
            return
        for path in [*LIBRARIES.values(), FAILURE_NOTE]:
            (root / path).unlink(missing_ok=True)
        for path, file in made.items():
            shutil.copy(file, root / path)
        (root / INTERPRETER_NOTE).write_bytes(os.fsencode(sys.executable))

    def finalize(self, version: str, build_data: dict, artifact_path: str) -> None:
        self.scratch.cleanup()
