"""The command line as a list, and the changes to it that would break a script."""

import argparse

from tests.release.stored import spelled

from lanefix import cli

# Each argument that has a parser is offered these, and must go on taking those that it took.
PROBES = (
    *("0", "7", "-7", "2.5", "ge", "EPSG:2056", "2025-06-04", "20250604", "2025-06-04T12:10:00"),
    *("30,5", "30,5,3", "1013,15,50", "46.9,7.5,950", "4331297,567556,4633134", "-3959400.6,3385704.5,3667523.1"),
)

_REPEATS = (argparse._AppendAction, argparse._AppendConstAction, argparse._CountAction)
# A released number of words, and the others that take all that it took. An option that took more words than before
# would swallow the positional arguments after it.
_WIDER_OPTION = {1: ("?",), "+": ("*",)}
_WIDER_POSITIONAL = {1: ("?", "+", "*"), "?": ("*",), "+": ("*",)}


def describe():
    """An entry for each command, such as `lanefix replay`, and each argument: `lanefix replay: --base`, or `: #1`."""
    entries = describe_parser(cli.parser_for([]), "lanefix", nested=False)
    for name in _subcommands(cli.parser_for([])):
        entries |= describe_parser(_subcommands(cli.parser_for([name]))[name], f"lanefix {name}")
    return entries


def describe_parser(parser, command, nested=True):
    groups = parser._mutually_exclusive_groups
    needs = [sorted(_flags(group._group_actions)) for group in groups if group.required]
    entries = {command: {"needs_one_of": needs} if needs else {}}
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        rivals = [one for group in groups if action in group._group_actions for one in group._group_actions]
        entry = _argument(action, sorted(_flags(one for one in rivals if one is not action)))
        for name in action.option_strings or [f"#{positionals.index(action) + 1}"]:
            entries[f"{command}: {name}"] = entry
    for name, child in _subcommands(parser).items() if nested else ():
        entries |= describe_parser(child, f"{command} {name}")
    return entries


def breaks(released, today):
    """One line for each change from the released entries that would break a script."""
    lines = [f"{name}: is gone" for name in released if name not in today]
    for name, new in today.items():
        command = name.partition(":")[0]
        if name in released:
            rivals = [flag for flag in new.get("excludes", ()) if f"{command}: {flag}" in released]
            lines += [f"{name}: {change}" for change in _changes(name, released[name], new | {"excludes": rivals})]
        elif command in released and new.get("required"):
            lines.append(f"{name}: is new and required")
    return sorted(lines)


def _changes(name, old, new):
    wider = _WIDER_POSITIONAL if ": #" in name else _WIDER_OPTION
    if new.get("words") not in (old.get("words"), *wider.get(old.get("words"), ())):
        yield f"took {old['words']} words, and now takes {new['words']}"
    if new.get("required") and not old.get("required"):
        yield "is now required"
    if old.get("repeats") and not new.get("repeats"):
        yield "can no longer be repeated"
    if not old.get("required") and old.get("default") != new.get("default"):
        yield f"its default changed from {old.get('default')} to {new.get('default')}"
    if "choices" in new and "choices" not in old:
        yield "now takes only some choices"
    for fact in ("choices", "takes"):
        if fact in new:
            yield from (f"no longer takes {one}" for one in old.get(fact, PROBES) if one not in new[fact])
    yield from (f"can no longer go with {flag}" for flag in new["excludes"] if flag not in old.get("excludes", ()))
    for flags in new.get("needs_one_of", ()):
        if not any(set(before) <= set(flags) for before in old.get("needs_one_of", ())):
            yield f"now needs one of {', '.join(flags)}"


def _argument(action, excludes):
    entry = {"words": 1 if action.nargs is None else action.nargs}
    if action.required and action.nargs not in ("?", "*"):  # Python 3.11 calls a positional with "*" required
        entry["required"] = True
    if isinstance(action, _REPEATS):
        entry["repeats"] = True
    if action.default is not None and action.default is not argparse.SUPPRESS:
        entry["default"] = spelled(action.default)
    if action.choices is not None:
        entry["choices"] = [str(choice) for choice in action.choices]
    elif action.type:
        entry["takes"] = [probe for probe in PROBES if _takes(action.type, probe)]
    return entry | ({"excludes": excludes} if excludes else {})


def _takes(parse, text):
    try:
        parse(text)
    except (argparse.ArgumentTypeError, TypeError, ValueError):
        return False
    return True


def _flags(actions):
    return [flag for action in actions for flag in action.option_strings]


def _subcommands(parser):
    return next((one.choices for one in parser._actions if isinstance(one, argparse._SubParsersAction)), {})
