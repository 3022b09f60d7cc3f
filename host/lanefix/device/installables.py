"""The user's files that `flash` installs, checked and in the form that the board reads."""

import ast
import logging
import ssl
import struct
from pathlib import Path

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.products import read_antex
from lanefix.formats.text import printable, read_text
from lanefix.runtimes.bundle import check_syntax
from lanefix_rover.app import antennas, settings_file
from lanefix_rover.app.cautions import cautions
from lanefix_rover.app.settings import Settings

NO_MODULE = "none"

_MOST_MODULE_BYTES = 32_768  # the board compiles it in what the rover leaves of its heap


def checked_settings(path: StrPath) -> bytes:
    """A settings file. Its doubtful choices are logged as warnings."""
    settings = Settings()
    if complaints := settings_file.parse(read_text(path).encode(), settings):
        raise InputError(f"{path}: {complaints[0]}")
    for text in cautions(settings):
        logging.getLogger(__name__).warning("warning: %s: %s", path, text)
    return settings_file.render(settings)


def checked_certificate(path: StrPath) -> bytes:
    """A root certificate, as DER."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        with Path(path).open("rb") as file:
            content = file.read(1 << 20)
        context.load_verify_locations(cadata=content if content.startswith(b"\x30\x82") else read_text(path))
    except (ssl.SSLError, ValueError, TypeError):
        raise InputError(f"{path}: not a certificate in PEM or DER form") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    roots = context.get_ca_certs(binary_form=True)
    if len(roots) != 1:
        raise InputError(f"{path}: holds {len(roots)} root certificates; give the one that signed the caster's")
    return roots[0]


def antenna_table(path: StrPath) -> bytes:
    """The phase centres of the receivers' antennas in an ANTEX file."""
    found = read_antex(Path(path)).receivers()
    if not found:
        raise InputError(f"{path}: has only satellites' antennas")
    entries = []
    for one in found:
        try:
            entries.append(struct.pack(antennas.ENTRY, antennas.antenna_name(one.name).encode(), *one.offsets_01mm()))
        except struct.error:
            raise InputError(printable(f"{path}: an offset of {one.name} is over 3 m")) from None
    return antennas.HEADER + b"".join(entries)


def checked_module(path: StrPath) -> bytes:
    """The user's module as UTF-8 source, which any later MicroPython can load."""
    source = read_text(path).encode()
    if len(source) > _MOST_MODULE_BYTES:
        remedy = "put the rest in modules of its own, and copy those with mpremote"
        raise InputError(f"{path}: is over {_MOST_MODULE_BYTES // 1024} KB, too large for a board; {remedy}")
    check_syntax(source, str(path))
    if not {"on_solution", "COMMANDS"} & _names_in(source):
        raise InputError(f"{path}: defines neither on_solution nor COMMANDS, so the rover would never call it")
    return source


def _names_in(source: bytes) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(source.decode())))
    except (SyntaxError, RecursionError):  # MicroPython takes it, and the board will judge
        return {"on_solution"}
    return {getattr(node, field, "") for node in nodes for field in ("name", "id", "asname")}
