"""The package leaves the user's process as it was, and gives the same numbers however it is compiled."""

import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest
from numba.experimental import jitclass
from threadpoolctl import ThreadpoolController

import kernel_results
from bdris_solvers import upper_bound
from bdris_solvers._numerics import one_blas_thread
from support import ROOT, random_problem

WAYS = {"fast": {"BDRIS_PLAIN_NUMBA": "0"}, "plain": {"BDRIS_PLAIN_NUMBA": "1"}}


def python(*arguments, **variables):
    run = subprocess.run(
        [sys.executable, "-B", *arguments], env=os.environ | variables, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run


def test_the_users_own_numba_code_compiles():
    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self):
            self.count = 3

    without_a_module = eval("lambda x: 2 * x", {})
    assert Counter().count == 3 and numba.njit(without_a_module)(2) == 4


def test_without_compiling_the_results_are_the_same():
    run = python("-W", "error::RuntimeWarning", kernel_results.__file__, NUMBA_DISABLE_JIT="1")
    kernel_results.assert_same(json.loads(run.stdout), kernel_results.results())


def test_an_untested_numba_gets_plain_kernels_and_one_notice():
    code = """
import sys, numba, numpy
numba.__version__ = "0.999.0"
from bdris_solvers._numerics import adjoint, to_unit_norm
import bdris_env
A = numpy.array([[3, 4j]])
assert to_unit_norm(A) and numpy.allclose(adjoint(A), [[0.6], [-0.8j]])
assert not [name for name in sys.modules if "_numerics.fast" in name]
"""
    [notice] = python("-c", code, **WAYS["fast"]).stderr.splitlines()
    assert "not tested with Numba 0.999.0" in notice


def test_only_the_fast_folder_uses_numbas_private_parts():
    for package in ("solvers", "bdris_env", "agents"):
        for path in (ROOT / package).rglob("*.py"):
            source = path.read_text(encoding="utf-8")
            assert path.parent.name == "fast" or not ("numba.core" in source or "llvmlite" in source), path


@pytest.mark.skipif(os.name != "posix", reason="a limit on file sizes stands in for a full disk")
@pytest.mark.parametrize("way", WAYS)
def test_no_edit_or_failed_write_leaves_old_code_in_the_cache(way):
    def result(first=""):
        code = f"from mine.outer import outer\n{first}\nprint(outer())"
        printed = python("-c", code, NUMBA_DEBUG_CACHE="1", **WAYS[way]).stdout
        return int(printed.split()[-1]), "data loaded" in printed

    header = "from bdris_solvers._numerics import kernel\n"
    Path("mine").mkdir()
    Path("mine/__init__.py").touch()
    Path("mine/outer.py").write_text(
        f"{header}from .inner import inner\n@kernel\ndef outer(): return inner()"
    )
    Path("mine/inner.py").write_text(f"{header}@kernel\ndef inner(): return 1")
    assert [result(), result()] == [(1, False), (1, True)]
    Path("mine/inner.py").write_text(f"{header}@kernel\ndef inner(): return 2")
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"  # an index fits
    assert [result(full_disk), result()] == [(2, False), (2, False)]


@pytest.mark.parametrize("way", WAYS)
def test_a_damaged_cache_is_written_anew(way):
    Path("one.py").write_text(
        "from bdris_solvers._numerics import kernel\n@kernel\ndef twice(x): return 2 * x"
    )

    def result():
        variables = WAYS[way] | {"NUMBA_CACHE_DIR": "cache", "NUMBA_DEBUG_CACHE": "1"}
        printed = python("-c", "import one; print(one.twice(2))", **variables).stdout
        return int(printed.split()[-1]), "data loaded" in printed

    assert result() == (4, False)
    for kept_bytes, pattern in ((0, "*.nbc"), (100, "*.nb?")):
        for path in Path("cache").rglob(pattern):
            path.write_bytes(path.read_bytes()[:kept_bytes])
        assert result() == (4, False)
    assert result() == (4, True)


