"""Why a stream gives no observations, in words that say what to do about it."""

import re

from lanefix.formats import limits
from lanefix.formats.files import TAR_HEADER, Content
from lanefix.formats.streams.scan import Scan

UNDATED = "does not tell its date; give it with --date"

_CONVERT = "; convert it to RINEX"
# The start of a UBX or RTCM frame after its first byte was replaced, or read as Latin-1 or as code page 437.
_SPOILT_START = "(\ufffd|µ|╡)b\x02|(\ufffd|Ó|╙)[\0-\x03].{1,3}[>-F]|b\0\x02\0[\x13\x15]\0".encode()
_FOREIGN = (
    (rb"(?i)\A\s*<(!doctype html|html)", "is a web page, not GNSS data; the download may have needed a login"),
    (rb"\Aversion https://git-lfs", "is a Git LFS pointer, not the data that it stands for"),
    (rb"\AHTTP/1\.[01] 40[13]", "is a caster's refusal, not GNSS data; check the user and the password"),
    (rb"\AHTTP/1\.[01] [345]", "is an HTTP error, not GNSS data; check the address and the mountpoint"),
    (rb"\A(SOURCETABLE 200|STR;|CAS;|NET;)", "is an NTRIP source table; the mountpoint may be misspelt"),
    (rb"\A(7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd)", "is packed with 7-Zip, RAR or Zstandard; unpack it first"),
    (TAR_HEADER, "is a tar archive; unpack it first"),
    (rb"\A(% .*\n)+ *\d{4}[/ ]|\A% program", "is a solution file, which has positions and no measurements"),
    (rb"(?m)^(> \d{4}| \d\d)( [ \d]\d){5}\.\d{7}  0", "looks like RINEX that has lost the start of its header"),
    (rb"(?s)(\$@.{2,600}?){4}", "looks like Septentrio SBF" + _CONVERT),
    (rb"(?s)\xaa\x44[\x12\xb5].{20,4000}?\xaa\x44[\x12\xb5]", "looks like a NovAtel or Unicore log" + _CONVERT),
    (
        rb"(?i)(b5,? ?62|d3,? ?0[0-3]),? ?([0-9a-f]{2},? ?){8}",
        "looks like a hexadecimal dump; log the raw bytes",
    ),
    (_SPOILT_START, "is a binary log that was saved as text, which destroys it; log the bytes themselves"),
)
_HEAD_BYTES = 8192

# Observations that cannot be used, by the names of their messages.
_UNUSABLE = (
    (
        r"RTCM 1(0[789]|1[12])[123]",
        "has only MSM1 to MSM3, which give no whole milliseconds; use MSM4 to MSM7",
    ),
    (r"RTCM 10(0[123]|09|1[01])", "has only legacy messages with one band or no whole range; use 1004, 1012 or MSM"),
    (r"UBX 02-10", "has only RXM-RAW, from a receiver older than the u-blox 8" + _CONVERT),
)
_NO_MEASUREMENTS = (
    (
        r"UBX RXM-RAWX|RTCM 1(0[789]|1[12])[4-7]|RTCM 10(04|12)",
        "has no raw measurements: its messages list no satellite",
    ),
    (r"UBX .*", "is a receiver log with no raw measurements; turn on UBX-RXM-RAWX, and UBX-RXM-SFRBX for the orbits"),
    (r"RTCM .*", "is RTCM 3 with no raw measurements; it needs MSM4 to MSM7, or 1004"),
    (r".*", "has only NMEA sentences, which hold no raw measurements; log UBX-RXM-RAWX or RTCM 3 MSM7"),
)


def why_unreadable(content: Content, scan: Scan) -> str | None:
    """The cause, if a stream with no epoch is no GNSS data at all, or has observations that cannot be used."""
    if scan.messages:
        return _first_match(_UNUSABLE, scan)
    if not scan.decoder.skipped_bytes:
        return "has no raw measurements"
    head = content.read(0, _HEAD_BYTES)
    unknown = "is not RINEX, UBX, RTCM 3 or a Lanefix recording"
    if content.size > limits.MAX_LEADING_BYTES:
        unknown += f": its first {limits.MAX_LEADING_BYTES >> 20} MB hold no frame"
    return next((cause for pattern, cause in _FOREIGN if re.search(pattern, head)), unknown)


def why_no_epochs(content: Content, scan: Scan) -> str:
    """The cause for any stream with no epoch."""
    if cause := why_unreadable(content, scan):
        return cause
    if damage := scan.heavy_damage():
        return f"has no whole raw measurements: {damage}"
    return str(_first_match(_NO_MEASUREMENTS, scan))


def _first_match(causes: tuple[tuple[str, str], ...], scan: Scan) -> str | None:
    return next(
        (cause for pattern, cause in causes if any(re.fullmatch(pattern, name) for name in scan.messages)), None
    )
