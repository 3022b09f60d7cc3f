"""The buffers that each board asks of MicroPython, whose default of 256 bytes holds no whole epoch."""

import gc
import weakref
from unittest.mock import MagicMock

import pytest
from tests.firmware.app.rig import Uart, load_with

from lanefix.device.boards import board_names, load_board
from lanefix_rover.app.inlet import Inlet

RAWX_BYTES = 8 + 16 + 32 * 60  # a frame with 60 signals
MSM7_BYTES = 4 * 28 + (30 * 36 + 60 * 81) // 8  # four systems, 30 satellites and 60 signals


class KeepingUart(Uart):
    """As on the esp32 port, and on the others from 1.25, a size that is not given stays as it was."""

    rxbuf = txbuf = 256
    installs = 0

    def init(self, baud, rxbuf=0, txbuf=0, **_):
        self.installs += bool(rxbuf or txbuf)  # up to 1.25, the esp32 port then reinstalls its driver
        super().init(baud, rxbuf or self.rxbuf, txbuf or self.txbuf)


def hardware_class(uart, **stand_ins):
    port = {"machine": MagicMock(UART=uart), "select": MagicMock(), "time": MagicMock()}
    return load_with("hardware", **port | stand_ins)["Hardware"]


@pytest.mark.parametrize("uart", [Uart, KeepingUart])
@pytest.mark.parametrize("name", board_names())
def test_each_uart_has_room_for_several_epochs_at_any_baud_rate(name, uart):
    hardware = hardware_class(uart)(load_board(name).firmware)
    for baud in (38400, 460800):
        hardware.receiver.init(baud)
        hardware.link.init(baud)
        assert hardware.receiver.baud == hardware.link.baud == baud
        assert hardware.receiver.rxbuf >= 4 * RAWX_BYTES and hardware.link.rxbuf >= 3 * MSM7_BYTES
        assert hardware.link.txbuf == 1536


def test_an_overrun_is_counted_if_and_only_if_bytes_were_lost_after_a_change_of_baud_rate():
    board = load_board("teensy41").firmware
    uart = hardware_class(Uart)(board).receiver
    uart.init(460800)
    for size, overruns in ((RAWX_BYTES, 0), (20_000, 1)):
        inlet = Inlet(uart, board["receiver"]["buffer_bytes"])
        uart.arrive(bytes(size))
        taken = sum(len(inlet.take(now_ms, 256, 256) or b"") for now_ms in range(200))
        assert (taken < size, inlet.overruns) == (bool(overruns), overruns)


def test_a_port_that_keeps_its_buffers_is_not_given_their_sizes_again():
    uart = hardware_class(KeepingUart)(load_board("esp32_s3").firmware).receiver
    uart.init(460800)
    assert uart.installs == 1


def test_the_heap_never_has_to_hold_two_large_buffers_for_one_uart():
    class HeapUart(Uart):
        def init(self, baud, **options):
            super().init(baud, **options)
            held.append(self.rxbuf)
            assert held.count(16384) <= 1

    def collect():
        del held[:-1]

    held = []
    uart = hardware_class(HeapUart, gc=MagicMock(collect=collect))(load_board("teensy41").firmware).receiver
    for baud in (460800, 115200, 9600):
        uart.init(baud)
    assert uart.rxbuf == 16384


def test_waiting_bytes_are_kept_when_the_baud_rate_stays():
    uart = hardware_class(Uart)(load_board("teensy41").firmware).receiver
    uart.init(460800)
    uart.arrive(bytes(100))
    uart.init(460800)
    assert uart.any() == 100


def test_the_uarts_outlive_the_application_since_their_interrupts_do():
    def uart(*arguments, **options):
        alive.add(one := Uart(*arguments, **options))
        return one

    alive = weakref.WeakSet()
    hardware = hardware_class(uart)
    hardware(load_board("teensy41").firmware)
    gc.collect()
    assert len(alive) == 2