LOOPS = """
from bdris_solvers._numerics import expect_work, kernel

@kernel
def triangle(n):
    total = 0
    for i in range(n + 1):
        total += i
    return total

@kernel
def twice(n):
    return 2 * triangle(n)

@kernel
def thrice(n):
    return 3 * triangle(n)

def rehearsal():
    twice(3)
"""
FRESH = WAYS["fast"] | {"NUMBA_CACHE_DIR": "cache", "NUMBA_DEBUG_CACHE": "1"}


def test_a_kernel_is_compiled_once_for_all_callers_and_a_caller_needs_no_file_but_its_own():
    Path("loops.py").write_text(LOOPS)
    assert python("-c", "import loops; print(loops.twice(4))", **FRESH).stdout.split() == ["20"]
    printed = python("-c", "import loops; print(loops.thrice(4))", **FRESH).stdout
    assert printed.split()[-1] == "30" and "loops.triangle" in printed
    [own] = Path("cache").rglob("loops.triangle*")
    own.unlink()
    run = python("-c", "import loops; print(loops.twice(4), loops.thrice(4))", **FRESH)
    assert run.stdout.split()[-2:] == ["20", "30"] and "compiling" not in run.stderr


@pytest.mark.skipif(len(getattr(os, "sched_getaffinity", lambda _: ())(0)) < 2, reason="it needs two cores")
@pytest.mark.parametrize("switch", ["1", "0"])
def test_a_helper_compiles_what_is_rehearsed_unless_it_is_turned_off(switch):
    Path("loops.py").write_text(LOOPS)
    code = """
import loops
from bdris_solvers._numerics.fast import second_core
loops.expect_work("twice", loops.rehearsal)
loops.triangle(2)
print([helper.wait(120) for helper in second_core._helpers])
"""
    ended = python("-c", code, **FRESH, BDRIS_COMPILE_AHEAD=switch).stdout.split()[-1]
    later = python("-c", "import loops; print(loops.twice(4))", **FRESH)
    assert later.stdout.split()[-1] == "20"
    assert (ended, "compiling" in later.stderr) == {"1": ("[0]", False), "0": ("[]", True)}[switch]


def test_a_first_step_with_a_helper_gives_the_same_bits_and_leaves_nothing_behind():
    code = """
import gc, gymnasium, bdris_env
from bdris_solvers._numerics.fast import second_core
env = gymnasium.make("BDRIS-Mobile-v1")
env.reset(seed=0)
assert gc.isenabled()
print(env.step([0.3] * 40)[1].hex(), *(helper.pid for helper in second_core._helpers))
"""
    variables = WAYS["fast"] | {"BDRIS_COMPILE_AHEAD": "1"}
    reward, *helpers = python("-c", code, NUMBA_CACHE_DIR="cache", **variables).stdout.split()
    assert python("-c", code, NUMBA_CACHE_DIR="cache", **variables).stdout.split() == [
        reward
    ]  # no helper now
    assert python("-c", code, **WAYS["fast"]).stdout.split() == [reward]
    assert not any(Path("/proc", helper).exists() for helper in helpers)


@pytest.fixture
def blas():
    """With two threads, and under no thread's control."""
    controller = ThreadpoolController().select(user_api="blas")
    before = max(each["num_threads"] for each in controller.info())
    in_a_thread(controller.limit, limits=2)
    yield controller
    in_a_thread(controller.limit, limits=before)


def in_a_thread(function, **arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, **arguments).result()


def counts(blas):
    return {each["num_threads"] for each in blas.info()}


def test_other_threads_can_still_limit_blas(blas):
    upper_bound(random_problem(0))
    assert counts(blas) == {2}
    in_a_thread(blas.limit, limits=1)
    assert counts(blas) == {1}


def test_our_limit_holds_in_any_thread_until_the_last_call_ends(blas):
    entered, leave = threading.Event(), threading.Event()

    @one_blas_thread
    def long_call():
        entered.set()
        leave.wait(60)

    with blas.limit(limits=2), ThreadPoolExecutor(1) as pool:  # the user's thread has control
        with one_blas_thread:
            pool.submit(long_call)
            entered.wait(60)
        during = counts(blas)
        leave.set()
        pool.shutdown()
        assert during == {1} and counts(blas) == {2}


def test_a_limit_that_the_user_sets_during_a_call_stays(blas):
    with one_blas_thread:
        in_a_thread(blas.limit, limits=3)
    assert counts(blas) == {3}
