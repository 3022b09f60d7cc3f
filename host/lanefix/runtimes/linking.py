"""Joins the modules in each folder of the engine into one or a few, for a board.

A module takes about 400 bytes of heap before its first line of code: its dictionary, its table of names, its own name
and its path. A module that is imported within a function stays apart, so that it is loaded only when it is needed.
"""

import ast
import re
from collections.abc import Iterator
from itertools import count

_IN_A_FOLDER = re.compile(r"lanefix_rover\.engine\.\w+\.\w+")
# The collector can keep track of 64 objects (see `app.marking`), and each float or tuple in a module's code is one.
_MOST_FLOATS = 36
# These become globals, since MicroPython searches a module's whole dictionary before it turns to the builtins.
_BUILTINS = ("abs", "bool", "enumerate", "float", "int", "len", "max", "min", "range", "round")
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)

Symbol = tuple[str, str]  # a module, and one of its global names


class Linker:
    """`joined` names those of the modules that become a part of another: of their package, or of one that uses them."""

    def __init__(self, sources: dict[str, bytes]) -> None:
        self._sources, self._trees = sources, {name: ast.parse(text) for name, text in sources.items()}
        functions = [one for tree in self._trees.values() for one in ast.walk(tree) if isinstance(one, ast.FunctionDef)]
        lazy = {name for one in functions for symbol in _imports(one).values() for name in _modules_in(symbol)}
        self._homes = self._housed(sorted({name for name in sources if _IN_A_FOLDER.fullmatch(name)} - lazy))
        self.joined = {name for name, home in self._homes.items() if name != home}
        self._exported = {
            symbol
            for name, tree in self._trees.items()
            for symbol in _uses(tree)
            if self._homes.get(name) != self._homes.get(symbol[0])
        }

    def source_of(self, module: str, source: bytes) -> bytes:
        """A module's source as it is compiled. One to which nothing is joined keeps its line numbers."""
        parts = [name for name, home in self._homes.items() if home == module]
        if not parts:
            return self._redirected(source)
        trees = {name: ast.parse(self._redirected(self._sources[name], module)) for name in parts}
        origins = {name: _imports(ast.Module(_imports_of(tree), [])) for name, tree in trees.items()}
        names = self._names(trees, origins)
        body: list[ast.stmt] = []
        for symbol in sorted({one for found in origins.values() for one in found.values()} & names.keys()):
            if symbol[0] not in parts:
                body.append(ast.ImportFrom(symbol[0], [ast.alias(symbol[1], names[symbol])], 0))
        for name, tree in trees.items():
            own = {one: names[name, one] for one in _defined(tree)}
            own |= {one: names[symbol] for one, symbol in origins[name].items() if symbol in names}
            modules = {one: ".".join(symbol) for one, symbol in origins[name].items() if symbol not in names}
            renamer = _Renamer(own, modules, names)
            body += [renamer.at_top(node) for node in tree.body if not isinstance(node, ast.ImportFrom)]
        joined = ast.fix_missing_locations(ast.Module(body, []))
        used = {node.id for node in ast.walk(joined) if isinstance(node, ast.Name)}
        return "".join([*(f"{name} = {name}\n" for name in _BUILTINS if name in used), ast.unparse(joined)]).encode()

    def _housed(self, modules: list[str]) -> dict[str, str]:
        """The module that each becomes a part of, in an order in which they can be loaded."""
        homes: dict[str, str] = {}
        for package in sorted(set(map(_package, modules))):
            folder = [name for name in modules if _package(name) == package]
            order, home, floats = self._in_order(folder, folder, []), package, set[float]()
            found = {}
            for name in reversed(order):
                values = [node.value for node in ast.walk(self._trees[name]) if isinstance(node, ast.Constant)]
                own = {value for value in values if isinstance(value, float)}
                home, floats = (name, own) if len(floats | own) > _MOST_FLOATS else (home, floats | own)
                found[name] = home
            homes |= {name: found[name] for name in order}
        return homes

    def _in_order(self, wanted: list[str], folder: list[str], order: list[str]) -> list[str]:
        """Each after the modules of its folder that it imports."""
        for name in wanted:
            if name not in order:
                symbols = _imports(ast.Module(_imports_of(self._trees[name]), [])).values()
                needed = {one for symbol in symbols for one in _modules_in(symbol)}
                self._in_order([one for one in folder if one in needed], folder, order).append(name)
        return order

    def _names(self, trees: dict[str, ast.Module], origins: dict[str, dict[str, Symbol]]) -> dict[Symbol, str]:
        """Classes and what other modules import keep their names. The rest take those that the board has anyway."""
        names: dict[Symbol, str] = {}
        local = {one for tree in trees.values() for node in ast.walk(tree) for one in _locals(node)}
        short = (name for at in count() for name in (f"_{at}", f"_m{at}") if name not in local)
        for module, tree in trees.items():
            if any(isinstance(node, ast.Import | ast.Global) for node in ast.walk(tree)):
                raise SyntaxError(f"{module} cannot be joined to its package, since it has a plain import or a global")
            classes = {node.name for node in tree.body if isinstance(node, ast.ClassDef)}
            for name in _defined(tree):
                names[module, name] = name if name in classes or (module, name) in self._exported else next(short)
            for symbol in origins[module].values():
                if symbol not in names and not set(_modules_in(symbol)) & trees.keys():
                    names[symbol] = symbol[1]
        for symbol, name in names.items():
            if list(names.values()).count(name) > 1 or name in local:
                if symbol in self._exported and symbol[0] in trees:
                    continue
                names[symbol] = next(short)
        if len(set(names.values())) < len(names):
            raise SyntaxError(f"two modules of {_package(next(iter(trees)))} export the same name")
        return names

    def _redirected(self, source: bytes, within: str = "") -> bytes:
        """With each import of a joined module turned to its home, unless that is `within`."""

        def turned(found: re.Match[str]) -> str:
            module, lines = found[1], []
            if module in self._homes:
                return found[0] if self._homes[module] == within else f"from {self._homes[module]} import {found[2]}"
            for name in found[2].split(", "):
                home = self._homes.get(f"{module}.{name}", within)
                origin = (module, name) if home == within else (_package(home), f"{home.split('.')[-1]} as {name}")
                lines.append("from {} import {}".format(*origin))
            return "; ".join(lines) if any(" as " in line for line in lines) else found[0]

        return re.sub(r"from (lanefix_rover\.engine[\w.]*) import (.*)", turned, source.decode()).encode()


