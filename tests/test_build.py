"""The build hook, and the advice for an install that has no C."""

import runpy
import sysconfig

import pytest
from helpers import ROOT, python


def hook():
    return runpy.run_path(ROOT / "hatch_build.py")


@pytest.mark.parametrize(
    ("system", "tag"),
    [
        ("macosx-14.2-arm64", "macosx_14_0_arm64"),
        ("macosx-11-universal2", "macosx_11_0_universal2"),
        ("macosx-10.9-x86_64", "macosx_10_9_x86_64"),
        ("linux-x86_64", "linux_x86_64"),
    ],
)
def test_the_platform_tag(system, tag):
    assert hook()["platform_tag"](system) == tag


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
