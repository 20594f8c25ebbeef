"""Compiles the C. If that fails the package still installs, and says why when it is used."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Both Python modules are built with every file of this folder.
SHAPES = "sqlite_mergepatch/engine/c"
MODULES = {
    ("sqlite_mergepatch/engine/_reader.c", SHAPES): "sqlite_mergepatch/engine/_reader",
    (
        "sqlite_mergepatch/native/binding.c",
        "sqlite_mergepatch/native/by_shape.c",
        "sqlite_mergepatch/native/calling.c",
        SHAPES,
    ): "sqlite_mergepatch/native/_binding",
}
LOADER = {("sqlite_mergepatch/native/loader.c",): "sqlite_mergepatch/native/mergepatch.so"}
FAILURE_NOTE = "sqlite_mergepatch/native/build_failure.txt"
# The loader finds its Python from the site-packages that it is in. An editable install is in none,
# so we write that Python's path into this file.
INTERPRETER_NOTE = "sqlite_mergepatch/native/interpreter.txt"

HEADERS = Path(sysconfig.get_path("include"))
FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))

# Zig's names for the processors that it has a wheel for, by the names that Python gives them.
ZIG_MACHINES = {"x86_64": "x86_64", "amd64": "x86_64", "aarch64": "aarch64", "arm64": "aarch64"}
OLDEST_MACOS_FOR_ZIG = 12


class BuildFailed(Exception):
    pass


class Target(NamedTuple):
    """What we build for. The compiler's flags and the wheel's tag both follow it, so they agree."""

    system: str
    machine: str
    version: str = ""

    @property
    def tag(self) -> str:
        return "_".join(filter(None, [self.system, self.version, self.machine])).replace(".", "_")


def find_target(python_platform: str) -> Target:
    """The target for a value of sysconfig.get_platform()."""
    if python_platform == "win32":
        return Target("win32", "")
    system, _, rest = python_platform.partition("-")
    if system != "macosx":
        return Target(system, rest.replace("-", "_"))
    version, machine = rest.split("-")
    if machine not in ("arm64", "x86_64"):  # This Python holds several, and we compile only one.
        machine = platform.machine()
    # Installers accept no ARM tag before macOS 11, and from 11 on only a minor version of 0.
    major = max(int(version.partition(".")[0]), 11 if machine == "arm64" else 10)
    return Target(system, machine, f"{major}.0" if major >= 11 else version)


TARGET = find_target(sysconfig.get_platform())
WINDOWS = TARGET.system in ("win", "win32")
MACOS = TARGET.system == "macosx"


def libraries() -> dict[tuple[str, ...], str]:
    """Some C files or folders of them, and the library that they become."""
    suffix = ".pyd" if WINDOWS else ".abi3.so"
    modules = {sources: module + suffix for sources, module in MODULES.items()}
    return modules if WINDOWS else modules | LOADER


def system_compiler() -> list[str]:
    if WINDOWS:  # Its usual compiler takes other flags, and lacks the built-ins that we use.
        return []
    found = filter(None, map(shutil.which, ["cc", "gcc", "clang"]))
    working = (path for path in found if not is_apple_stub(path))
    return shlex.split(os.environ.get("CC", "")) or list(working)[:1]


def is_apple_stub(compiler: str) -> bool:
    """Without the developer tools, Apple's compilers only open a dialog that offers those."""
    if not MACOS or not compiler.startswith("/usr/bin/"):
        return False
    try:
        tools = subprocess.check_output(["xcode-select", "-p"], stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return True
    return not os.path.isdir(tools.strip())


def needs_zig() -> bool:
    """Ask for Zig only on systems that it has a wheel for, or the whole install would fail."""
    if MACOS:
        has_wheel = int(platform.mac_ver()[0].partition(".")[0]) >= OLDEST_MACOS_FOR_ZIG
    else:
        has_wheel = TARGET.system in ("linux", "win") and TARGET.machine in ZIG_MACHINES
    can_build = (HEADERS / "Python.h").exists() and not FREE_THREADED
    return has_wheel and can_build and not system_compiler()


def compiler() -> list[str]:
    """The compiler, with the flags that aim it at the target."""
    if needs_zig():
        # Zig would otherwise tune for this very processor, and this very version of macOS.
        zig = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-g0"]
        system = "windows-gnu" if WINDOWS else f"macos.{TARGET.version}" if MACOS else ""
        return [*zig, "-target", f"{ZIG_MACHINES[TARGET.machine]}-{system}"] if system else zig
    found = system_compiler()
    if not found:
        raise BuildFailed("it needs a 64-bit Python" if WINDOWS else "there was no C compiler")
    if MACOS:
        found += ["-arch", TARGET.machine, f"-mmacosx-version-min={TARGET.version}"]
    return found


def flags() -> list[str]:
    common = ["-shared", "-O3", "-Wall", "-Wextra", f"-I{HEADERS}"]
    if WINDOWS:  # python3.dll forwards to whichever Python is running.
        return [*common, f"-L{HEADERS.parent / 'libs'}", "-lpython3"]
    linking = {"macosx": ["-undefined", "dynamic_lookup"], "linux": ["-pthread", "-ldl"]}
    return [*common, "-fPIC", "-fvisibility=hidden", *linking.get(TARGET.system, [])]


def compile_library(sources: Iterable[Path], library: Path) -> None:
    if FREE_THREADED:
        raise BuildFailed("a free-threaded Python cannot load it; use a Python that has the GIL")
    if not (HEADERS / "Python.h").exists():
        raise BuildFailed("Python.h was missing: on Debian it is in python3-dev")
    files = [file for path in sources for file in sorted(path.glob("*.c")) or [path]]
    command = [*compiler(), *files, *flags(), *shlex.split(os.environ.get("CFLAGS", ""))]
    environment = {"ZIG_GLOBAL_CACHE_DIR": str(library.parent / "zig"), **os.environ}
    try:
        done = subprocess.run(
            [*command, "-o", library], capture_output=True, env=environment, errors="replace"
        )
    except OSError as error:
        raise BuildFailed(f"{command[0]} did not start: {error.strerror}") from None
    print(done.stderr, end="", file=sys.stderr)
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "error" in line]
        name = "Zig" if "ziglang" in command else command[0]
        raise BuildFailed(errors[0] if errors else f"{name} exited with {done.returncode}")


class Hook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return ["ziglang>=0.13"] if needs_zig() else []

    def initialize(self, version: str, build_data: dict) -> None:
        # On Windows, a virus scanner may still hold a file that we have just made.
        self.scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        root, scratch = Path(self.root), Path(self.scratch.name)
        made = {path: scratch / Path(path).name for path in libraries().values()}
        try:
            for sources, library in libraries().items():
                compile_library([root / source for source in sources], made[library])
        except BuildFailed as failure:
            self.app.display_warning(f"Installing without the C binding: {failure}")
            made = {FAILURE_NOTE: scratch / "note"}
            made[FAILURE_NOTE].write_text(str(failure), "utf-8")
        else:
            build_data.update(pure_python=False, tag=f"cp311-abi3-{TARGET.tag}")
        if version != "editable":
            build_data["force_include"].update({str(file): path for path, file in made.items()})
            return
        for path in [*libraries().values(), FAILURE_NOTE]:
            (root / path).unlink(missing_ok=True)
        for path, file in made.items():
            shutil.copy(file, root / path)
        if not WINDOWS:
            (root / INTERPRETER_NOTE).write_bytes(os.fsencode(sys.executable))

    def finalize(self, version: str, build_data: dict, artifact_path: str) -> None:
        self.scratch.cleanup()
