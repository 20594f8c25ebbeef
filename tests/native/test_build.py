"""The build hook, also on simulated systems, and the advice for an install that has no C."""

import os
import platform
import runpy
import shutil
import subprocess
import sysconfig
import zipfile
from pathlib import Path

import pytest
from calling import python
from cross_build import build_wheel
from pages import ROOT
from platforms import posix_only


def hook():
    return runpy.run_path(str(ROOT / "hatch_build.py"))


@pytest.fixture
def hook_on(monkeypatch):
    """The hook as it is on another system, where /usr/bin has the compilers."""

    def hook_on(system, machine="arm64", macos="14.2", developer_tools=ROOT):
        def xcode_select(command, **_):
            if developer_tools is None:
                raise subprocess.CalledProcessError(2, command)
            return os.fsencode(developer_tools) + b"\n"

        monkeypatch.delenv("CC", raising=False)
        monkeypatch.setattr(sysconfig, "get_platform", lambda: system)
        monkeypatch.setattr(platform, "machine", lambda: machine)
        monkeypatch.setattr(platform, "mac_ver", lambda: (macos, ("", "", ""), machine))
        monkeypatch.setattr(shutil, "which", "/usr/bin/{}".format)
        monkeypatch.setattr(subprocess, "check_output", xcode_select)
        return hook()

    return hook_on


@pytest.mark.parametrize(
    ("system", "machine", "tag"),
    [
        ("macosx-14.2-arm64", "arm64", "macosx_14_0_arm64"),
        ("macosx-11-universal2", "arm64", "macosx_11_0_arm64"),
        ("macosx-10.13-universal2", "arm64", "macosx_11_0_arm64"),
        ("macosx-10.13-universal2", "x86_64", "macosx_10_13_x86_64"),
        ("macosx-10.9-x86_64", "arm64", "macosx_10_9_x86_64"),
        ("linux-x86_64", "x86_64", "linux_x86_64"),
        ("freebsd-14.1-RELEASE-amd64", "amd64", "freebsd_14_1_RELEASE_amd64"),
        ("win-amd64", "ARM64", "win_amd64"),
        ("win32", "AMD64", "win32"),
    ],
)
def test_the_platform_tag(hook_on, system, machine, tag):
    assert hook_on(system, machine)["TARGET"].tag == tag


@pytest.mark.parametrize(
    ("system", "developer_tools", "ending"),
    [
        ("macosx-10.13-universal2", ROOT, "/usr/bin/cc -arch arm64 -mmacosx-version-min=11.0"),
        ("macosx-10.9-x86_64", ROOT, "/usr/bin/cc -arch x86_64 -mmacosx-version-min=10.9"),
        ("macosx-10.13-universal2", None, "-target aarch64-macos.11.0"),
        ("macosx-14.2-arm64", ROOT / "removed", "-target aarch64-macos.14.0"),
        ("linux-x86_64", None, "/usr/bin/cc"),
        ("win-amd64", None, "-target x86_64-windows-gnu"),
        ("win-arm64", None, "-target aarch64-windows-gnu"),
    ],
)
def test_the_compiler_builds_what_the_tag_says(hook_on, system, developer_tools, ending):
    build = hook_on(system, developer_tools=developer_tools)
    assert " ".join(build["compiler"]()).endswith(ending)
    assert build["needs_zig"]() == ending.startswith("-target")


def test_zig_is_not_asked_for_where_it_has_no_wheel(hook_on):
    build = hook_on("macosx-11.0-arm64", macos="11.7", developer_tools=None)
    assert not build["needs_zig"]()
    with pytest.raises(build["BuildFailed"], match="no C compiler"):
        build["compiler"]()


def test_a_failed_build_still_makes_a_wheel(tmp_path):
    wheel = build_wheel("win-amd64", str(tmp_path / "no headers"), tmp_path)
    note = zipfile.Path(wheel, "sqlite_mergepatch/native/build_failure.txt").read_text("utf-8")
    assert wheel.name.endswith("py3-none-any.whl") and "Python.h was missing" in note


@posix_only
def test_the_c_compiles_for_windows(tmp_path, monkeypatch):
    if not (prefix := os.environ.get("MERGEPATCH_WINDOWS_PYTHON")):
        pytest.skip("MERGEPATCH_WINDOWS_PYTHON does not name the folder of a Windows Python")
    monkeypatch.setenv("CFLAGS", "-Werror")
    wheel = build_wheel("win-amd64", f"{prefix}/include", tmp_path)
    assert wheel.name.endswith("cp311-abi3-win_amd64.whl")
    with zipfile.ZipFile(wheel) as files:
        built = [name for name in files.namelist() if name.endswith((".pyd", ".so"))]
        assert sorted(built) == sorted(f"{module}.pyd" for module in hook()["MODULES"].values())
        for name in built:
            content = files.read(name)
            assert b"python3.dll" in content and f"PyInit_{Path(name).stem}".encode() in content


def test_a_free_threaded_python_builds_nothing(monkeypatch, tmp_path):
    monkeypatch.setitem(sysconfig.get_config_vars(), "Py_GIL_DISABLED", 1)
    build = hook()
    with pytest.raises(build["BuildFailed"], match="free-threaded"):
        build["compile_library"](tmp_path / "a.c", tmp_path / "a.so")


def test_a_free_threaded_python_is_not_sent_for_a_compiler():
    script = """
        import sys, sysconfig
        sys.modules["sqlite_mergepatch.native._binding"] = None
        sysconfig.get_config_vars()["Py_GIL_DISABLED"] = 1
        from sqlite_mergepatch import native
        print(native.obstacle())
    """
    output = python(script, SQLITE_MERGEPATCH_PORTABLE="0")[1]
    assert "use a Python that has the GIL" in output and "compiler" not in output
