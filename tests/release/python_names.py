"""The public Python names as a list, and the changes to them that would break a program.

A public name is one that a program imports. A *reached* class is one that a program only gets instances of, as a
result or an attribute. Its members are promised, but its name, module and constructor are not.
"""

import ast
import dataclasses
import enum
import functools
import importlib
import inspect
import sys
import textwrap
import types
from unittest import mock

from tests.release.stored import default_of, spelled

# Each module's `__all__`, or without one, all that it defines.
WHOLE_MODULES = (
    *(f"lanefix.{name}" for name in ("ambiguity", "crosscheck", "device", "errors", "network", "ppp", "replay")),
    *(f"lanefix.{name}" for name in ("base", "compare", "convert", "ppk", "report", "runtimes", "simulate", "survey")),
    *("lanefix.formats", "lanefix.formats.inspection", "lanefix.formats.solutions"),
    *(f"lanefix_rover.{name}" for name in ("explanations", "options", "place", "reasons", "records", "rover")),
    "lanefix_rover.solution",
    *(f"lanefix_models.{name}" for name in ("combinations", "constants", "ephemeris", "fixedpoint", "frames")),
    *(f"lanefix_models.{name}" for name in ("glonass", "gpstime", "noise", "orbits", "signals", "troposphere")),
)
SINGLE_NAMES = (
    "lanefix.reference.datasets.solve_dataset",
    "lanefix.reference.method.Method",
    "lanefix_rover.app.main.run",  # a board's main.py calls it
    "lanefix_rover.app.recording.pack_solution",
    "lanefix_rover.wire.calendar.Calendar",
    "lanefix_rover.wire.decoder.Decoder",
    "lanefix_rover.wire.decoder.Listener",
    "lanefix_rover.wire.nmea.sentences",
)
# Classes that a program only passes on. No member of theirs is promised.
OPAQUE = ("Products",)
# Members that hold a solver's working state, which the manual does not describe. What is inside them is not promised.
WORKING_STATE = (
    *("BaseStream:base", "Dataset:base_source", "Dataset:rover_source", "Dataset:orbits", "Dataset:receivers"),
    *("Network:cell", "Network:places", "Network:sightings"),
    *(f"ReferenceEpoch:{name}" for name in ("carrier_step", "differenced", "floating", "wide_step")),
)
# A class from these modules is never listed as reached, even if a public attribute holds one.
INTERNAL_MODULES = ("lanefix_rover.app", "lanefix_rover.engine", "lanefix_rover.kernels")
# Classes whose defaults are the first values of their attributes.
SET_BY_ATTRIBUTE = ("lanefix_rover.options.Options",)

_PROTOCOLS = {"__call__", "__contains__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__", "__next__"}
_MISSING = object()


def public_names():
    """The dotted names that this version makes public."""
    names = list(SINGLE_NAMES)
    for module in map(importlib.import_module, WHOLE_MODULES):
        own = [*module.__all__, "__all__"] if hasattr(module, "__all__") else _defined_in(module)
        names += [f"{module.__name__}.{name}" for name in own]
    return sorted(names)


def names_in(entries):
    """The names that a list was made from."""
    return [name for name in entries if ":" not in name and not name.startswith("~")]


def describe(names):
    """Entries for those of the names that exist: `module.name`, `module.Class:member`, and `~module.Reached`."""
    found = {name: value for name in names if (value := _imported(name)) is not _MISSING}
    labels = {value: name for name, value in reversed(found.items()) if inspect.isclass(value)}
    entries, waiting = {}, list(found.items())
    while waiting:
        name, value = waiting.pop()
        for key, entry in _entries_of(name, value):
            for reached in entry.get("gives", ()):
                if reached not in labels:
                    labels[reached] = f"~{reached.__module__}.{reached.__qualname__}"
                    waiting.append((labels[reached], reached))
            entry["gives"] = sorted({labels[one] for one in entry.get("gives", ())})
            entries[key] = {fact: one for fact, one in entry.items() if one != [] or fact == "parameters"}
    return dict(sorted(entries.items(), key=lambda item: item[0].split(":")))


def breaks(released, today):
    """One line for each change from the released entries that would break a program."""
    comparison = _Comparison(released, today)
    return sorted({line for name in names_in(released) for line in comparison.of(name, name)})


class _Comparison:
    def __init__(self, released, today):
        self._released, self._today = released, today
        self._done = {}

    def of(self, old, new):
        """The breaks if today's `new` stands for the released `old`."""
        if new not in self._today:
            return [f"{old}: is gone"]
        if (old, new) not in self._done:
            self._done[old, new] = []  # a class may give its own kind
            self._done[old, new] = list(self._compare(old, new))
        return self._done[old, new]

    def _compare(self, old, new):
        yield from (f"{old}: {change}" for change in _changes(self._released[old], self._today[new]))
        for given in self._released[old].get("gives", ()):
            candidates = self._today[new].get("gives", ())
            if given.startswith("~") and candidates:  # it may have been moved or renamed
                yield from min((self.of(given, candidate) for candidate in candidates), key=len)
            elif given not in candidates:
                yield f"{old}: no longer gives {given}, or needs an annotation that says so"
        for member in self._released:
            if member.startswith(old + ":"):
                yield from self.of(member, new + member.removeprefix(old))