class _Renamer(ast.NodeTransformer):
    """`own` has the new name of each global. `modules` has the joined module that each other imported name is."""

    def __init__(self, own: dict[str, str], modules: dict[str, str], names: dict[Symbol, str]) -> None:
        self._own, self._modules, self._names = own, modules, names
        self._hidden: set[str] = set()

    def at_top(self, node: ast.stmt) -> ast.stmt:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            node.name = self._own[node.name]
        self.visit(node)
        return node

    def visit(self, node: ast.AST) -> ast.AST:
        outer = self._hidden
        self._hidden = outer | _locals(node)
        if isinstance(node, ast.Name) and node.id not in outer and node.id in self._own:
            node.id = self._own[node.id]
            if node.id in outer:
                raise SyntaxError(f"a local {node.id} would hide the global that gets this name")
        elif (
            isinstance(node, ast.Attribute) and (alias := getattr(node.value, "id", "")) in self._modules.keys() - outer
        ):
            if (name := self._names[self._modules[alias], node.attr]) in outer:
                raise SyntaxError(f"a local {name} would hide that of {self._modules[alias]}")
            self._hidden = outer
            return ast.Name(name, node.ctx)
        self.generic_visit(node)
        self._hidden = outer
        return node


def _package(module: str) -> str:
    return module.rpartition(".")[0]


def _modules_in(symbol: Symbol) -> tuple[str, str]:
    """Those that an import of this may load."""
    return symbol[0], ".".join(symbol)


def _imports_of(tree: ast.Module) -> list[ast.stmt]:
    return [node for node in tree.body if isinstance(node, ast.ImportFrom)]


def _imports(scope: ast.AST) -> dict[str, Symbol]:
    """By the name that each gets. Those for the type checker, under `if False`, do not count."""
    nodes = (node for node in _running(scope) if isinstance(node, ast.ImportFrom))
    return {one.asname or one.name: (node.module or "", one.name) for node in nodes for one in node.names}


def _running(node: ast.AST) -> Iterator[ast.AST]:
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "False"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _running(child)


def _uses(tree: ast.Module) -> Iterator[Symbol]:
    """What a module takes from others, by `from a import b` or as `b.c`."""
    imports = _imports(tree)
    yield from imports.values()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in imports:
            yield ".".join(imports[node.value.id]), node.attr


def _defined(tree: ast.Module) -> list[str]:
    names = [node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    assignments = (node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign))
    return names + [name for node in assignments for name in sorted(_bound(node))]


def _locals(node: ast.AST) -> set[str]:
    if not isinstance(node, _SCOPES):
        return set()
    return {name for child in ast.iter_child_nodes(node) for name in _bound(child)}


def _bound(node: ast.AST) -> set[str]:
    """The names that this gives a value to, in the scope that it is in."""
    if isinstance(node, _SCOPES):
        return {node.name} if isinstance(node, ast.FunctionDef) else set()
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, ast.Store) else set()
    if isinstance(node, ast.arg | ast.alias):
        return {node.arg if isinstance(node, ast.arg) else node.asname or node.name}
    return {name for child in ast.iter_child_nodes(node) for name in _bound(child)}
