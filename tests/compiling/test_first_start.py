"""A process that lacks a compiled kernel goes on deciding, says so, and has the cache mended.

Compiling everything takes a minute, so most tests start from a full cache that lacks one small kernel.
"""

import os
import shutil
import subprocess
import sys
import time

import pytest

from leasestream.kernels import all_kernels, loader
from leasestream.kernels.cache import Cache
from leasestream.policies.kernels import compile_kernels
from tests.services.server import TIMEOUT_SECONDS

START = """
import sys, time
from leasestream.kernels import all_kernels, loader
from tests.worlds import World, decide

world = World(1, arrivals=10)
[kernel] = [it for it in all_kernels if it.plain.__name__ == "_pick_by_rule"]
first = decide(world.catalog, world.events, "nearest")

def is_compiled_after_a_run():
    assert decide(world.catalog, world.events, "nearest") == first
    return kernel.run != kernel._interpret
"""
ONE_RUN = "loader.start(); print(is_compiled_after_a_run())"
UNTIL_COMPILED = """
loader.start()
print(is_compiled_after_a_run())
while not is_compiled_after_a_run():
    time.sleep(0.2)
print("missed" if kernel.machine_code(()).dispatcher.stats.cache_misses else "loaded")
"""


def python(folder, *arguments):
    environment = os.environ | {"LEASESTREAM_CACHE_DIR": str(folder)}
    return subprocess.run(
        [sys.executable, *arguments],
        env=environment,
        capture_output=True,
        text=True,
        timeout=TIMEOUT_SECONDS,
    )


def run(folder, program):
    """The words that the program prints, and the lines of its standard error."""
    result = python(folder, "-c", START + program)
    assert result.returncode == 0, result.stderr
    return result.stdout.split(), result.stderr.splitlines()


@pytest.fixture
def entry(tmp_path):
    """The file of one small kernel, in a copy of a full cache."""
    compile_kernels()
    for kernel in all_kernels:
        shutil.copy(loader.cache.folder / f"{kernel.machine_code(()).key}.nbc", tmp_path)
    [path] = tmp_path.glob("_pick_by_rule-*")
    return path


@pytest.fixture
def unwritable(tmp_path):
    """A folder that not even root can make."""
    (tmp_path / "file").touch()
    return tmp_path / "file" / "cache"


def test_a_short_run_neither_imports_numba_nor_writes_a_cache(tmp_path):
    assert run(tmp_path, "print(len(first) > 10, 'numba' in sys.modules)") == (["True", "False"], [])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda it: it[:-1], lambda it: it[::-1], lambda it: it[:90] + bytes(9) + it[99:]],
    ids=["emptied", "truncated", "garbage", "hole"],
)
def test_a_damaged_file_is_a_miss(tmp_path, damage):
    cache = Cache(str(tmp_path))
    cache.write("key", b"code" * 50)
    assert cache.read("key") == b"code" * 50
    [path] = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cache.read("key") is None


@pytest.mark.slow
def test_a_long_run_loads_a_full_cache_by_itself_and_says_nothing(entry):
    program = "while not is_compiled_after_a_run(): pass"
    assert run(entry.parent, program) == ([], [])


@pytest.mark.slow
def test_events_are_decided_while_another_process_mends_the_cache(entry):
    entry.write_bytes(b"")
    words, [note] = run(entry.parent, UNTIL_COMPILED)
    assert words == ["False", "loaded"]
    assert "running slowly until the policies are compiled" in note


@pytest.mark.slow
def test_the_compile_process_finishes_after_its_parent_has_ended(entry):
    entry.unlink()
    assert run(entry.parent, ONE_RUN)[0] == ["False"]
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not entry.exists() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert run(entry.parent, ONE_RUN) == (["True"], [])


def test_no_second_compile_process_is_started_while_one_is_at_work(tmp_path):
    with Cache(str(tmp_path)).lock(timeout=0) as is_free:
        words, [note] = run(tmp_path, ONE_RUN + "; print(loader._process)")
    assert (is_free, words) == (True, ["False", "None"])
    assert "running slowly until" in note


def test_a_cache_that_cannot_be_written_is_named_and_a_temporary_one_is_used(unwritable):
    program = ONE_RUN + "; print(loader._process.args[-1], loader.cache.folder); loader._process.kill()"
    [_, command, temporary], [note] = run(unwritable, program)
    assert f"{unwritable} cannot be written (Not a directory); set LEASESTREAM_CACHE_DIR" in note
    assert command == "compile"
    assert not os.path.exists(temporary)


@pytest.mark.parametrize("obstacle", ["sys.executable = 'missing/python'", "sys.modules['numba'] = None"])
def test_where_nothing_can_be_compiled_the_run_goes_on_and_says_so(tmp_path, obstacle):
    words, [note] = run(tmp_path, f"{obstacle}; {ONE_RUN}")
    assert words == ["False"]
    assert note.endswith("; run `leasestream compile`")


@pytest.mark.slow
def test_the_command_compiles_only_what_is_missing_or_damaged(entry):
    entry.write_bytes(entry.read_bytes()[:1000])
    result = python(entry.parent, "-m", "leasestream", "compile")
    assert (result.returncode, result.stdout) == (0, "")
    assert result.stderr == f"{len(all_kernels)} kernels in {entry.parent}, 1 of them new\n"
    assert Cache(str(entry.parent)).read(entry.stem)


@pytest.mark.slow
def test_the_command_fails_if_the_cache_cannot_be_written(unwritable):
    result = python(unwritable, "-m", "leasestream", "compile")
    [line] = result.stderr.splitlines()
    assert result.returncode == 1
    assert line.startswith(f"error: the kernel cache {unwritable} cannot be written")