def _changes(old, new):
    widened = (("read-only", "attribute"), ("method", "class method"), ("function", "class"))
    if old["kind"] != new["kind"] and (old["kind"], new["kind"]) not in widened:
        yield f"was {old['kind']}, and is now {new['kind']}"
        return
    for fact in ("value", "fields"):  # a tuple with one more field no longer unpacks
        if fact in old and old[fact] != new.get(fact):
            yield f"its {fact} changed from {old[fact]} to {new.get(fact)}"
    for fact in ("holds", "bases"):
        yield from (f"lost {one}" for one in old.get(fact, ()) if one not in new.get(fact, ()))
    if "parameters" in old:
        yield from _parameter_changes(_parsed(old["parameters"]), _parsed(new.get("parameters", [])))


@dataclasses.dataclass
class _Parameter:
    name: str  # "*" for *args and "**" for **kwargs
    position: int | None
    by_keyword: bool
    default: str | None


def _parsed(words):
    parameters, is_positional, by_keyword = [], True, "/" not in words
    for word in words:
        name, equals, default = word.partition("=")
        if word == "/":
            by_keyword = True
        elif word.startswith("*"):
            is_positional = False
            if word != "*":
                parameters.append(_Parameter("*" * word.count("*"), None, True, ""))
        else:
            position = len(parameters) if is_positional else None
            parameters.append(_Parameter(name, position, by_keyword, default if equals else None))
    return parameters


def _parameter_changes(old, new):
    by_name = {one.name: one for one in new if one.by_keyword}
    by_position = {one.position: one for one in new}
    matched = []
    for was in old:
        now = by_name.get(was.name) if was.by_keyword else by_position.get(was.position)
        matched.append(now)
        if now is None:
            yield f"lost the parameter {was.name}"
        elif was.position not in (None, now.position):
            yield f"the parameter {was.name} has moved"
        elif was.default is not None and now.default is None:
            yield f"the parameter {was.name} is now required"
        elif was.default not in (None, now.default):
            yield f"the default of {was.name} changed from {was.default} to {now.default}"
    takes_any_number = any(one.name == "*" for one in old)
    for now in new:
        if now not in matched and now.default is None:
            yield f"the new parameter {now.name} is required"
        elif now not in matched and takes_any_number and now.position is not None:
            yield f"the new parameter {now.name} takes what went to *args"


def _imported(name):
    module, _, attribute = name.rpartition(".")
    sys.modules["machine"] = mock.MagicMock()  # a board's own module, which app.main imports
    try:
        return getattr(importlib.import_module(module), attribute, _MISSING)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        return _MISSING
    finally:
        del sys.modules["machine"]


def _defined_in(module):
    names = []
    for node in _tree(module).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        names += [target.id for target in _targets(node) if isinstance(target, ast.Name)]
    return [name for name in names if not name.startswith("_") and name != "TYPE_CHECKING"]


def _entries_of(name, value):
    if not inspect.isclass(value):
        yield name, _function(value, "function") if inspect.isroutine(value) else _constant(value)
        return
    is_opaque = value.__name__ in OPAQUE
    yield name, _class(value, is_constructed=not (is_opaque or name.startswith("~")))
    for member, entry in {} if is_opaque else _members(value).items():
        if name in SET_BY_ATTRIBUTE and entry["kind"] == "attribute":
            entry["value"] = spelled(getattr(value(), member))
        if f"{value.__name__}:{member}" in WORKING_STATE:
            entry.pop("gives", None)
        yield f"{name}:{member}", entry


def _constant(value):
    """A number or a text keeps its value. A table of names may grow."""
    if isinstance(value, dict | list | tuple) and (isinstance(value, dict) or all(type(one) is str for one in value)):
        return {"kind": "constant", "holds": [one if isinstance(one, str) else spelled(one) for one in value]}
    if isinstance(value, int | float | str | bytes | tuple):
        return {"kind": "constant", "value": spelled(value)}
    return {"kind": "constant"}


def _class(cls, is_constructed):
    bases = [base for base in cls.__mro__[1:-1] if base.__module__ == "builtins" or issubclass(base, Exception)]
    entry = {"kind": "class", "bases": [base.__name__ for base in bases]}
    if issubclass(cls, tuple):
        entry["fields"] = list(cls._fields)
    constructor = cls.__new__ if issubclass(cls, tuple) else cls.__init__
    if is_constructed and inspect.isfunction(constructor) and not issubclass(cls, enum.Enum):
        fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
        made = {field.name: default_of(field) for field in fields if field.default_factory is not dataclasses.MISSING}
        entry["parameters"] = _parameters(constructor, skipped=1, defaults=made)
    return entry


