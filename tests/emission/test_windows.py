"""What can be shown of Windows and macOS from Linux: Wine runs the C, and Zig links it."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import tubegen as tg
from helpers.cross import arm, need, run
from plants.cart import cart
from tubegen._emission import toolchain
from tubegen._verification.target import check_target
from tubegen_bindings._loading import library_places

MINGW = "x86_64-w64-mingw32-gcc"


def test_a_windows_path_keeps_its_backslashes(monkeypatch):
    monkeypatch.setattr(toolchain, "_is_windows", lambda: True)
    given = r'"C:\Program Files\LLVM\clang.exe" -IC:\Users\O' + "'Neil"
    assert toolchain.split_command(given) == [
        r"C:\Program Files\LLVM\clang.exe",
        r"-IC:\Users\O'Neil",
    ]


def test_microsofts_compiler_is_refused_with_advice(monkeypatch):
    monkeypatch.setenv("CC", "cl.exe")
    with pytest.raises(tg.BuildError, match="'compiler' extra"):
        toolchain.host_compiler(tuned=False)


def test_the_library_of_a_multi_config_build_is_found(tmp_path):
    (library := tmp_path / "build" / "Release" / "a_python.so").parent.mkdir(parents=True)
    library.touch()
    assert library in library_places(tmp_path, "a")


def test_a_library_that_is_loaded_as_on_windows_leaves_its_folder_free(tmp_path, monkeypatch):
    folder = shutil.copytree(tg.build(cart()).directory, tmp_path / "a")
    expected = tg.build(cart()).step([0, 0.5]).u
    monkeypatch.setattr("tubegen_bindings._loading.sys", type("Windows", (), {"platform": "win32"}))
    controller = tg.load(folder)
    assert str(folder) not in Path("/proc/self/maps").read_text()
    np.testing.assert_array_equal(controller.step([0, 0.5]).u, expected)


@pytest.fixture
def wine(tmp_path, monkeypatch):
    tools = {"wine": "wine, wine64", MINGW: "gcc-mingw-w64-x86-64"}
    need([f"{tool} (Debian: {tools[tool]})" for tool in tools if not shutil.which(tool)])
    monkeypatch.setenv("WINEPREFIX", str(tmp_path / "wine"))
    monkeypatch.setenv("WINEDEBUG", "-all")
    run("wine", "wineboot")


@pytest.mark.slow
def test_a_mingw_build_tests_itself_and_flies_under_wine(wine, tmp_path):
    (toolchain := tmp_path / "mingw.cmake").write_text(
        f"set(CMAKE_SYSTEM_NAME Windows)\nset(CMAKE_C_COMPILER {MINGW})\n"
    )
    checks = check_target(arm(), "host", toolchain=toolchain, emulator="wine")
    assert len(checks) > 1 and [check.detail for check in checks if not check.passed] == []


@pytest.mark.slow
def test_zig_builds_for_windows_and_links_for_macos(wine, tmp_path):
    folder = tg.generate(cart(), tmp_path / "cart")
    sources = [*(folder / "sources.txt").read_text().split(), *folder.glob("selftest/*.c")]
    zig = sys.executable, "-m", "ziglang", "cc", "-O1", "-DCART_SELFTEST_MAIN", *sources
    run(*zig, "-target", "x86_64-windows-gnu", "-o", "a.exe", cwd=folder)
    assert "passed" in run("wine", folder / "a.exe").lower()
    run(*zig, "-target", "aarch64-macos", "-o", "a.out", cwd=folder)
    assert (folder / "a.out").read_bytes()[:4] == b"\xcf\xfa\xed\xfe"
