"""Data flows one way through the package."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import fdenvelope

ROOT = Path(fdenvelope.__file__).parent
FROM_THE_TOP = (
    "__main__ cli analysis display selections inputs files simulation envelopes methods "
    "exact_tests samples nulls options notes _processes _sorting _compiled _kernel_cache "
    "_arrays _lazy errors limits"
)
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}
TREES = {name: ast.parse(path.read_text("utf-8")) for name, path in MODULES.items()}


def imports(path, nodes):
    """The modules of the package that `nodes` import."""
    package = ".".join(path.relative_to(ROOT.parent).parent.parts)
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from {alias.name for alias in node.names} & MODULES.keys()
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{base}.{alias.name}" for alias in node.names)
            yield from {name if name in MODULES else base for name in names} & MODULES.keys()


def test_no_module_imports_itself_by_way_of_others():
    graph = {name: set(imports(MODULES[name], tree.body)) for name, tree in TREES.items()}
    assert "fdenvelope.analysis.run" in graph["fdenvelope.cli.jobs"]
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_each_folder_imports_only_from_those_below_it():
    """Imports in functions and for type checkers count too."""

    def floor(name):
        return FROM_THE_TOP.split().index(name.split(".")[1])

    upwards = [
        (name, used)
        for name, tree in TREES.items()
        for used in imports(MODULES[name], ast.walk(tree))
        if floor(used) < floor(name)
    ]
    assert upwards == []


def test_the_tests_mirror_the_folders():
    def folders(root):
        return {path.parent.name for path in root.glob("*/*.py")}

    assert folders(Path(__file__).parent) == folders(ROOT)
