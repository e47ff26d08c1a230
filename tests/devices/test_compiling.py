"""The cache of compiled kernels."""

import multiprocessing
import runpy
import tempfile

import numba
import pytest

from spsa_torch.envs import compiling

SOURCE = """
from spsa_torch.envs.compiling import compiled

@compiled
def twice(x):
    return 2 * x
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "kernel.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "kernel.py"), run_name=__name__)["twice"]


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """Files stand where the folders would be, which stops even root."""
    (tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    compiling._warn_of_no_cache.cache_clear()


def test_without_a_folder_or_a_home_kernels_are_kept_in_a_temporary_one(load, read_only):
    assert load()(4) == 8
    again = load()
    assert again(4) == 8 and again.stats.cache_hits


def test_a_temporary_folder_that_others_can_write_to_is_not_used(load, read_only):
    (folder := compiling._spare_folder()).chmod(0o777)
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        assert load()(4) == 8
    assert not list(folder.iterdir())


def test_a_full_disk_stops_nothing(load, monkeypatch):
    def full(*_):
        raise OSError("no space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert load()(4) == 8


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_of_processes_that_start_at_once_only_one_compiles(load):
    context = multiprocessing.get_context("fork")
    together, results = context.Barrier(3), context.Queue()

    def work():
        twice = load()
        together.wait()
        results.put((twice(4), twice(0.25), sum(twice.stats.cache_misses.values())))

    for _ in range(3):
        context.Process(target=work, daemon=True).start()
    found = [results.get(timeout=200) for _ in range(3)]
    assert {one[:2] for one in found} == {(8, 0.5)} and sum(one[2] for one in found) == 2


def test_a_change_in_a_file_that_is_imported_at_any_depth_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_ROOT", tmp_path)
    (tmp_path / "envs").mkdir()
    (tmp_path / "top.py").write_text("from spsa_torch.envs import (\n    middle,\n)")
    (tmp_path / "envs" / "middle.py").write_text("from spsa_torch.envs.bottom import SIZE")
    digests = set()
    for size in (1, 2, 1):
        (tmp_path / "envs" / "bottom.py").write_text(f"SIZE = {size}")
        digests.add(compiling._digest.__wrapped__(tmp_path / "top.py"))
    assert len(digests) == 2
