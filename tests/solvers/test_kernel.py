import os
import subprocess
import sys

MODULE = """
from collections import namedtuple
from solvers.kernel import kernel

Box = Box{factor} = namedtuple("Box{factor}", "values")

@kernel
def multiplied(box):
    return box.values * {factor}
"""
SCRIPT = """
import numpy as np
from solvers.search import COMPILE_CLOCK
from sample import Box, multiplied

print(multiplied(Box(np.array([1, 2]))).tolist(), COMPILE_CLOCK.seconds > 0)
"""


def test_a_kernel_compiles_once_even_where_its_folder_cannot_hold_a_cache(tmp_path):
    """The change of factor also renames a type that the stale cache refers to, as an upgrade may."""

    def run(factor):
        (tmp_path / "sample.py").write_text(MODULE.format(factor=factor))
        env = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "user"), "HOME": str(tmp_path)}
        env.pop("NUMBA_CACHE_DIR", None)
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        return done.stdout.strip() or done.stderr

    (tmp_path / "__pycache__").touch()  # unlike a missing permission, a file in the way also stops root
    assert [run(2), run(2), run(3)] == ["[2, 4] True", "[2, 4] False", "[3, 6] True"]
