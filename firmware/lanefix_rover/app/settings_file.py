"""The settings file, version 1: lines of `name = value`, which a user may also write in any editor."""

import os

from lanefix_rover.app.setting_rules import TABLE
from lanefix_rover.app.settings import Settings, is_secret

VERSION = 1
NAME = "lanefix-settings.txt"
MAX_BYTES = 8192  # twice what every setting at its longest takes in UTF-16

_END = "# end\n"
_WINDOWS_1252 = "€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ"  # its bytes 128 to 159; the rest are Latin-1


def parse(content: bytes, settings: Settings) -> list[str]:
    """Apply a file's lines to `settings`. Returns a complaint for each line that could not be used."""
    if len(content) > MAX_BYTES:
        return ["it is longer than %d bytes" % MAX_BYTES]
    complaints: list[str] = []
    text = _decode(content).rstrip("\x1a")  # `copy` and old editors end a file with Ctrl-Z
    for index, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n")):
        name, equals, value = (part.strip() for part in line.partition("="))
        if name.startswith("#") or not (name or equals):
            continue
        value = _without_comment(name.lower(), value)
        try:
            if not equals:
                raise ValueError("expected name = value")
            if name.lower() != "version":
                settings.set(name.lower(), value)
            elif value.strip('"') != str(VERSION):
                return complaints + ["it has a version that this firmware cannot read; flash a newer one"]
        except ValueError as error:
            complaints.append("line %d: %s" % (index + 1, error))
    return complaints


def render(settings: Settings) -> bytes:
    """The file for these settings. Defaults are left out, so that a later firmware's defaults apply."""
    lines = ['%s = "%s"\n' % (row[0], settings.changed[row[0]]) for row in TABLE if row[0] in settings.changed]
    return ("version = %d\n%s%s" % (VERSION, "".join(lines), _END)).encode()


def load(folder: str, settings: Settings) -> list[str]:
    """Apply the file in `folder`, if there is one. Returns the complaints of `parse`."""
    path = folder + NAME
    if _read(path) is None and (_read(path + ".new") or b"").endswith(_END.encode()):
        os.rename(path + ".new", path)  # a rename on FAT removes the old file first, and the power failed just then
    return parse(_read(path) or b"", settings)


def save(folder: str, settings: Settings) -> None:
    """Store the settings, so that a power cut at any moment leaves either the old ones or the new."""
    path = folder + NAME
    has_unusable_lines = load(folder, Settings())
    with open(path + ".new", "wb") as file:
        file.write(render(settings))
    if has_unusable_lines:
        os.rename(path, path + ".bad")
    os.rename(path + ".new", path)


def _without_comment(name: str, value: str) -> str:
    """A # after a value begins a comment, but in a network's name, a user or a password that has no quotes."""
    if value.startswith("“") and "”" in value:  # a word processor has curled the quotes
        value = '"' + '"'.join(value[1:].rsplit("”", 1))
    if value.startswith('"'):
        quoted, quote, rest = value.rpartition('"')
        return quoted + quote if quoted and rest.strip().startswith("#") else value
    return value if name.endswith("ssid") or name.endswith("user") or is_secret(name) else value.split("#")[0].strip()


def _read(path: str) -> "bytes | None":
    try:
        with open(path, "rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError:
        return None


def _decode(content: bytes) -> str:
    """Text as Windows editors save it: UTF-8 or UTF-16, with or without a mark, or Windows-1252."""
    if b"\0" in content[:2]:
        content = (b"\xff\xfe" if content[0] else b"\xfe\xff") + content
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        low = 0 if content[0] == 0xFF else 1
        units = [content[at + low] | content[at + 1 - low] << 8 for at in range(2, len(content) - 1, 2)]
        for at in range(len(units) - 1):
            if units[at] >> 10 == 0x36:  # a surrogate pair, such as an emoji in a network's name
                units[at], units[at + 1] = 0x10000 + ((units[at] & 1023) << 10 | units[at + 1] & 1023), 0xDC00
        return "".join(chr(unit) for unit in units if unit >> 11 != 0x1B)
    try:
        return (content[3:] if content.startswith(b"\xef\xbb\xbf") else content).decode()
    except UnicodeError:
        return "".join(_WINDOWS_1252[byte - 128] if byte >> 5 == 4 else chr(byte) for byte in content)
