"""Workers share out the examples, compile nothing twice, and leave nothing behind when they are stopped."""

import contextlib
import multiprocessing
import os
import time
from pathlib import Path
from typing import NamedTuple

import numba
import pytest
from numba.core import event

from heston_xl.cli import parallel_compilation
from heston_xl.cli.compilation_notices import announcing_compilation
from heston_xl.cli.main import main
from heston_xl.cli.parallel_compilation import finished
from heston_xl.hosts import warm_up
from heston_xl.numerics import code_cache
from heston_xl.numerics.jit import compiled


@compiled
def shared(x):
    return 2.0 * x


@compiled
def first(x):
    return shared(x) + 1.0


@compiled
def second(x):
    return shared(x) + 2.0


class Job(NamedTuple):
    """It stands in for an example, and leaves a file in `folder` for each function that it compiles."""

    name: str
    folder: Path

    def run(self):
        if self.name == "fails":
            raise ValueError
        if self.name == "never ends":
            time.sleep(600)
        (self.folder / f"{self.name}.ready").touch()
        deadline = time.monotonic() + 60
        while len([*self.folder.glob("*.ready")]) < 2 and time.monotonic() < deadline:  # So that the two collide
            time.sleep(0.001)
        with event.install_recorder("numba:compile") as recorded:
            try:
                assert globals()[self.name](1.0) == {"first": 3.0, "second": 4.0}[self.name]
            finally:
                for _, each in recorded.buffer:
                    if each.data["dispatcher"].signatures:  # One that was set aside has none.
                        (self.folder / f"{each.data['dispatcher'].__name__}.{os.getpid()}.compiled").touch()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty folder, for this process and for its workers."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(code_cache, "used", set())
    code_cache.cache_folder().mkdir(parents=True)
    return code_cache.cache_folder()


def test_a_function_that_two_examples_need_is_compiled_once(cache, tmp_path):
    jobs = [Job(name, tmp_path) for name in ("first", "second", "fails")]
    assert set(finished(jobs, 2)) - {None} == set(jobs[:2])
    assert sorted(path.name.split(".")[0] for path in tmp_path.glob("*.compiled")) == ["first", "second", "shared"]
    assert set(cache.iterdir()) == code_cache.used
    assert len(code_cache.used) == 3


def test_stopping_ends_the_workers_and_removes_the_claims(cache, tmp_path):
    others = set(multiprocessing.active_children())
    with contextlib.closing(finished([Job("never ends", tmp_path)], 1)) as results:
        while not (workers := set(multiprocessing.active_children()) - others):
            assert next(results) is None
    assert not any(worker.is_alive() for worker in workers)
    assert not list(cache.iterdir())


def test_what_the_workers_leave_is_run_by_the_command(cache, monkeypatch, capsys):
    ran_here = []
    monkeypatch.setattr(parallel_compilation, "finished", lambda examples, _: (each for each in [None, *examples[1:]]))
    monkeypatch.setattr(warm_up.WarmUpCall, "run", lambda example: ran_here.append(example))
    monkeypatch.setattr("heston_xl.api.european.price", lambda *_: None)
    monkeypatch.setattr(warm_up, "is_complete", lambda: True)
    assert main(["compile"]) == 0
    assert ran_here == [("aaCalibrateOptions_Heston", 0)]
    lines = capsys.readouterr().out.splitlines()
    assert lines[1] == f"  1 of {len(lines) - 2}: aaOption_Heston_eu_p"
    assert lines[-2:] == ["  aaCalibrateOptions_Heston", "Done."]


def test_a_cache_that_cannot_be_written_is_reported_before_any_work(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(parallel_compilation, "finished", None)
    assert main(["compile"]) == 2
    assert "cannot be written" in capsys.readouterr().err


def test_each_engine_is_announced_once(capsys):
    def kernel(x):
        return x

    kernel.__module__ = "heston_xl.engines.pde.any_module"
    with announcing_compilation():
        numba.njit(lambda: 1)()
        assert capsys.readouterr().err == ""
        numba.njit(kernel)(1)
        numba.njit(kernel)(1.0)
    assert capsys.readouterr().err.count("compiling the grid") == 1
