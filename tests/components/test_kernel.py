import os
import subprocess
import sys

MODULE = """
from {home} import Pair
from flow_components.kernel import kernel

@kernel
def add(pair):
    return pair.left + pair.right

print(add(Pair(1, 2)))
"""


def test_a_kernel_survives_an_upgrade_that_moves_the_class_of_its_argument(tmp_path):
    for home in ("before", "after"):
        for left_behind in tmp_path.rglob("*.nbi"):
            os.utime(left_behind, (0, 0))
        pair = tmp_path / f"{home}.py"
        pair.write_text("import collections\nPair = collections.namedtuple('Pair', 'left right')")
        (tmp_path / "sums.py").write_text(MODULE.format(home=home))
        command = [sys.executable, "-B", "-c", "import sums"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert result.stdout == "3\n", result.stderr
        pair.unlink()
