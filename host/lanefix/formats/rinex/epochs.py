"""Cutting the body of a RINEX observation file into epochs of undecoded satellite records."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from lanefix.formats import limits
from lanefix.formats.files import Content
from lanefix.formats.observations import LeftOut
from lanefix.formats.rinex.header import ANY_SYSTEM, VERSION_LABEL, Header, calendar_ns, check_joined
from lanefix.gnss import times

FIELD_BYTES = 16  # a value of 14 characters, the loss-of-lock flag and the strength digit
VALUE_BYTES = 14
POWER_FAILURE, STARTS_MOVING, NEW_OCCUPATION, HEADER_FOLLOWS, EXTERNAL_EVENT = 1, 2, 3, 4, 5
HEADER_EVENTS = (2, 3, 4, 5)  # flags whose lines are header lines; those of flag 6 report slips already repaired
_LINE_BYTES_2 = 5 * FIELD_BYTES
_SATELLITES_IN_LINE_2 = 12

# An epoch line: the time (blank in some events), the flag and the count of what follows.
_EPOCH_2 = re.compile(rb"((?: [ \d]\d){5}[ \d]{2}\d\.[\d ]{7}| {26}(?=  [2-5][ \d]{2}\d *$))  ([0-6 ])(  \d|[ \d]\d\d)")
_CUT_EPOCH_LINE_2 = re.compile(rb" [ \d]\d?(?: [ \d.]{0,28})?")
_EPOCH_3 = re.compile(rb"> *(\d{4}(?: +\d\d?){4} +\d\d?\.\d*)? +([0-6])(\d{3}| +\d{1,3})")
_EVENT_3 = re.compile(_EPOCH_3.pattern.replace(b"[0-6]", b"[2-5]"))  # RTKLIB-EX wrote these into RINEX 2 too


class TextEpoch(NamedTuple):
    """An epoch or an event. Each line of an epoch is a satellite's name, then its fields, as in RINEX 3."""

    time_ns: int
    flag: int
    lines: list[bytes]


def text_epochs(content: Content, header: Header, lines: Iterator[bytes], left_out: LeftOut) -> Iterator[TextEpoch]:
    """Each epoch and header event. A damaged or cut epoch is left out, with a warning."""
    damaged, first_damaged, after_damage = 0, "", False
    for match, body, last in _groups(content, header, lines):
        flag, count = int(match[2].strip() or 0), int(match[3])
        body, next_header = _split_at_header(body)
        if flag in HEADER_EVENTS:
            time_ns = _time_of(header, match) if flag == EXTERNAL_EVENT else 0
            yield TextEpoch(time_ns, flag, [line for line in body if line.strip()][:count])
        elif flag <= POWER_FAILURE:
            if count > limits.MAX_SATELLITES:
                raise content.error(f"has an epoch of {count} satellites, over the limit of {limits.MAX_SATELLITES}")
            time_ns, records = _time_and_records(header, match, body, last)
            if last and records is None and body and _CUT_EPOCH_LINE_2.fullmatch(body[-1]):
                time_ns, records = _time_and_records(header, match, body[:-1], False)
                _note_cut(content, left_out)
            is_short = records is None and (header.version < 3 or len(_satellite_lines(body)) <= count)
            if last and (is_short or (records and _ends_inside_a_field(content, records[-1]))):
                _note_cut(content, left_out)
            elif records is None:
                damaged, after_damage = damaged + 1, True
                first_damaged = first_damaged or _damage(header, time_ns, count, body)
                left_out.note({"damaged epochs": damaged})
            else:  # an epoch that is left out may have flagged a slip
                yield TextEpoch(time_ns, POWER_FAILURE if after_damage else flag, records)
                after_damage = False
        if next_header:
            yield TextEpoch(0, HEADER_FOLLOWS, next_header)
    if damaged:
        content.warn(f"damaged epochs left out: {damaged}, the first at {first_damaged}")


def _note_cut(content: Content, left_out: LeftOut) -> None:
    content.warn("its last epoch is cut short, and is left out")
    left_out.note({"epochs that are cut short": 1})


def _damage(header: Header, time_ns: int, count: int, body: list[bytes]) -> str:
    """When an epoch was, and what is wrong with it."""
    if time_ns < 0:
        return "an impossible time"
    found = f"{len(_satellite_lines(body))} satellites" if header.version >= 3 else f"{len(body)} lines"
    return f"{times.iso(time_ns)}, whose satellite count of {count} does not fit the {found} that follow"


