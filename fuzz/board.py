"""Targets in the firmware. Each takes any bytes, and must end without an exception that its caller does not expect."""

import contextlib
import io
import operator
from collections.abc import Iterator
from functools import cache, reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from tests.firmware.app.rig import Rig, Uart

from fuzz import twins
from fuzz.frames import sealed, split
from fuzz.viper import checked_kernels
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app import settings_file, ubx_port
from lanefix_rover.app.base.ntrip_server import NtripServer
from lanefix_rover.app.base.site import Site
from lanefix_rover.app.base.station import Base
from lanefix_rover.app.geoid import Grid
from lanefix_rover.app.ntrip_reply import RefusedError, Reply
from lanefix_rover.app.receiver import Receiver
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.app.settings import Settings
from lanefix_rover.kernels import bits_portable, bits_rawx_portable
from lanefix_rover.rover import Rover
from lanefix_rover.wire import nmea
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

WARM_EPOCHS = 2


@contextlib.contextmanager
def file_of(content: bytes) -> Iterator[Path]:
    """A file that lasts as long as the `with`."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "input")
        path.write_bytes(content)
        yield path


def framer(data: bytes) -> None:
    """A raw stream. What is found in it does not depend on how it is cut."""
    decoder, size = Decoder(Calendar(), Listener()), 1 + len(data) % 61
    for at in range(0, len(data), size):
        decoder.feed(data[at : at + size])
    decoder.flush()
    whole = Decoder(Calendar(), Listener())
    whole.feed(data)
    whole.flush()
    assert (decoder.frames, decoder.skipped_bytes, decoder.epochs) == (whole.frames, whole.skipped_bytes, whole.epochs)
    assert sum(map(len, split(data))) + whole.skipped_bytes <= len(data)


def messages(data: bytes) -> None:
    """UBX and RTCM 3 with good checksums around anything."""
    decoder = Decoder(Calendar(), Listener(), capacity=20)
    decoder.feed(b"".join(sealed(data)))
    decoder.flush()


@cache
def checked_viper() -> tuple[ModuleType, ModuleType]:
    """The two modules of viper kernels."""
    return checked_kernels("bits_viper"), checked_kernels("bits_rawx_viper")


def viper(data: bytes) -> None:
    """The viper kernels with checked pointers, which must also equal their twins."""
    assert twins.results(*checked_viper(), data) == twins.results(bits_portable, bits_rawx_portable, data)


@cache
def simulated_epochs() -> list[tuple[bytes, bytes]]:
    """The base's and the rover's bytes of a few epochs."""
    simulation = Simulation(Scenario(duration_s=WARM_EPOCHS + 3, satellites=10, systems="GE", rover_format="rtcm3"))
    return [
        (base, own) for (_, base), (_, own) in zip(simulation.station_stream(), simulation.rover_stream(), strict=False)
    ]


def rover(data: bytes) -> None:
    """The engine behind the decoders. After a clean start, frames go to the base and the receiver in turns of two."""
    engine = Rover()
    for base, own in simulated_epochs()[:WARM_EPOCHS]:
        engine.feed_corrections(base)
        engine.feed_receiver(own)
    solutions = []
    for at, frame in enumerate(sealed(data)):
        if at & 2:
            solutions += engine.feed_receiver(frame)
        else:
            engine.feed_corrections(frame)
    for solution in solutions + engine.flush():
        nmea.sentences(solution, engine.calendar.leap_seconds)
        pack_solution(solution)
    engine.signals()


def base(data: bytes) -> None:
    """A base behind the decoder, after a clean start. Whatever it sends must be whole frames."""
    settings, heard = Settings(), Decoder(Calendar(), Listener())
    settings.set("station_position", "4331297, 567556, 4633134")
    settings.set("station_msm", "47"[len(data) % 2])
    with TemporaryDirectory() as folder:
        station = Base(settings, Site(folder + "/", settings, lambda _: None), None, True)
        station.listeners.append(heard.feed)
        for at, piece in enumerate([*(own for own, _ in simulated_epochs()[:WARM_EPOCHS]), *sealed(data)]):
            station.feed(piece, 100 * at)
        station.flush()
    assert station.sent and not (heard.skipped_bytes or heard.bad_checksums)


def receiver(data: bytes) -> None:
    """A receiver's answers during its set-up, and the messages that give its geoid. Each line is also a sentence."""
    watcher, engine = Receiver(Uart(), Settings()), Rover()  # type: ignore[no-untyped-call]
    engine.on_frame = watcher.on_frame
    sentences = [b"$%b*%02X\r\n" % (line, reduce(operator.xor, line, 0)) for line in data.split(b"\n")]
    for at, frame in enumerate([*sealed(data), *sentences]):
        watcher.poll(500 * at)
        watcher.heard(len(engine.feed_receiver(frame)), 500 * at)
        watcher.trouble(500 * at)
    assert abs(watcher.separation_01mm or 0) < 120 * 10_000


