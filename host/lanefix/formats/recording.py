"""Reads a board's recording. `lanefix_rover.app.recording` defines the format."""

import json
import mmap
import re
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zlib import crc32

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats.coordinates import to_metres
from lanefix.formats.recording_checks import is_sound
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.formats.rtcm_encoder.encoder import physical_station
from lanefix_rover.app import recording as layout
from lanefix_rover.app import steps
from lanefix_rover.options import Options
from lanefix_rover.records import Station
from lanefix_rover.solution import Solution
from lanefix_rover.wire.framer import Framer

_FIRST_RECORD = len(layout.MAGIC) + 1
_HEAD = struct.Struct("<BH")
_CRC_BYTES = 4
# Where a record could begin: a capital letter, then a length of at most MAX_PAYLOAD_BYTES.
_RECORD_START = re.compile(rb"[A-Z][\x00-\xff][\x00-\x20]")


def is_recording(head: bytes) -> bool:
    """Whether a file that begins with these bytes is a recording."""
    return head.startswith(layout.MAGIC)


@dataclass
class Recording:
    """A board's recording. Each method goes through it again, in flat memory."""

    path: Path
    _content: bytes | mmap.mmap
    skipped_bytes: int = 0  # damaged or cut, as found by the latest complete pass

    def records(self) -> Iterator[tuple[int, bytes]]:
        """Every whole record, as (kind, payload). Damage is stepped over, and a cut file reads up to the cut."""
        content, at, skipped = self._content, _FIRST_RECORD, 0
        while at + _HEAD.size <= len(content):
            kind, length = _HEAD.unpack_from(content, at)
            end = at + _HEAD.size + length
            stored = content[end : end + _CRC_BYTES]
            if length <= layout.MAX_PAYLOAD_BYTES and crc32(content[at:end]).to_bytes(4, "little") == stored:
                if is_sound(kind, payload := content[at + _HEAD.size : end]):
                    yield kind, payload
                else:
                    skipped += end + _CRC_BYTES - at
                at = end + _CRC_BYTES
            else:
                found = _RECORD_START.search(content, at + 1)
                resume = found.start() if found else len(content)
                skipped, at = skipped + resume - at, resume
        skipped += len(content) - at
        if skipped:
            notices.warn(f"{self.path}: skipped {skipped} bytes that are cut or damaged", skipped != self.skipped_bytes)
        self.skipped_bytes = skipped

    def steps(self) -> Iterator[tuple[int, bytes]]:
        """What the board did to its engine, in order, for `lanefix_rover.app.steps.Player`.

        A step at which the board's engine raised, and was replaced, gave nothing there and is left out here.
        """
        held: tuple[int, bytes] | None = None
        outcome: set[int] = set()  # the kinds of record that followed the held step
        has_second = False
        for kind, payload in self.records():
            if kind not in steps.STEP_KINDS:
                outcome.add(kind)
                continue
            if not held and kind != steps.NEW_ROVER:
                yield steps.NEW_ROVER, b"{}"  # the first record was lost to damage
            if kind == steps.NEW_ROVER:
                has_second = steps.options_from(payload).second_antenna
            elif kind == steps.SECOND_RECEIVER and not has_second:  # and with it the option that lets these in
                continue
            if held and not (kind == steps.NEW_ROVER and layout.NOTE in outcome and layout.SOLUTION not in outcome):
                yield held
            held, outcome = (kind, payload), set()
        if held:
            yield held

    def receiver_chunks(self) -> Iterator[bytes]:
        """The receiver's raw stream, dropped epochs included."""
        return self._payloads(*steps.RECEIVER_KINDS)

    def described_chunks(self) -> Iterator[bytes]:
        """The same. If the board was a base, the frames in which it described itself are among the receiver's."""
        if not any(self._payloads(layout.OWN_STATION)):
            yield from self.receiver_chunks()
            return
        whole = _WholeFrames()
        for kind, payload in self.records():
            if kind == layout.OWN_STATION:
                yield payload
            elif kind in steps.RECEIVER_KINDS:
                yield whole.completed_by(payload)

    def correction_chunks(self) -> Iterator[bytes]:
        """The raw stream of corrections."""
        return self._payloads(steps.CORRECTIONS)

    def second_chunks(self) -> Iterator[bytes]:
        """The raw stream of a second antenna's receiver."""
        return self._payloads(steps.SECOND_RECEIVER)

    def carried_ephemerides(self) -> list["array[int]"]:
        """The ephemerides that the board knew before the recording began. The streams hold the others."""
        return [array("q", payload) for payload in self._payloads(steps.EPHEMERIS)]

    def carried_station(self) -> Station | None:
        """The base that the board knew before the recording began."""
        return next(map(steps.station_from, self._payloads(steps.STATION)), None)

    def carried_rtcm(self) -> bytes:
        """The carried ephemerides and base position, as RTCM 3."""
        frames = [encode_ephemeris(record) for record in self.carried_ephemerides()]
        if station := self.carried_station():
            encoder, physical_01mm = Encoder(station.station_id), station.physical_01mm
            frames.append(encoder.station(to_metres(station.ecef_01mm), virtual=bool(physical_01mm)))
            if physical_01mm:
                frames.append(physical_station(station.station_id, 0, to_metres(physical_01mm)))
        return b"".join(frames)

    def options(self) -> Options:
        """The engine's options at the start, which include any base position that the user set."""
        return steps.options_from(next(self._payloads(steps.NEW_ROVER), b"{}"))

    def last_options(self) -> Options:
        """The same at the end. The board starts its engine again when the base has named its antenna."""
        return steps.options_from([b"{}", *self._payloads(steps.NEW_ROVER)][-1])

    def solutions(self) -> Iterator[Solution]:
        """The board's own solutions."""
        return map(layout.unpack_solution, self._payloads(layout.SOLUTION))

    def describe(self) -> dict[str, Any]:
        """The header, the latest settings, the marks, the notes and counts of the rest, ready for JSON."""
        facts: dict[str, Any] = {"version": self._content[_FIRST_RECORD - 1], "settings": {}, "marks": [], "notes": []}
        counts = dict.fromkeys(("board_solutions", "dropped_epochs", "receiver_bytes", "correction_bytes"), 0)
        for kind, payload in self.records():
            if kind == layout.HEADER:
                facts = json.loads(payload) | facts
            elif kind == layout.SETTINGS:
                facts["settings"] = json.loads(payload)
            elif kind == layout.MARK:
                facts["marks"].append(json.loads(payload))
            elif kind == layout.NOTE:
                facts["notes"].append(payload.decode(errors="replace"))
            counts["board_solutions"] += kind == layout.SOLUTION
            counts["dropped_epochs"] += int(payload) if kind == layout.DROPPED else 0
            counts["receiver_bytes"] += len(payload) if kind in steps.RECEIVER_KINDS else 0
            counts["correction_bytes"] += len(payload) if kind == steps.CORRECTIONS else 0
            if kind == steps.SECOND_RECEIVER:
                counts["second_receiver_bytes"] = counts.get("second_receiver_bytes", 0) + len(payload)
        return facts | counts | {"skipped_bytes": self.skipped_bytes}

    def _payloads(self, *kinds: int) -> Iterator[bytes]:
        return (payload for kind, payload in self.records() if kind in kinds)


class _WholeFrames(Framer):
    """Holds back a frame until it has ended, so that another can go before it."""

    def completed_by(self, data: bytes) -> bytes:
        self._passed = bytearray()
        self.feed(data)
        return bytes(self._passed)

    def take_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        self._passed += frame

    def take_other(self, data: memoryview) -> None:
        self._passed += data


def read_recording(path: Path | str, content: bytes | mmap.mmap | None = None) -> Recording:
    """Open a recording. Pass `content` when the file was compressed and has been unpacked already."""
    path = Path(path)
    mapped = _map_file(path) if content is None else content
    if len(mapped) < _FIRST_RECORD or not is_recording(mapped[:_FIRST_RECORD]):
        raise InputError(f"{path}: not a Lanefix recording")
    version = mapped[_FIRST_RECORD - 1]
    if not 1 <= version <= layout.VERSION:
        raise InputError(f"{path}: recording format {version} is unknown to this Lanefix; upgrade it")
    return Recording(path, mapped)


def _map_file(path: Path) -> bytes | mmap.mmap:
    try:
        with path.open("rb") as file:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if path.stat().st_size else b""
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
