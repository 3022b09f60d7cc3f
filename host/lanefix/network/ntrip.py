"""A caster's side of NTRIP 1 and 2 (RTCM 10410.1): requests and GGA sentences in, replies out."""

import base64
import functools
import hmac
import operator
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import unquote

from lanefix.formats.coordinates import Vector, geodetic, parse_position
from lanefix_rover import __version__

LAST_CHUNK = b"0\r\n\r\n"

_REQUEST_LINE = re.compile(r"([A-Z]+) +(\S+)(?: +HTTP/1\.\d)?")
_GGA = re.compile(
    rb"\$(?P<body>[A-Z]{2}GGA,[^,]*,(?P<lat>\d{1,2})(?P<lat_min>[0-5]\d(?:\.\d*)?),(?P<north>[NS]),"
    rb"(?P<lon>\d{1,3})(?P<lon_min>[0-5]\d(?:\.\d*)?),(?P<east>[EW]),[1-9],[^,]*,[^,]*,"
    rb"(?P<altitude>-?\d{1,5}(?:\.\d*)?)?,M?,(?P<separation>-?\d{1,3}(?:\.\d*)?)?,[^*]*)(?:\*(?P<sum>[0-9A-Fa-f]{2}))?"
)


@dataclass(frozen=True)
class Request:
    """What a client asked for. Header names are in lower case."""

    method: str
    mount: str
    headers: Mapping[str, str]

    @classmethod
    def parse(cls, lines: Sequence[bytes]) -> "Request | None":
        """From the lines before the empty one; None if they are not HTTP."""
        first, *rest = (line.decode("latin-1").strip() for line in lines)
        if not (match := _REQUEST_LINE.fullmatch(first)):
            return None
        path = re.sub(r"^\w+://[^/]*", "", match[2]).partition("?")[0]  # a proxy's client sends the whole URL
        fields = (line.partition(":") for line in rest)
        return cls(match[1], unquote(path).strip("/"), {name.lower(): value.strip() for name, _, value in fields})

    @property
    def version(self) -> int:
        """Of NTRIP."""
        return 2 if self.headers.get("ntrip-version", "").lower().startswith("ntrip/2") else 1

    def is_from(self, users: Mapping[str, str]) -> bool:
        """Whether it carries the password of one of these users."""
        scheme, _, token = self.headers.get("authorization", "").partition(" ")
        try:
            given = base64.b64decode(token.strip() + "==") if scheme.lower() == "basic" else b""
        except ValueError:
            return False
        return sum(hmac.compare_digest(given, f"{name}:{secret}".encode()) for name, secret in users.items()) > 0


@dataclass(frozen=True)
class Entry:
    """What a source table says of a stream."""

    title: str
    messages: str
    ecef_m: Sequence[float] | None
    needs_gga: bool = False
    is_virtual: bool = False


def position_in(line: bytes) -> Vector | None:
    """The place in a GGA sentence; None for any other line, a wrong checksum, or a receiver with no position."""
    match = _GGA.fullmatch(line.strip())
    if not match or match["sum"] and int(match["sum"], 16) != functools.reduce(operator.xor, match["body"]):
        return None
    latitude, longitude = (int(match[name]) + float(match[name + "_min"]) / 60 for name in ("lat", "lon"))
    height_m = float(match["altitude"] or 0) + float(match["separation"] or 0)
    text = f"{latitude:.9f}{match['north'].decode()},{longitude:.9f}{match['east'].decode()},{height_m:.3f}"
    try:
        return parse_position(text)
    except ValueError:
        return None


def acceptance(version: int) -> bytes:
    """What comes before the corrections."""
    if version == 1:
        return b"ICY 200 OK\r\n\r\n"
    return _head("HTTP/1.1 200 OK", 2, "Content-Type: gnss/data", "Transfer-Encoding: chunked")


def chunk(data: bytes) -> bytes:
    """Corrections as version 2 sends them."""
    return b"%X\r\n%b\r\n" % (len(data), data)


def refusal(status: HTTPStatus, version: int, mount: str = "") -> bytes:
    """A whole reply. `mount` is the one that needs a password."""
    challenge = [f'WWW-Authenticate: Basic realm="/{mount}"'] if status == HTTPStatus.UNAUTHORIZED else []
    return _head(f"HTTP/1.{version - 1} {status.value} {status.phrase}", version, *challenge, "Content-Length: 0")


def source_table(version: int, mount: str, entry: Entry, needs_password: bool) -> bytes:
    """A whole reply, which lists one stream."""
    latitude, longitude = geodetic(entry.ecef_m)[:2] if entry.ecef_m else (0.0, 0.0)
    body = (
        f"STR;{mount};{entry.title};RTCM 3.3;{entry.messages};2;GPS+GLO+GAL+BDS+QZS;Lanefix;;"
        f"{latitude:.2f};{longitude:.2f};{entry.needs_gga:d};{entry.is_virtual:d};Lanefix;none;"
        f"{'B' if needs_password else 'N'};N;0;\r\nENDSOURCETABLE\r\n"
    ).encode()
    status, kind = ("SOURCETABLE 200 OK", "text/plain") if version == 1 else ("HTTP/1.1 200 OK", "gnss/sourcetable")
    return _head(status, version, f"Content-Type: {kind}", f"Content-Length: {len(body)}") + body


def _head(status: str, version: int, *headers: str) -> bytes:
    common = [f"Server: NTRIP Lanefix/{__version__}", f"Ntrip-Version: Ntrip/{version}.0", "Cache-Control: no-store"]
    return "\r\n".join([status, *common, "Connection: close", *headers, "", ""]).encode()
