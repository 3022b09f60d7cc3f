"""The UART, the flash and its cache, by their registers, against the data sheets of the RP2350 and the W25Q32."""

import pytest
from tests.host.device.emulator.chip import drive

UART = """
    const [uart, base] = [chip.uarts[0], 0x40070000];
    const [read, write] = [(at) => chip.readUint32(base + at), (at, value) => chip.writeUint32(base + at, value)];
    write(0x24, 26), write(0x28, 3), write(0x30, 0x301); // 115200 baud from 48 MHz
    const wait = (bytes) => chip.clock.tick((bytes * 1e10) / 115200);
    const drain = () => (read(0x18) & 16 ? [] : [read(0), ...drain()]);
"""
FLASH = """
    const command = (...bytes) => {
        chip.writeUint32(0x400d0000, 0b101);
        bytes.forEach((byte) => chip.writeUint32(0x400d0004, byte));
        chip.writeUint32(0x400d0000, 0b001);
    };
"""


def test_bytes_arrive_at_the_wires_pace_and_a_full_fifo_loses_the_later_ones():
    script = """
        uart.receive(Array.from({ length: 100 }, (_, at) => at), 115200);
        return [10.5, 50, 50].map((bytes) => (wait(bytes), drain()));
    """
    assert drive(UART + script) == [list(range(10)), list(range(10, 42)), list(range(60, 92))]


def test_a_half_full_fifo_interrupts_and_so_does_a_quiet_line():
    script = """
        const raised = (bytes) => (wait(bytes), read(0x3c));
        uart.receive(Array(18).fill(1), 115200);
        return [raised(15.5), raised(1), (drain(), raised(4)), raised(1), (drain(), raised(0))];
    """
    assert drive(UART + script) == [0, 1 << 4, 0, 1 << 6, 0]  # the timeout is 32 bits after the last byte


def test_bytes_leave_at_the_baud_rate():
    script = """
        for (let byte = 0; byte < 32; byte++) write(0, byte);
        return [0, 20.5, 12].map((bytes) => (wait(bytes), [uart.sent.length, read(0x18) & 0xa8]));
    """
    assert drive(UART + script) == [[0, 0x28], [20, 0x08], [32, 0x80]]  # full and busy, busy, empty


def test_a_write_to_flash_only_clears_bits_and_an_erase_sets_one_sector():
    script = """
        const read = () => [0x10100fff, 0x10101000].map((address) => chip.readUint8(address));
        command(0x02, 0x10, 0x0f, 0xff, 0x0f), command(0x02, 0x10, 0x10, 0x00, 0x3c);
        command(0x02, 0x10, 0x10, 0x00, 0xf0);
        return [read(), (command(0x20, 0x10, 0x10, 0x08), read())];
    """
    assert drive(FLASH + script) == [[0x0F, 0x30], [0x0F, 0xFF]]


@pytest.mark.parametrize("is_accelerated", [True, False])
def test_code_in_flash_is_slow_until_the_cache_holds_it(is_accelerated):
    script = """
        chip.flash16.fill(0xbf00, 0, 4096); // NOP
        return [0, 1].map(() => {
            let cycles = 0;
            for (chip.core[0].regs.pc = 0x10000000; chip.core[0].regs.pc < 0x10001000; ) cycles += chip.runner.run(1);
            return cycles;
        });
    """
    cold, warm = drive(script, is_accelerated=is_accelerated)
    assert warm == 2048
    assert cold - warm == pytest.approx(4096 * 4, rel=0.01)  # four bits to each clock of a bus at half the core's rate
