"""Finds the receiver's baud rate, and sets up a u-blox of generation 9 or later on its UART1 or its own USB port.

The changes go to the receiver's RAM alone, so a power cycle gives it back as it was.
"""

import struct

from lanefix_models.compat import const
from lanefix_rover.app.receiver_state import SILENT
from lanefix_rover.wire import ubx
from lanefix_rover.wire.framer import NMEA, UBX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.app.receiver_state import ReceiverState

WORKING_BAUD = 460800  # 60 signals at 10 Hz fill 42% of it
FAST_BAUD = 921600  # for rates above 10 Hz

_BAUDS = (38400, WORKING_BAUD, 115200, 230400, FAST_BAUD, 57600, 9600, 19200)  # the likeliest first
_LISTEN_MS = const(1200)  # at each rate: long enough for one epoch at 1 Hz
_ANSWER_MS = const(1100)  # a u-blox acknowledges within a second
_SWITCH_MS = const(200)  # for a request to leave at 9600 baud, and the receiver to change rate
_RESTART_MS = const(500)  # u-blox asks for this pause after a change of signals, which restarts its tracking
_TRIES = const(3)

_MON_VER = const(0x0A04)
_CFG_VALSET = const(0x068A)
_ACK_NAK = const(0x0500)
_ACK_ACK = const(0x0501)

# Configuration keys. Bits 28 to 30 give the size of the value.
_RATE_MEAS = const(0x30210001)
_RATE_NAV = const(0x30210002)
_UART1_BAUDRATE = 0x40520001
_UART1OUTPROT_UBX = const(0x10740001)
_UART1OUTPROT_NMEA = const(0x10740002)
_UART1OUTPROT_RTCM3X = const(0x10740004)
_UART1INPROT_RTCM3X = const(0x10730004)
_MSGOUT_NAV_PVT_UART1 = const(0x20910007)
_MSGOUT_NAV_HPPOSLLH_UART1 = const(0x20910034)
_MSGOUT_RXM_RAWX_UART1 = const(0x209102A5)
_MSGOUT_RXM_SFRBX_UART1 = const(0x20910232)
_MSGOUT_TIM_TM2_UART1 = const(0x20910179)
_SIGNAL_GPS_L5_ENA = const(0x10310004)
_GPS_L5_HEALTH_OVERRIDE = const(0x10320001)

# What to add to a key for UART1, by its upper half, to get the same key for USB.
_TO_USB = {0x1073: 0x40000, 0x1074: 0x40000, 0x2091: 2}

_GARBLED = "the receiver's bytes make no sense at any baud rate; check the ground wire, and set it to UBX or RTCM 3"
_ONLY_NMEA = (
    "the receiver sends only NMEA; on a u-blox, check the wire from the board's TX to its RX and that "
    "receiver = auto; on others, turn on RTCM 3 MSM7 and ephemerides"
)
_NO_MEASUREMENTS = "the receiver sends no raw measurements; "