def _time_of(header: Header, match: re.Match[bytes]) -> int:
    """-1 if it is blank or impossible."""
    try:
        return header.to_gps(calendar_ns((match[1] or b"").split()))
    except ValueError:
        return -1


def _time_and_records(
    header: Header, match: re.Match[bytes], body: list[bytes], last: bool
) -> tuple[int, list[bytes] | None]:
    if (time_ns := _time_of(header, match)) < 0:
        return -1, None
    return time_ns, _records_3(body, int(match[3])) if header.version >= 3 else _records_2(header, match, body, last)


def _split_at_header(body: list[bytes]) -> tuple[list[bytes], list[bytes]]:
    """An epoch's own lines, and the header of a further file that was joined on after it."""
    if b"END OF HEADER" not in next((line for line in reversed(body) if line.strip()), b""):
        return body, []
    at = next((at for at, line in enumerate(body) if VERSION_LABEL in line), len(body))
    return body[:at], body[at:]


def _groups(
    content: Content, header: Header, lines: Iterator[bytes]
) -> Iterator[tuple[re.Match[bytes], list[bytes], bool]]:
    """Each epoch line, the lines up to the next one, and whether it is the file's last."""
    current, size = None, 0
    body: list[bytes] = []
    starts_epoch = (_EPOCH_3 if header.version >= 3 else _EPOCH_2).match
    for line in lines:
        if match := starts_epoch(line) or (line[:1] == b">" and _EVENT_3.match(line)):
            if current:
                yield current, body, False
            current, body, size = match, [], 0
            continue
        if VERSION_LABEL in line:
            check_joined(content, header, line)
        body.append(line)
        size += len(line)
        if size > limits.MAX_RECORD_BYTES or len(body) > limits.MAX_RECORD_LINES:
            raise content.error(
                f"has an epoch over the limit of {limits.MAX_RECORD_LINES} lines or {limits.MAX_RECORD_BYTES >> 20} MB"
            )
    if current:
        yield current, body, True


def _records_3(body: list[bytes], count: int) -> list[bytes] | None:
    if len(body) != count:
        body = _satellite_lines(body)
    return body if len(body) == count else None


def _satellite_lines(body: list[bytes]) -> list[bytes]:
    return [line for line in body if line[:1].isalpha() and line[2:3].isdigit()]


def _records_2(header: Header, match: re.Match[bytes], body: list[bytes], last: bool) -> list[bytes] | None:
    """Join each satellite's name to its lines. A blank line may be five blank fields, so lines are counted."""
    count = int(match[3])
    each = -(-len(header.types[ANY_SYSTEM]) // 5)
    more_names = max(count - 1, 0) // _SATELLITES_IN_LINE_2
    fitted = _fit(body, more_names + count * each, each - 1 if last else 0)
    if fitted is None:
        return None
    names = b"".join(line[32:68].ljust(36) for line in (match.string, *fitted[:more_names]))
    if count and not names[3 * count - 1 : 3 * count].isdigit():
        return None
    text = b"".join([line[:_LINE_BYTES_2].ljust(_LINE_BYTES_2) for line in fitted[more_names:]])
    width = each * _LINE_BYTES_2
    return [names[3 * at : 3 * at + 3] + text[at * width : (at + 1) * width] for at in range(count)]


def _fit(body: list[bytes], expected: int, may_lack: int) -> list[bytes] | None:
    """`body` without stray blank lines, if there is just one way to bring it to the expected length."""
    if len(body) == expected:
        return body
    if len(body) < expected:  # an editor may have trimmed blank lines from the end of the file
        return body + [b""] * (expected - len(body)) if expected - len(body) <= may_lack else None
    if len(body) >= 2 * expected and not any(line.strip() for line in body[::2] + body[2 * expected :]):
        return body[1 : 2 * expected : 2]
    written = [line for line in body if line.strip()]
    if len(written) == expected:
        return written
    return None if any(line.strip() for line in body[expected:]) else body[:expected]


def _ends_inside_a_field(content: Content, record: bytes) -> bool:
    """Whether the file stops, with no line end, partway through a number or a satellite's name."""
    if content.read(content.text_size - 1, 1) in b"\r\n":
        return False
    length = len(record.rstrip()) - 3
    return length < 0 or 0 < length % FIELD_BYTES < VALUE_BYTES
