"""Short names for the members of the engine's classes, for `shortening` to write in.

Two members can have one name if no class has both, since every use of either is on an object that has it. So some
hundreds of names become as many as the largest class has members.
"""

import ast
import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from itertools import count

import numpy as np

# What the engine handles besides the firmware's own classes and modules. NumPy has every name that it uses of ulab.
_FOREIGN = (array, bytearray, dict, int, list, math, memoryview, np, np.ndarray, set, str)


def short_members(engine: Iterable[bytes], others: Iterable[bytes]) -> dict[str, str]:
    """From the sources of the engine and of all else that runs beside it. A name that the others know is left out."""
    kept = {name for thing in _FOREIGN for name in dir(thing)}
    for tree in map(ast.parse, others):
        kept |= _global_names(tree) | _quoted_words(tree) | _members(tree)
        kept |= {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    neighbours: dict[str, set[str]] = defaultdict(set)
    for tree in map(ast.parse, engine):
        kept |= _global_names(tree) | _quoted_words(tree)
        for members in (_members(node) for node in tree.body if isinstance(node, ast.ClassDef)):
            for name in members:
                neighbours[name] |= members
    short: dict[str, str] = {}
    for name in sorted(name for name in neighbours.keys() - kept if not name.startswith("_")):
        taken = {short.get(other) for other in neighbours[name]}
        short[name] = next(f"_m{at}" for at in count() if f"_m{at}" not in taken)
    return short


def _members(scope: ast.AST) -> set[str]:
    names = set()
    for node in ast.walk(scope):
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id == "self":
            names.add(node.attr)
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            names.add(node.target.id)
    return names


def _global_names(tree: ast.Module) -> set[str]:
    """Those that may be reached as `module.name`."""
    names = {node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    rest = (node for node in tree.body if not isinstance(node, ast.FunctionDef | ast.ClassDef))
    return names | {one.id for node in rest for one in ast.walk(node) if isinstance(one, ast.Name)}


def _quoted_words(tree: ast.Module) -> set[str]:
    """Those that may reach `getattr`. Docstrings cannot."""
    nodes = list(ast.walk(tree))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return {word for text in texts if isinstance(text, str) for word in text.split()}