class Setup:
    """One search and set-up. Call `poll` until it returns True."""

    def __init__(self, receiver: "ReceiverState") -> None:
        self._receiver = receiver
        self._may_write = receiver.settings["receiver"] == "auto"
        self._has_baud = receiver.connection == "uart"
        self._frames = self._ubx_frames = self._sentences = 0
        self._answer = 0
        self._now_ms = 0
        self._script = self._run()
        receiver.is_set_up = False

    def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
        """Take one valid frame."""
        self._sentences += protocol == NMEA
        self._frames += protocol != NMEA
        self._ubx_frames += protocol == UBX
        if protocol == UBX and message in (_ACK_ACK, _ACK_NAK) and frame[6] << 8 | frame[7] == _CFG_VALSET:
            self._answer = message

    def poll(self, now_ms: int) -> bool:
        """Do what is due, and return whether all is done."""
        self._now_ms = now_ms
        for _ in self._script:
            return False
        return True

    def _run(self) -> "Iterator[None]":
        receiver = self._receiver
        yield from self._find()
        receiver.problem = _NO_MEASUREMENTS + "check the antenna, and turn on UBX RAWX or RTCM 3 MSM7"
        if self._may_write and self._ubx_frames:
            receiver.status = "setting up the receiver"
            baud = FAST_BAUD if receiver.settings["rate_hz"] > 10 else WORKING_BAUD
            if receiver.baud < baud and self._has_baud:
                yield from self._raise_baud(baud)
            yield from self._configure()
        where = "at %d baud" % receiver.baud if self._has_baud else "on " + receiver.connection.upper()
        receiver.status = ("u-blox, set up " if receiver.is_set_up else "listening ") + where

    def _find(self) -> "Iterator[None]":
        receiver = self._receiver
        while True:
            self._sentences, began_ms = 0, self._now_ms
            bauds = [receiver.baud] * (receiver.baud > 0) + [baud for baud in _BAUDS if baud != receiver.baud]
            for baud in bauds if self._has_baud else (FAST_BAUD,):
                yield from self._try(baud)
                if self._frames:
                    return
                receiver.was_asked_for_l5 = False  # it may have lost power
            receiver.status = _ONLY_NMEA if self._sentences else _GARBLED if receiver.byte_ms > began_ms else SILENT

    def _try(self, baud: int) -> "Iterator[None]":
        self._receiver.baud = baud
        self._receiver.uart.init(baud)
        self._frames = self._ubx_frames = 0
        if self._may_write:  # a short poll, since a u-blox stops listening after 100 framing errors in a second
            self._send(_MON_VER, b"")
        until_ms = self._now_ms + _LISTEN_MS
        while self._now_ms < until_ms and not self._ubx_frames:
            yield

    def _raise_baud(self, baud: int) -> "Iterator[None]":
        """The acknowledgement may come at either rate, or be cut by the change, so a poll is the proof."""
        yield from self._set(((_UART1_BAUDRATE, baud),), 1, _SWITCH_MS)
        if self._answer != _ACK_NAK:
            yield from self._pause(_SWITCH_MS)
            old_baud = self._receiver.baud
            yield from self._try(baud)
            if not self._frames:
                yield from self._try(old_baud)

    def _configure(self) -> "Iterator[None]":
        receiver = self._receiver
        rate_hz, has_own_track = receiver.settings["rate_hz"], receiver.settings["forward_corrections"] == "on"
        measurements = (
            (_RATE_MEAS, 1000 // rate_hz),
            (_RATE_NAV, 1),
            (_UART1OUTPROT_UBX, 1),
            (_MSGOUT_RXM_RAWX_UART1, 1),
            (_MSGOUT_RXM_SFRBX_UART1, 1),
            (_MSGOUT_NAV_PVT_UART1, 1 if has_own_track else rate_hz),  # it also has the geoid, and shows signs of life
        )
        yield from self._set(measurements, _TRIES, _ANSWER_MS)
        if self._answer == _ACK_NAK:
            receiver.problem = _NO_MEASUREMENTS + "it refused CFG-VALSET; if it has RAWX, turn that on with u-center"
        elif not self._answer:
            receiver.problem = _NO_MEASUREMENTS + "it does not answer; check the wire from the board's TX to its RX"
        else:
            receiver.is_set_up = True
            receiver.problem = _NO_MEASUREMENTS + "check the antenna and the sky, and that its UART1 is the one wired"
            for item in ((_UART1OUTPROT_NMEA, 0), (_UART1OUTPROT_RTCM3X, 0), (_MSGOUT_TIM_TM2_UART1, 1)):
                yield from self._set((item,), _TRIES, _ANSWER_MS)  # apart, since a receiver may lack any
            if has_own_track or receiver.was_asked_for_track:
                receiver.was_asked_for_track = has_own_track
                for item in ((_UART1INPROT_RTCM3X, 1), (_MSGOUT_NAV_HPPOSLLH_UART1, int(has_own_track))):
                    yield from self._set((item,), _TRIES, _ANSWER_MS)
            if not receiver.was_asked_for_l5:
                yield from self._enable_l5()
                receiver.was_asked_for_l5 = True

    def _enable_l5(self) -> "Iterator[None]":
        """GPS broadcasts L5 as unhealthy, so a u-blox leaves it out unless told to go by the health of L1.

        A receiver refuses a whole request for one key that it lacks, or for a set of signals that it cannot track. So
        each key goes alone, and an L1/L2 receiver is left as it was.
        """
        yield from self._set(((_SIGNAL_GPS_L5_ENA, 1),), _TRIES, _ANSWER_MS)
        if self._answer != _ACK_NAK:
            yield from self._pause(_RESTART_MS)
            yield from self._set(((_GPS_L5_HEALTH_OVERRIDE, 1),), _TRIES, _ANSWER_MS)

    def _pause(self, span_ms: int) -> "Iterator[None]":
        until_ms = self._now_ms + span_ms
        while self._now_ms < until_ms:
            yield

    def _set(self, items: "tuple[tuple[int, int], ...]", tries: int, wait_ms: int) -> "Iterator[None]":
        payload = b"\0\1\0\0"  # version 0, the RAM layer
        for key, value in items:
            key += _TO_USB.get(key >> 16, 0) if self._receiver.connection == "usb" else 0
            payload += struct.pack("<I" + " BBHI"[key >> 28], key, value)
        self._answer = 0
        while tries and not self._answer:
            tries -= 1
            self._send(_CFG_VALSET, payload)
            until_ms = self._now_ms + wait_ms
            while self._now_ms < until_ms and not self._answer:
                yield

    def _send(self, message: int, payload: bytes) -> None:
        self._receiver.uart.write(ubx.frame(message, payload))