def ntrip(data: bytes) -> None:
    """A caster's reply."""
    reply, size = Reply(), 1 + len(data) % 23
    with contextlib.suppress(RefusedError, OSError):
        for at in range(0, len(data), size):
            reply.feed(data[at : at + size])
        reply.end()


def push(data: bytes) -> None:
    """A caster's replies to a base. The first byte chooses the version, and a zero byte ends each connection's."""
    chosen, replies = Settings(), iter(data[1:].split(b"\0"))
    for name, value in (("mount", "FARM"), ("password", "secret"), ("user", "me" * (sum(data[:1]) % 2))):
        chosen.set("push_" + name, value)
    server = NtripServer(chosen, lambda: _Caster(next(replies, b""), 1 + len(data) % 300))
    for now_ms in range(0, 60_000, 500):
        server.send(b"epoch", now_ms)
        server.poll(now_ms)
        assert server.status.isprintable() and "secret" not in server.status
        assert "cannot reach" not in server.status or "it gave no answer" in server.status, server.status
    assert not server.sent_bytes or b"200" in data or b"ok" in data.lower()


class _Caster:
    """A connection that takes everything, gives its reply in pieces and then stays silent."""

    def __init__(self, reply: bytes, size: int) -> None:
        self._reply, self._size = io.BytesIO(reply), size
        self.write, self.close = len, self._reply.close

    def read(self, size: int) -> bytes | None:
        return self._reply.read(min(size, self._size)) or None


def polls(data: bytes) -> None:
    """A driver's requests with good checksums, then the raw bytes. Every answer must be whole frames."""
    chosen, heard = Settings(), Decoder(Calendar(), Listener())
    port = ubx_port.UbxPort(1 + len(data) % 2 * 2, chosen, heard.feed, chosen.set, lambda _: b"")
    for now_ms, piece in enumerate([*sealed(data), data]):
        port.sift(piece, now_ms)
    port.sift(b"", 10**6)
    heard.flush()
    assert not (heard.skipped_bytes or heard.bad_checksums)


def settings(data: bytes) -> None:
    """The settings file. Whatever is accepted can be saved and read again."""
    first, again = Settings(), Settings()
    settings_file.parse(data, first)
    assert settings_file.parse(settings_file.render(first), again) == []
    assert again.changed == first.changed


def console(data: bytes) -> None:
    """Keys typed at a board that has no Wi-Fi, so that no setting can make it connect anywhere."""
    with TemporaryDirectory() as folder:
        rig = Rig(Path(folder))  # type: ignore[no-untyped-call]
        assert not rig.hardware.board["wifi"]
        with contextlib.suppress(KeyboardInterrupt):  # the `repl` command
            shown = rig.type(data.decode(errors="surrogateescape"))  # type: ignore[no-untyped-call]
            assert "the command failed" not in shown or b"the command failed" in data, shown


def usb(data: bytes) -> None:
    """A driver's requests with good checksums, then the raw bytes, on the USB port and the link of such a board."""
    with TemporaryDirectory() as folder:
        rig: Any = Rig(Path(folder), "ubx = NAV-PVT\nnmea_usb = on")  # type: ignore[no-untyped-call]
        assert not rig.hardware.board["wifi"]
        with contextlib.suppress(KeyboardInterrupt):  # a Ctrl-C among text
            for piece in b"".join(sealed(data)), data:
                rig.hardware.link.arrive(piece)
                rig.send_on_usb(piece).run(0.4)
            assert b"Traceback" not in rig.type("\x15@why").encode() or b"Traceback" in data


def geoid(data: bytes) -> None:
    """The board's geoid grid. One that opens can be asked anywhere."""
    with file_of(data) as path:
        try:
            grid = Grid(str(path))
        except ValueError:
            return
        for degrees in (-90, 0, 1, 90):
            grid.separation_01mm(degrees * 10**10, degrees * 10**10)
