import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import seiscube

CALLEE = """
import numpy as np
from seiscube.kernels.jit import kernel
@kernel
def value(): return np.full(3, {}).max()
"""
CALLER = """
import sys
from seiscube.kernels.callee import value
from seiscube.kernels.jit import kernel
@kernel
def call(): return value()
print(call(), sum(call.stats.cache_hits.values()), "numba.np.polynomial" in sys.modules)
"""


@pytest.fixture
def printed(tmp_path):
    """The caller's result, its hits in the cache, and whether the compiler was loaded."""
    kernels = tmp_path / "seiscube" / "kernels"
    kernels.mkdir(parents=True)
    (kernels.parent / "__init__.py").touch()
    shutil.copy(Path(seiscube.__file__).parent / "kernels" / "jit.py", kernels)
    (kernels / "caller.py").write_text(CALLER)

    def run(value, afterwards=""):
        (kernels / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-c", f"from seiscube.kernels.caller import call; {afterwards}"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    return run


def test_a_cached_kernel_follows_a_change_to_one_that_it_calls(printed):
    assert [printed(value)[:2] for value in (1, 1, 22)] == [["1", "0"], ["1", "1"], ["22", "0"]]


def test_a_cached_kernel_loads_without_the_compiler_which_still_works_afterwards(printed):
    assert printed(1) == ["1", "0", "True"]
    afterwards = "import numba; print(numba.njit(lambda: call() + 1)())"
    assert printed(1, afterwards) == ["1", "1", "False", "2"]
