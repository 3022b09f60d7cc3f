"""The ESP32-S3's board.toml and the firmware, against stand-ins that behave as the esp32 port's source does."""

import base64
import errno
import random
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from tests.firmware.app.rig import Uart, load_with

from lanefix.device.boards import load_board
from lanefix.device.building import firmware_files
from lanefix_rover.app.host_recorder import HostRecorder
from lanefix_rover.app.recording import NOTE, frame_record

BOARD = load_board("esp32_s3").firmware
INIT, DEINIT = 1, 2  # requests of the block device protocol


class Slot:
    """`machine.SDCard`, with its answers for a transfer that worked and for one that failed."""

    def __init__(self, good, bad):
        self.good, self.bad = good, bad
        self.card, self.started = bytearray(b"first"), None

    def ioctl(self, request, _):
        if request == DEINIT:
            self.started = None
        elif request == INIT and self.started is None:
            self.started = self.card
            return -1 if self.card is None else 0
        return 0

    def readblocks(self, _, buffer):
        assert self.started is not None, "the port returns a null pointer"
        if self.started is not self.card:
            return self.bad
        buffer[:] = self.card
        return self.good

    def writeblocks(self, _, buffer):
        if self.started is not self.card:
            return self.bad
        self.card[:] = buffer
        return self.good


class FileSystem:
    """`vfs` with one block. In 1.24.0 any answer but None or 0 is an error, and in 1.23 none is."""

    def __init__(self, heeds_answers):
        self.heeds_answers = heeds_answers

    def mount(self, device, _):
        self.device = device
        if device.ioctl(INIT, 0):
            raise OSError(errno.ENODEV)
        self.read()

    def umount(self, _):
        pass

    def read(self):
        self._take(self.device.readblocks(0, buffer := bytearray(5)))
        return buffer

    def write(self, data):
        self._take(self.device.writeblocks(0, data))

    def _take(self, answer):
        if self.heeds_answers and answer is not None and (answer or answer is False):
            raise OSError(errno.EIO)


@pytest.mark.parametrize("heeds_answers", [True, False], ids=["1.24.0", "1.23"])
@pytest.mark.parametrize("answers", [(True, False), (0, -errno.EIO)], ids=["esp32", "mimxrt"])
def test_a_card_is_written_its_removal_is_an_error_and_the_next_card_mounts(monkeypatch, answers, heeds_answers):
    slot, files = Slot(*answers), FileSystem(heeds_answers)
    monkeypatch.setitem(sys.modules, "vfs", files)
    machine = MagicMock(UART=Uart, SDCard=MagicMock(side_effect=[slot]))
    hardware = load_with("hardware", machine=machine, select=MagicMock(), time=MagicMock())["Hardware"](BOARD)
    hardware.mount_card()
    files.write(b"notes")
    assert files.read() == slot.card == b"notes"
    slot.card = None
    for action in (files.read, lambda: files.write(b"more!"), hardware.mount_card):
        with pytest.raises(OSError):
            action()
    slot.card = bytearray(b"other")
    hardware.mount_card()
    assert files.read() == b"other"


@pytest.mark.parametrize(("name", "least_ms", "most_ms"), [("esp32_s3", 26_000, 60_000), ("rpi_pico2_w", 2000, 8388)])
def test_the_watchdog_outlasts_whatever_stops_its_timer_within_the_ports_limit(monkeypatch, name, least_ms, most_ms):
    """An esp32 lookup runs no timer: 5 s for mDNS, then lwIP's 1 + 1 + 2 + 3 s for each of three name servers."""
    monkeypatch.setitem(sys.modules, "machine", machine := MagicMock())
    monkeypatch.setitem(sys.modules, "micropython", MagicMock())
    exec(firmware_files(load_board(name))["boot.py"], {})
    assert least_ms < machine.WDT.call_args.kwargs["timeout"] <= most_ms


class Console:
    """The board's hardware, `machine` and `time`. Stdout goes to USB, and to UART0 through its FIFO of 128 bytes."""

    board = BOARD

    def __init__(self, is_host_on_uart=False, init_raises=False):
        self.is_host_on_uart, self.init_raises = is_host_on_uart, init_raises
        self.baud, self.now_us, self.fifo_bytes = 115_200, 0, 0.0
        self.received, self.on_edge = b"", None
        self.Pin = MagicMock(side_effect=lambda number: {44: SimpleNamespace(irq=self.irq)}[number])

    def irq(self, handler, trigger=None):
        self.on_edge = handler

    def UART(self, number, baud, timeout_char=0):
        assert number == 0
        assert timeout_char >= 12_000 // baud + 1, "the port would call a driver that this UART lacks"
        self.baud = baud
        if self.init_raises:
            raise OSError(1)

    def now_ms(self):
        return self.now_us // 1000

    def sleep_us(self, span_us):
        self.now_us += span_us
        self.fifo_bytes = max(self.fifo_bytes - span_us * self.baud / 10e6, 0)

    def write(self, data):
        self.received += b"?" if self.is_host_on_uart and self.baud != 115_200 else data
        left = len(data)
        while left > 128 - self.fifo_bytes:
            left, self.fifo_bytes = left - (128 - self.fifo_bytes), 128
            self.sleep_us(10_000)  # one tick of FreeRTOS
        self.fifo_bytes += left

    def record(self, monkeypatch):
        """Record 12 KB a second, as at 5 Hz. Returns the share of the last second that writing took."""
        if "stdout_uart" in BOARD:
            module = SimpleNamespace(**load_with("stdout_uart", machine=self, time=self))
            monkeypatch.setitem(sys.modules, "lanefix_rover.app.stdout_uart", module)
        recorder, payload = HostRecorder(self), random.Random(1).randbytes(250)
        for _ in range(4):
            self.sleep_us(500_000)
            if self.is_host_on_uart and self.on_edge:
                self.on_edge(None)
            recorder.poll(self.now_ms(), self.now_ms())
            began_us = self.now_us
            for _ in range(48):
                recorder.record(NOTE, payload)
        share = (self.now_us - began_us) / 1e6
        recorder.close()
        records = [base64.b64decode(line.removeprefix(b"@record ")) for line in self.received.splitlines()[1:]]
        assert b"".join(records) == frame_record(NOTE, payload) * 4 * 48
        assert (self.baud, self.on_edge) == (115_200, None)
        return share


@pytest.mark.parametrize("init_raises", [False, True], ids=["1.24.0", "1.28"])
def test_a_recording_over_usb_takes_little_of_the_boards_time(monkeypatch, init_raises):
    assert Console(init_raises=init_raises).record(monkeypatch) < 0.1


def test_a_host_on_the_uart_itself_still_gets_the_whole_recording(monkeypatch):
    assert Console(is_host_on_uart=True).record(monkeypatch) > 1
