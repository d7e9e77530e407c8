import subprocess
import sys

import numpy as np

from metaport.tuned import kernel


def test_a_kernel_works_where_nothing_can_be_cached():
    namespace = {}
    exec("def first(values):\n    return values[0]", namespace)  # No file, so no cache folder.
    assert kernel(namespace["first"])(np.array([7.0])) == 7


def test_compiling_is_announced_once_and_then_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = "from metaport.tuned import Batch; Batch.empty(1, 1, 1).to_dense(1)"
    first, second = (
        subprocess.run([sys.executable, "-c", code], capture_output=True) for _ in "12"
    )
    assert (first.stderr.count(b"Compiling"), second.stderr) == (1, b"")
