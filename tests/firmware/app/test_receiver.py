"""Finding and setting up the receiver. The pretend u-blox here reads and writes with pyubx2."""

import io

import pytest
from pyubx2 import GET, POLL, SET, UBXMessage, UBXReader
from tests.firmware.app.casters import FRAME, GGA
from tests.firmware.app.rig import Uart

from lanefix_rover.app.receiver import Receiver
from lanefix_rover.app.settings import Settings
from lanefix_rover.wire.framer import Framer

FACTORY = {"CFG_UART1_BAUDRATE": 38400}
L5, L5_HEALTH = "CFG_SIGNAL_GPS_L5_ENA", "CFG_SIGNAL_HEALTH_L5"
NO_FIX = b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n"


class Bench(Framer):
    """`chatter` goes out each second. `answer` is the reply to CFG-VALSET, or None for a receiver that is deaf.

    A request with a key in `refused` is refused whole. One with a key in `ignored` gets no answer, and nor does any
    during the half second for which a change of signals restarts the receiver.
    """

    refused = ignored = ()

    def __init__(self, baud=38400, answer="ACK-ACK", chatter=NO_FIX, **values):
        super().__init__()
        settings = Settings()
        for name, text in values.items():
            settings.set(name, text)
        self.configuration = {"CFG_UART1_BAUDRATE": baud}
        self.answer, self.chatter = answer, chatter
        self.restarts_ms, self.requests_in_restarts = [], 0
        self.uart, self.now_ms, self.written, self.lost_requests = Uart(), 0, b"", 0
        self.receiver = Receiver(self.uart, settings)

    def take_frame(self, protocol, message, frame):
        self.receiver.on_frame(protocol, message, frame)

    def run(self, seconds):
        for _ in range(20 * seconds):
            self.now_ms += 50
            self.receiver.poll(self.now_ms)
            request, matches = self.uart.take_sent(), self.uart.baud == self.configuration["CFG_UART1_BAUDRATE"]
            self.written += request
            data = self.chatter * (self.now_ms % 1000 == 0)
            if request and matches and self.answer:
                data += self.reply(request)
            if data:
                self.feed(data if matches else b"\xf0\x0f")
                self.receiver.heard(0, self.now_ms)
        return self

    def reply(self, request):
        if request == UBXMessage("MON", "MON-VER", POLL).serialize():
            return UBXMessage("MON", "MON-VER", GET, payload=bytes(40)).serialize()
        _, message = UBXReader(io.BytesIO(request), msgmode=SET).read()
        assert (message.identity, message.ram, message.bbr, message.flash) == ("CFG-VALSET", 1, 0, 0)
        if self.lost_requests and not hasattr(message, "CFG_UART1_BAUDRATE"):
            self.lost_requests -= 1
            return b""
        items = {name: value for name, value in vars(message).items() if name.startswith("CFG_")}
        is_restarting = any(self.now_ms - at_ms < 500 for at_ms in self.restarts_ms)
        self.requests_in_restarts += is_restarting
        if is_restarting or items.keys() & self.ignored:
            return b""
        answer = "ACK-NAK" if items.keys() & self.refused else self.answer
        if answer == "ACK-ACK":
            self.configuration |= items
            self.restarts_ms += [self.now_ms] * (L5 in items)
        return UBXMessage("ACK", answer, GET, clsID=0x06, msgID=0x8A).serialize()

    def trouble(self):
        return self.receiver.trouble(self.now_ms)


@pytest.mark.parametrize("baud", [9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600])
def test_a_ublox_is_found_at_any_rate_and_set_up_in_ram(baud):
    bench = Bench(baud, chatter=b"", rate_hz="5")
    bench.lost_requests = 1
    while not bench.receiver.is_set_up and bench.now_ms < 15_000:
        bench.run(1)
    assert bench.run(1).configuration == {
        "CFG_UART1_BAUDRATE": max(baud, 460800),
        "CFG_RATE_MEAS": 200,
        "CFG_RATE_NAV": 1,
        "CFG_UART1OUTPROT_UBX": 1,
        "CFG_UART1OUTPROT_NMEA": 0,
        "CFG_UART1OUTPROT_RTCM3X": 0,
        "CFG_MSGOUT_UBX_RXM_RAWX_UART1": 1,
        "CFG_MSGOUT_UBX_RXM_SFRBX_UART1": 1,
        "CFG_MSGOUT_UBX_NAV_PVT_UART1": 5,
        "CFG_MSGOUT_UBX_TIM_TM2_UART1": 1,
        L5: 1,
        L5_HEALTH: 1,
    }
    assert bench.receiver.status == f"u-blox, set up at {max(baud, 460800)} baud"