def _members(cls):
    if issubclass(cls, enum.Enum):
        return {member.name: {"kind": "constant", "value": spelled(member.value)} for member in cls}
    is_frozen = issubclass(cls, tuple) or dataclasses.is_dataclass(cls) and cls.__dataclass_params__.frozen
    field_kind = "read-only" if is_frozen else "attribute"
    members = {}
    for owner in filter(_is_ours, reversed(cls.__mro__)):
        fields = _fields(owner)
        members |= {name: {"kind": field_kind, "gives": gives} for name, gives in fields.items()}
        for name, value in vars(owner).items():
            if isinstance(value, property):
                members[name] = {"kind": "attribute" if value.fset else "read-only", "gives": _returned(value.fget)}
            elif isinstance(value, functools.cached_property):
                members[name] = {"kind": "read-only", "gives": _returned(value.func)}
            elif isinstance(value, classmethod | staticmethod):
                members[name] = _function(value.__func__, "class method", skipped=isinstance(value, classmethod))
            elif inspect.isfunction(value):
                members[name] = _function(value, "method", skipped=1)
            elif name not in fields:
                members[name] = {"kind": field_kind}
    for name in members.keys() & (_PROTOCOLS - {"__call__"}):
        members[name].pop("parameters", None)  # Python itself makes these calls
    return {name: entry for name, entry in members.items() if not name.startswith("_") or name in _PROTOCOLS}


def _fields(cls):
    """Each attribute that a class declares or assigns to `self`, with the classes that its source names for it."""
    fields, definition = {}, _tree(cls).body[0]
    for node in ast.walk(definition):
        for target in _targets(node):
            if isinstance(target, ast.Attribute) and ast.unparse(target.value) == "self":
                name = target.attr
            elif isinstance(target, ast.Name) and node in definition.body:
                name = target.id
            else:
                continue
            made = node.value.elt if isinstance(node.value, ast.ListComp) else node.value
            source = node.annotation if isinstance(node, ast.AnnAssign) else getattr(made, "func", None)
            fields.setdefault(name, []).extend(_classes_in(source, cls.__module__) if source else [])
    return fields


def _targets(node):
    targets = node.targets if isinstance(node, ast.Assign) else [node.target] if isinstance(node, ast.AnnAssign) else []
    return [one for target in targets for one in getattr(target, "elts", [target])]


def _function(function, kind, skipped=0):
    kind = f"async {kind}" if inspect.iscoroutinefunction(function) else kind
    return {"kind": kind, "parameters": _parameters(function, skipped), "gives": _returned(function)}


def _parameters(function, skipped=0, defaults=None):
    """The words between the brackets of a `def`, without annotations."""
    words, parameters = [], list(inspect.signature(function).parameters.values())[skipped:]
    for one in parameters:
        if one.kind is one.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        default = (defaults or {}).get(one.name, one.default)
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        words.append(stars + one.name + ("" if default is one.empty else f"={spelled(default)}"))
    if count := sum(one.kind is one.POSITIONAL_ONLY for one in parameters):
        words.insert(count, "/")
    return words


def _returned(function):
    function = inspect.unwrap(function)
    if "return" not in getattr(function, "__annotations__", {}) or function.__code__.co_filename.startswith("<"):
        return []
    return _classes_in(_tree(function).body[0].returns, function.__module__)


def _classes_in(annotation, module_name):
    """The project's classes in an annotation. It is read as source, since the firmware's cannot be evaluated."""
    classes = []
    for node in ast.walk(annotation):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and _is_expression(node.value):
            classes += _classes_in(ast.parse(node.value), module_name)
        elif isinstance(node, ast.Name | ast.Attribute):
            first, *rest = ast.unparse(node).split(".")
            value = _namespace(sys.modules[module_name]).get(first)
            classes += _within(functools.reduce(lambda whole, part: getattr(whole, part, None), rest, value))
    return [one for one in classes if _is_ours(one) and not one.__module__.startswith(INTERNAL_MODULES)]


def _is_expression(text):
    try:
        return bool(ast.parse(text, mode="eval"))
    except SyntaxError:  # the text of a Literal
        return False


def _within(alias):
    if isinstance(alias, types.GenericAlias | types.UnionType):
        return [one for part in alias.__args__ for one in _within(part)]
    return [alias] if inspect.isclass(alias) else []


@functools.cache
def _namespace(module):
    """A module's globals, and the project's names that it imports only for the type checker."""
    checked = {}
    for block in _tree(module).body:
        for node in block.body if isinstance(block, ast.If) else ():
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("lanefix"):
                checked |= {one.asname or one.name: _imported(f"{node.module}.{one.name}") for one in node.names}
    return checked | vars(module)


@functools.cache
def _tree(source):
    if inspect.isclass(source):  # before Python 3.13, `getsource` would parse the module again for each class
        nodes = ast.walk(_tree(sys.modules[source.__module__]))
        return ast.Module([next(one for one in nodes if isinstance(one, ast.ClassDef) and one.name == source.__name__)])
    return ast.parse(textwrap.dedent(inspect.getsource(source)))


def _is_ours(cls):
    return cls.__module__.startswith("lanefix")
