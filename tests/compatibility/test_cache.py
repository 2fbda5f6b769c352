"""First starts, each in a process of its own."""

import os
import subprocess
import sys

import pytest

from wavepact._jit import cache
from wavepact.propagation import sea_mask

KERNELS = """
from wavepact._jit.compiler import noalloc_kernel

@noalloc_kernel
def twice(x):
    return 2 * x

@noalloc_kernel
def entry(x):
    return twice(x) + twice(1)

print(entry(20), "compiled" if entry.stats.cache_misses else "loaded")
"""


@pytest.fixture
def start(tmp_path):
    (script := tmp_path / "kernels.py").write_text(KERNELS)

    def start(folder, processes=1):
        options = {"env": os.environ | {"WAVEPACT_CACHE": str(folder)}, "stdout": subprocess.PIPE}
        children = [subprocess.Popen([sys.executable, script], **options) for _ in range(processes)]
        return sorted(child.communicate(timeout=120)[0].decode().strip() for child in children)

    return start


@pytest.fixture
def folder(monkeypatch, tmp_path):
    """`cache_folder`, asked afresh, with the temporary files in `tmp_path`."""
    for name in ("WAVEPACT_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file"))
    return cache.cache_folder.__wrapped__


@pytest.mark.slow
def test_one_process_compiles_for_all_and_damage_is_repaired(start, tmp_path):
    assert start(tmp_path / "cache", 2) == ["42 compiled", "42 loaded"]
    assert not list(tmp_path.glob("__pycache__/*.nb?"))
    for path in (tmp_path / "cache/kernels").iterdir():
        path.write_bytes(path.read_bytes()[:40])
    assert start(tmp_path / "cache", 2) == ["42 compiled", "42 loaded"]


def test_kernels_run_where_nothing_can_be_written(start, tmp_path):
    assert start(tmp_path / "kernels.py" / "cache") == ["42 compiled"]


def test_without_a_home_the_cache_is_a_private_temporary_folder(folder, tmp_path):
    spare = folder()
    assert (spare.parent, spare.stat().st_mode & 0o777) == (tmp_path, 0o700)
    spare.chmod(0o777)
    assert folder() != spare


def test_a_damaged_sea_mask_is_made_again(calculator, monkeypatch, tmp_path):
    monkeypatch.setattr(sea_mask, "cache_folder", lambda: tmp_path)
    load, name = sea_mask.load_mask.__wrapped__, calculator.basis.sea.mask
    load(name)
    (path,) = tmp_path.iterdir()
    os.truncate(path, 1_000_000)
    assert (load(name) == calculator.mask).all()
    assert path.stat().st_size > calculator.mask.nbytes


@pytest.mark.slow
def test_a_kernel_is_compiled_again_when_one_that_it_calls_has_changed(start, tmp_path):
    head, _, tail = KERNELS.partition("@noalloc_kernel\ndef entry")
    (tmp_path / "kernels.py").write_text(
        f"from wavepact_callee import noalloc_kernel, twice\n@noalloc_kernel\ndef entry{tail}"
    )
    for factor, expected in ((2, "42 compiled"), (10, "210 compiled")):
        (tmp_path / "wavepact_callee.py").write_text(head.replace("2 * x", f"{factor} * x"))
        assert start(tmp_path / "cache") == [expected]
