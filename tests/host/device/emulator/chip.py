"""The emulated chip without MicroPython: scripts that drive it, and images small enough to write by hand."""

import json
import struct
import subprocess

from lanefix.device.emulator.processors import CHIP_FOLDER, chip_environment
from lanefix.runtimes.node import node_command

FLASH = 0x10000000
FOR_ARM, FOR_RISC_V = 0x1021, 0x1101  # the kinds of image in the RP2350 data sheet, 5.9.5
RP2040, ANY_RP, RP2350_ARM, RP2350_RISC_V = 0xE48BFF56, 0xE48BFF57, 0xE48BFF59, 0xE48BFF5A

# Sets UART1 to 57600 baud, and sends back each byte that it receives, plus one.
ECHO = (
    *(0x2040, 0x0200, 0x3007, 0x0100, 0x3008, 0x0300),  # r0 = 0x40078000
    *(0x2134, 0x6241, 0x2105, 0x6281),  # the divisor is 52 and 5/64
    *(0x2101, 0x6301),  # enable
    *(0x6981, 0x06C9, 0xD4FC),  # wait while the RX FIFO is empty
    *(0x6801, 0x3101, 0x6001, 0xE7F8),  # read, add, write, and again
)


def info_list(ends_at=0x300):
    """The Pico SDK's binary info, to lie at 0x300: a list, the image's end, and a file system of 64 KB."""
    end = struct.pack("<H2sII", 5, b"RP", 0x68F465DE, FLASH + ends_at)
    disk = struct.pack("<H2s4xII4xH", 7, b"MP", FLASH + 0x100000, 0x10000, 3)
    return struct.pack("<II", FLASH + 0x308, FLASH + 0x308 + len(end)) + end + disk


def image(kind=FOR_ARM, code=ECHO, info=b""):
    vectors = struct.pack("<II", 0x20082000, FLASH + 0x201)
    definition = struct.pack("<IBBHIII", 0xFFFFDED3, 0x42, 1, kind, 0x1FF, 0, 0xAB123579)
    definition += struct.pack("<III", 0x7188EBF2, FLASH + 0x300, FLASH + 0x308) if info else b""
    parts = (vectors, definition, struct.pack(f"<{len(code)}H", *code))
    return b"".join(part.ljust(0x100, b"\0") for part in parts) + info


def uf2(code, family=RP2350_ARM):
    """As picotool writes it, with a block for the end of the flash in front."""

    def block(address, data, number, count, family):
        head = struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, address, 256, number, count, family)
        return head + data.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)

    starts = range(0, len(code), 256)
    blocks = (block(FLASH + at, code[at : at + 256], at // 256, len(starts), family) for at in starts)
    return block(0x10FFFF00, b"\xef" * 256, 0, 2, ANY_RP) + b"".join(blocks)


def drive(script, given=None, is_accelerated=True):
    """What a JavaScript function's body returns. It has `chip`, with an empty flash, and `given`."""
    source = f"""
        import {{ readFileSync }} from "node:fs";
        import {{ Chip }} from "{(CHIP_FOLDER / "chip.mjs").as_uri()}";
        const drive = (chip, given) => {{ {script} }};
        console.log(JSON.stringify(drive(new Chip([]), JSON.parse(readFileSync(0)))));
    """
    environment = chip_environment() | ({} if is_accelerated else {"LANEFIX_ACCELERATOR": ""})
    command = [*node_command(), "--input-type=module", "-e", source]
    done = subprocess.run(command, input=json.dumps(given), env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
