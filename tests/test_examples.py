import runpy

import numpy as np
import pytest

from support import ROOT, is_feasible


@pytest.mark.parametrize("script", sorted(path.name for path in ROOT.glob("examples/repair_*.py")))
def test_each_example_ends_with_five_holdings(script):
    weights = runpy.run_path(str(ROOT / "examples" / script))["weights"]
    assert is_feasible(np.asarray(weights), 5, 0.05, 0.4)
