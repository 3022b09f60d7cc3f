"""The opening exchanges of ArduPilot's and PX4's u-blox drivers, after their sources.

These are ArduPilot's AP_GPS.cpp and AP_GPS_UBLOX.cpp, and src/ubx.cpp of PX4-GPSDrivers, each with its default
parameters. pyubx2 makes and reads the messages. A `wire` has `set_baud`, `write`, and `read(seconds)`.
"""

import re
import struct

from pyubx2 import POLL, SET, UBXMessage, UBXReader, calc_checksum


def frame(kind, number, payload=b""):
    body = struct.pack("<BBH", kind, number, len(payload)) + payload
    return b"\xb5\x62" + body + calc_checksum(body)


def take_frames(buffer):
    """Takes the whole UBX frames out of a bytearray."""
    while start := re.search(rb"\xb5\x62....", buffer, re.DOTALL):
        size = 8 + int.from_bytes(start[0][4:], "little")
        found = bytes(buffer[start.start() :][:size])
        if len(found) < size < 1000:
            return
        is_whole = calc_checksum(found[2:-2]) == found[-2:]
        del buffer[: start.start() + (size if is_whole else 1)]
        if is_whole:
            yield found


class RigWire:
    """The link of a `Rig`. While the two ends differ in baud rate, each hears noise."""

    def __init__(self, rig):
        self.rig, self.link, self.baud = rig, rig.hardware.link, 0

    def set_baud(self, baud):
        self.baud = baud
        self.link.take_sent()

    def write(self, data):
        self.link.arrive(data if self.baud == self.link.baud else b"\xf8" * len(data))

    def read(self, seconds):
        sent = self.rig.run(seconds).hardware.link.take_sent()
        return sent if self.baud == self.link.baud else b"\xf8" * len(sent)


class Driver:
    def __init__(self, wire):
        self.wire, self.buffer, self.heard = wire, bytearray(), []

    def listen(self, seconds):
        self.buffer += self.wire.read(seconds)
        messages = [UBXReader.parse(one) for one in take_frames(self.buffer)]
        self.heard += messages
        return messages


class Px4(Driver):
    """`configure` says whether the driver took the receiver. It waits 250 ms for each answer, and 2 s for the first."""

    def configure(self):
        for baud in (38400, 57600, 9600, 115200, 230400, 460800, 921600):
            self.wire.set_baud(baud)
            framing = {"UART1_STOPBITS": 1, "UART1_DATABITS": 0, "UART1_PARITY": 0, "UART1INPROT_UBX": 1}
            if self._set(2, **framing, UART1INPROT_NMEA=0, UART1OUTPROT_UBX=1, UART1OUTPROT_NMEA=0):
                break
        else:
            return False
        self._set(UART1_BAUDRATE=115200)
        self.wire.set_baud(115200)
        self.listen(0.02)
        self.wire.write(UBXMessage("MON", "MON-VER", POLL).serialize())
        version = self._wait(lambda one: one.identity == "MON-VER", 0.25)
        # Any other module of this generation is not asked for NAV-HPPOSLLH, without which a fixed position is unused.
        if not (
            version and version.hwVersion.startswith(b"00190000") and re.search(rb"MOD=[^\0]*F9P", version.payload)
        ):
            return False
        usb = {
            "USBINPROT_UBX": 1,
            "USBINPROT_RTCM3X": 1,
            "USBINPROT_NMEA": 0,
            "USBOUTPROT_UBX": 1,
            "USBOUTPROT_NMEA": 0,
        }
        model = {"NAVSPG_FIXMODE": 3, "NAVSPG_UTCSTANDARD": 3, "NAVSPG_DYNMODEL": 7}
        model |= {f"ODO_{name}": 0 for name in ("USE_ODO", "USE_COG", "OUTLPVEL", "OUTLPCOG")}
        if not (
            self._set(UART1INPROT_RTCM3X=1, **usb) and self._set(**model, RATE_MEAS=200, RATE_NAV=1, RATE_TIMEREF=0)
        ):
            return False
        for optional in ({"NAVHPG_DGNSSMODE": 3}, {"ITFM_ENABLE": 1}, {"SEC_JAMDET_SENSITIVITY_HI": 1}):
            self._set(**optional)
        rates = {"NAV_PVT": 1, "NAV_HPPOSLLH": 1, "NAV_RELPOSNED": 0, "NAV_DOP": 1, "NAV_SAT": 0, "NAV_STATUS": 1}
        rates |= {"MON_RF": 1, "RXM_RTCM": 1}
        keys = {f"MSGOUT_UBX_{name}_{port}": rate for name, rate in rates.items() for port in ("UART1", "UART2", "USB")}
        i2c = {f"I2C{way}PROT_{name}": 0 for way in ("IN", "OUT") for name in ("UBX", "NMEA", "RTCM3X")}
        return self._set(**keys) and self._set(**i2c)

    def _set(self, seconds=0.25, **values):
        self.wire.write(
            UBXMessage.config_set(1, 0, [(f"CFG_{key}", value) for key, value in values.items()]).serialize()
        )
        verdict = self._wait(
            lambda one: one.identity.startswith("ACK") and (one.clsID, one.msgID) == (6, 0x8A), seconds
        )
        return bool(verdict) and verdict.identity == "ACK-ACK"

    def _wait(self, is_it, seconds):
        for _ in range(int(seconds / 0.02)):
            if found := [one for one in self.listen(0.02) if is_it(one)]:
                return found[0]
        return None