@pytest.mark.parametrize(
    ("refused", "ignored", "taken"),
    [
        ([], [], {L5, L5_HEALTH}),
        ([L5, L5_HEALTH], [], set()),
        ([L5], [], set()),
        ([L5_HEALTH], [], {L5}),
        ([], [L5, L5_HEALTH], set()),
    ],
    ids=["L1/L5", "L1/L2", "L2 chosen over L5", "no override", "no answer"],
)
def test_gps_l5_is_turned_on_where_it_can_be_and_the_rest_is_set_up_regardless(refused, ignored, taken):
    bench = Bench(chatter=FRAME)
    bench.refused, bench.ignored = refused, ignored
    assert {key for key in bench.run(10).configuration if "SIGNAL" in key} == taken
    assert bench.configuration["CFG_MSGOUT_UBX_RXM_RAWX_UART1"] == 1
    assert (bench.receiver.status, bench.requests_in_restarts) == ("u-blox, set up at 460800 baud", 0)


def test_a_new_rate_does_not_restart_the_receivers_tracking():
    bench = Bench(chatter=FRAME).run(3)
    bench.receiver.settings.set("rate_hz", "5")
    bench.receiver.set_up_again()
    assert (bench.run(3).configuration["CFG_RATE_MEAS"], len(bench.restarts_ms)) == (200, 1)


@pytest.mark.parametrize(("baud", "asks_at_once"), [(460800, False), (38400, True)])
def test_l5_is_turned_on_again_after_a_power_cut(baud, asks_at_once):
    bench = Bench(chatter=b"").run(3)
    bench.configuration = {"CFG_UART1_BAUDRATE": baud}
    if asks_at_once:
        bench.receiver.set_up_again()
    assert bench.run(9).configuration.keys() >= {L5, L5_HEALTH}


def test_a_receiver_that_loses_power_is_set_up_again():
    bench = Bench().run(3)
    first = bench.configuration
    bench.configuration = dict(FACTORY)
    assert bench.run(9).configuration == first != FACTORY


def test_a_receiver_that_sends_msm_is_only_listened_to():
    bench = Bench(115200, answer=None, chatter=FRAME, receiver="listen").run(20)
    assert (bench.receiver.status, bench.written) == ("listening at 115200 baud", b"")


@pytest.mark.parametrize(
    ("receiver", "words"),
    [
        ({"answer": None, "chatter": b""}, "silent; check its power"),
        ({"answer": None}, "only NMEA"),
        ({"baud": 4800}, "no sense at any baud rate"),
        ({"answer": "ACK-NAK", "chatter": FRAME}, "refused CFG-VALSET"),
        ({"answer": None, "chatter": UBXMessage("NAV", "NAV-EOE", GET).serialize()}, "from the board's TX to its RX"),
        ({"chatter": FRAME}, "no raw measurements; check the antenna"),
    ],
)
def test_each_way_of_getting_no_epochs_has_its_own_remedy(receiver, words):
    assert words in Bench(**receiver).run(25).trouble()


def test_the_geoid_is_taken_from_the_receivers_own_fix():
    bench = Bench()
    bench.feed(NO_FIX + UBXMessage("NAV", "NAV-PVT", GET, gnssFixOk=0, height=0, hMSL=-17000).serialize())
    assert bench.receiver.separation_01mm is None
    bench.feed(UBXMessage("NAV", "NAV-PVT", GET, gnssFixOk=1, height=12_000, hMSL=44_123).serialize())
    assert bench.receiver.separation_01mm == -321_230
    bench.feed(GGA)
    assert bench.receiver.separation_01mm == 490_000
