"""import-linter holds the layers, but sees no circle that passes through an `__init__.py`."""

from graphlib import TopologicalSorter

import grimp


def test_no_file_is_in_a_circle_of_imports():
    graph = grimp.build_graph("experiments", "agents", "sim", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # raises, and names any circle
    assert order.index("sim.errors") < order.index("experiments.cli")