class ArduPilot(Driver):
    """It arms only when `unconfigured` is empty, which takes reading back what it wrote."""

    # By class and id: PVT, SOL, STATUS, POSLLH, VELNED, TIMEGPS, DOP, MON-HW, MON-HW2 and TIM-TM2.
    RATES = {(1, 7): 1, (1, 6): 0, (1, 3): 0, (1, 2): 0, (1, 0x12): 0, (1, 0x20): 5, (1, 4): 1, (10, 9): 5, (10, 11): 5}
    RATES |= {(13, 3): 1}
    TMODE = struct.pack("<I", 0x20030001)

    def __init__(self, wire):
        super().__init__(wire)
        self.unconfigured = {*self.RATES, "rate", "version", "model", "gnss"}
        self.port = self.week = None

    def detect(self):
        """It asks for 230400 baud at each rate in turn, and takes a u-blox at that rate alone."""
        for baud in (9600, 115200, 4800, 19200, 38400, 57600, 230400, 460800) * 2:
            self.wire.set_baud(baud)
            self.wire.write(frame(6, 1, b"\1\6\1") + b"$PUBX,41,1,0023,0001,230400,0*1E\r\n")
            if self.listen(1.2) and baud == 230400:
                return True
        return False

    def configure(self, rounds=2, pause_s=0.3):
        polls = [frame(6, 0), frame(6, 8), frame(1, 0x30), frame(6, 0x24), frame(6, 0x3E), frame(10, 4)]
        polls += [frame(6, 1, bytes(message)) for message in self.RATES] + [frame(6, 0x8B, bytes(4) + self.TMODE)]
        for poll in polls * rounds:
            self.wire.write(poll)
            for message in self.listen(pause_s):
                self._take(message)
        self.wire.write(UBXMessage("CFG", "CFG-CFG", SET, saveMask=b"\x1f\x06\0\0").serialize())
        is_saved = any(one.identity == "ACK-ACK" and one.msgID == 9 for one in self.listen(pause_s))
        return is_saved and not self.unconfigured

    def _take(self, message):
        name, payload = message.identity, message.payload
        if name == "CFG-PRT":
            self.port = payload[0]
        elif name == "CFG-MSG":
            wanted = self.RATES[subject := tuple(payload[:2])]
            self._verify(subject, payload[2 + self.port] == wanted, frame(6, 1, bytes((*subject, wanted))))
        elif name == "CFG-RATE":
            wanted = struct.pack("<3H", 200, 1, 0)
            self._verify("rate", payload == wanted, frame(6, 8, wanted))
        elif name == "CFG-NAV5":
            self._verify("model", payload[2] == 8, frame(6, 0x24, b"\1\0\x08" + payload[3:]))
        elif name == "CFG-GNSS":
            self.unconfigured.discard("gnss")
        elif name == "MON-VER" and message.hwVersion.startswith(b"00190000") and payload.startswith(b"EXT CORE 1"):
            self.unconfigured.discard("version")  # only of a known generation does it know the delay
            self.unconfigured.add("time mode")
        elif name == "CFG-VALGET" and payload[4:] == self.TMODE + b"\0":
            self.unconfigured.discard("time mode")
        elif name == "NAV-TIMEGPS" and message.weekValid:
            self.week = message.week

    def _verify(self, what, is_right, correction):
        if is_right:
            self.unconfigured.discard(what)
        else:
            self.unconfigured.add(what)
            self.wire.write(correction)
