"""One port, as a driver for a u-blox F9P sees it. docs/reference/wire.md lists what each request does.

A driver may turn more messages on, and may set the rate and the link's baud rate. ArduPilot refuses to arm until it
has read back all that it wrote, so its other choices are remembered. They change nothing: the engine has no modes.
"""

from struct import pack, unpack, unpack_from

from lanefix_models.compat import const
from lanefix_rover import __version__
from lanefix_rover.wire.requests import Sieve
from lanefix_rover.wire.ubx import frame
from lanefix_rover.wire.ubx_nav import SAT, TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.app.settings import Settings

# u-blox's numbers for its ports.
UART1 = 1
USB = 3

_NAK = const(0x0500)
_ACK = const(0x0501)
_CFG_RST = const(0x0604)  # which is never acknowledged
_MON_VER = const(0x0A04)

# Drivers choose their messages and their delay by these, so they are an F9P's but for the names.
_VERSION = "EXT CORE 1.00 Lanefix,00190000,FWVER=Lanefix %s,PROTVER=27.11,MOD=Lanefix (as F9P)"
_BLOCK_BYTES = {0x0616: 8, 0x0624: 36, 0x0631: 32, 0x063E: 4}  # of CFG-SBAS, -NAV5, -TP5 and -GNSS
_MOST_REMEMBERED = const(64)
_BAUDS = (9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_RATES_HZ = (20, 10, 5, 4, 2)

# Configuration keys. Bits 28 to 30 give the size of the value.
_RATE_MEAS = const(0x30210001)
_UART1_BAUDRATE = 0x40520001
_UART1INPROT_RTCM3X = const(0x10730004)  # which ArduPilot reads back before it takes a heading
_SIGNAL_GROUP = const(0x1031)  # the upper half of each key that turns a signal on or off
_MSGOUT_KEYS = {  # each message's key for port 0; a port's own number is added to it
    0x20910006: 0x0107,
    0x20910015: SAT,
    0x20910033: 0x0114,
    0x20910038: 0x0104,
    0x20910047: 0x0120,
    0x20910083: 0x0136,
    0x2091008D: 0x013C,
}


class UbxPort(Sieve):
    """Answers the requests in what it sifts.

    `write` sends bytes, `change` puts a setting into effect, and `latest` gives a message of the latest epoch.
    """

    def __init__(
        self,
        number: int,
        settings: "Settings",
        write: "Callable[[bytes], None]",
        change: "Callable[[str, str], None]",
        latest: "Callable[[int], bytes]",
    ) -> None:
        super().__init__(self._answer)
        self._number, self._settings = number, settings
        self._write, self._change, self._latest = write, change, latest
        self._rates: dict[int, int] = {}  # as drivers have set them, by message
        self._values: dict[int, bytes] = {}  # likewise, by key or by the message of a block
        self.requests = 0
        self.choose()

    def choose(self) -> None:
        """Work out the `messages` of each epoch, their `size`, and whether it `wants_sky`."""
        self.messages = [message for message in sorted(TABLE, key=lambda one: one != 0x0107) if self._is_sent(message)]
        self.size = sum([TABLE[message][1] for message in self.messages])
        self.wants_sky = self._is_sent(SAT)

    def _is_sent(self, message: int) -> bool:
        name = "NAV-SAT" if message == SAT else TABLE[message][0] if message in TABLE else ""
        return name in self._settings["ubx"] or self._rates.get(message, 0) > 0

    def _answer(self, request: bytes) -> None:
        self.requests += 1
        if request.startswith(b"$"):
            fields = request.split(b"*")[0].split(b",")
            if len(fields) > 5 and fields[2] == b"1" and fields[5].isdigit():
                self._set_baud(int(fields[5].decode(), 10))
            return
        message, payload = request[2] << 8 | request[3], request[6:-2]
        if message == _MON_VER:
            texts = [(text + bytes(30))[:30] for text in (_VERSION % __version__).encode().split(b",")]
            self._write(frame(message, texts[0] + texts[1][:10] + b"".join(texts[2:])))
        elif message in TABLE:
            self._write(self._latest(message))
        elif message >> 8 == 6 and message != _CFG_RST:
            reply = _HANDLERS.get(message, UbxPort._block)(self, message, payload)
            verdict = frame(_NAK if reply is None else _ACK, request[2:4])
            self._write(frame(message, reply) + verdict if reply else verdict)

    # Each of these takes a message of the class CFG. It returns the payload of the reply, if any, or None to refuse.

    def _port(self, message: int, payload: bytes) -> "bytes | None":
        if len(payload) < 2:  # 8 bits with no parity; UBX and RTCM 3 in, UBX and NMEA out
            return pack("<BBHIIHHI", self._number, 0, 0, 0x8C0, self._settings["link_baud"], 0x21, 3, 0)
        if len(payload) % 20:
            return None
        for at in range(0, len(payload), 20):
            if payload[at] == UART1 and not self._set_baud(unpack_from("<I", payload, at + 8)[0]):
                return None
        return b""

    def _message_rate(self, message: int, payload: bytes) -> "bytes | None":
        if len(payload) not in (2, 3, 8):
            return None
        subject = payload[0] << 8 | payload[1]
        if len(payload) > 2:
            self._set_message_rate(subject, payload[2 if len(payload) == 3 else 2 + self._number])
            return b""
        rates = bytearray(6)
        rates[self._number] = self._rates.get(subject, self._is_sent(subject))
        return payload + bytes(rates)

    def _epoch_rate(self, message: int, payload: bytes) -> "bytes | None":
        if not payload:
            return pack("<3H", 1000 // self._settings["rate_hz"], 1, 0)
        if len(payload) != 6:
            return None
        period_ms, cycles, _ = unpack("<3H", payload)
        return b"" if self._set_period(period_ms * cycles) else None

    def _set_values(self, message: int, payload: bytes) -> "bytes | None":
        items, at = [], 4
        while at + 4 < len(payload):
            key = unpack_from("<I", payload, at)[0]
            items.append((key, payload[at + 4 : at + 4 + _value_bytes(key)]))
            at += 4 + _value_bytes(key)
        if at != len(payload):
            return None
        is_taken = True
        for key, value in items:
            number = int.from_bytes(value, "little")
            if key == _RATE_MEAS:
                is_taken &= self._set_period(number)
            elif key == _UART1_BAUDRATE:
                is_taken &= self._set_baud(number)
            elif subject := _message_of(key):
                self._set_message_rate(subject, number)
            elif key >> 16 == _SIGNAL_GROUP and len(self._values) < _MOST_REMEMBERED:
                self._values[key] = value
        return b"" if is_taken else None

    def _get_values(self, message: int, payload: bytes) -> "bytes | None":
        if len(payload) % 4 or not 8 <= len(payload) <= 4 + 4 * _MOST_REMEMBERED:
            return None
        reply = b"\1" + payload[1:4]
        numbers = {_RATE_MEAS: 1000 // self._settings["rate_hz"], _UART1_BAUDRATE: self._settings["link_baud"]}
        numbers[_UART1INPROT_RTCM3X] = 1
        for at in range(4, len(payload), 4):
            key = unpack_from("<I", payload, at)[0]
            if key & 0xFFFF == 0xFFFF:  # a whole group
                return None
            subject = _message_of(key)
            number = self._rates.get(subject, self._is_sent(subject)) if subject else numbers.get(key, 0)
            reply += payload[at : at + 4] + self._values.get(key, pack("<II", number, 0)[: _value_bytes(key)])
        return reply

    def _block(self, message: int, payload: bytes) -> "bytes | None":
        if len(payload) < 2:
            return self._values.get(message, bytes(_BLOCK_BYTES[message])) if message in _BLOCK_BYTES else None
        if message in _BLOCK_BYTES and len(payload) <= _MOST_REMEMBERED:
            self._values[message] = payload
        return b""

    def _set_message_rate(self, message: int, rate: int) -> None:
        if len(self._rates) < _MOST_REMEMBERED or message in self._rates or message in TABLE or message == SAT:
            self._rates[message] = rate
            self.choose()

    def _set_period(self, period_ms: int) -> bool:
        """A rate that the rover does not have becomes the next lower one."""
        if period_ms:
            self._set("rate_hz", ([hz for hz in _RATES_HZ if hz * period_ms <= 1000] + [1])[0])
        return period_ms > 0

    def _set_baud(self, baud: int) -> bool:
        """A driver on USB cannot cut off whatever is on the link."""
        if self._number == UART1 and baud in _BAUDS:
            self._set("link_baud", baud)
        return self._number != UART1 or baud in _BAUDS

    def _set(self, name: str, value: int) -> None:
        if value != self._settings[name]:
            self._change(name, str(value))


def _value_bytes(key: int) -> int:
    return b"\1\1\1\2\4\x08\1\1"[key >> 28 & 7]


def _message_of(key: int) -> int:
    """A driver may not know which port it is on, so the key for either of ours counts."""
    return _MSGOUT_KEYS.get(key - UART1) or _MSGOUT_KEYS.get(key - USB, 0)


_HANDLERS = {
    0x0600: UbxPort._port,
    0x0601: UbxPort._message_rate,
    0x0608: UbxPort._epoch_rate,
    0x068A: UbxPort._set_values,
    0x068B: UbxPort._get_values,
}
