import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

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


def run(folder, factor):
    (folder / "sample.py").write_text(MODULE.format(factor=factor))
    env = {**os.environ, "XDG_CACHE_HOME": str(folder / "user"), "HOME": str(folder)}
    env.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, env=env, capture_output=True, text=True)
    return done.stdout.strip() or done.stderr


def test_a_kernel_compiles_once_even_where_its_folder_cannot_hold_a_cache(tmp_path):
    """The change of factor also renames a type that the stale cache refers to, as an upgrade may."""
    (tmp_path / "__pycache__").touch()  # unlike a missing permission, a file in the way also stops root
    said = [run(tmp_path, factor) for factor in (2, 2, 3)]
    assert said == ["[2, 4] True", "[2, 4] False", "[3, 6] True"]


def flip_a_bit(content):
    at = len(content) // 4
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def test_an_empty_or_damaged_cache_file_compiles_again(tmp_path):
    run(tmp_path, 2)
    for suffix, damage in [("nbi", lambda _: b""), ("nbc", lambda _: b""), ("nbc", flip_a_bit)]:
        [file] = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert run(tmp_path, 2) == "[2, 4] True"
    assert run(tmp_path, 2) == "[2, 4] False"
