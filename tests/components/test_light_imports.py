import subprocess
import sys
from importlib.metadata import entry_points


def test_importing_any_component_loads_neither_numba_nor_scipy():
    modules = {entry.module for entry in entry_points(group="flow.components")}
    ours = sorted(module for module in modules if module.startswith("flow_components."))
    assert "flow_components.mapping.slam.graph_mapper" in ours
    script = "import sys\n" + "".join(
        f"import {module}; assert not {{'numba', 'scipy'}} & set(sys.modules), '{module}'\n"
        for module in ours
    )
    subprocess.run([sys.executable, "-c", script], check=True)
