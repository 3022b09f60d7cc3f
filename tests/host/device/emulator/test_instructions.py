"""The accelerator and the floating-point unit against Unicorn, on random instructions of each kind that they run."""

import random
import struct
import zlib

import numpy as np
import pytest
import unicorn
from tests.host.device.emulator.chip import drive
from unicorn import arm_const as arm

SRAM = 0x20000000
CODE, DATA, DATA_BYTES = SRAM + 0x1000, SRAM + 0x8000, 0x4000
DRAWS = 60

# Encodings as in the Armv8-M manual. x is any bit. A run of one capital is a register below SP, and no two are the
# same; of these N holds an address and I a small index. Other registers hold numbers, or addresses after an @.
INTEGER = """
    000 0x xxxxx xxxxxx; 000 10 xxxxx xxxxxx; 00011 xxxxxxxxxxx; 001 xxxxxxxxxxxxx; 010000 xxxxxxxxxx
    01000100 0 MMMM xxx; 01000101 1 MMMM 0xx; 01000110 1 MMMM 0xx; 01000110 1 MMMM 111; 01000100 1 IIII 111
    01001 xxxxxxxxxxx; 0101 xxx III NNN TTT; 011 xx xxxxx NNN TTT; 1000 x xxxxx NNN TTT; 1001 xxxxxxxxxxxx
    1010 xxxxxxxxxxxx; 1011 0000 xxxxxxxx; 1011 x0x1 xxxxxxxx; 1011 0010 xxxxxxxx; 1011 1010 00 xxxxxx
    1011 010 x xxxxxxx1; 1011 110 x xxxxxxx1; @ 11000 000 xxxxx1x0; @ 11001 xxx xxxxxxx1; 01000111 x OOOO 000
    1101 0xxx 0xxxxxxx; 1101 10xx 1xxxxxxx; 1101 110x xxxxxxxx; 11100 xxxxxxxxxxx
    1110101 00xx x MMMM 0xxx DDDD xxxx AAAA; 1110101 0100 x MMMM 0xxx DDDD xxxx AAAA
    1110101 101x x MMMM 0xxx DDDD xxxx AAAA; 1110101 1110 x MMMM 0xxx DDDD xxxx AAAA
    1110101 1000 x MMMM 0xxx DDDD xxxx AAAA; 1110101 1101 1 MMMM 0xxx 1111 xxxx AAAA
    1110101 001x x 1111 0xxx DDDD xxxx AAAA; 11110 x 0 00xx x MMMM 0xxx DDDD xxxxxxx1
    11110 x 0 1101 x MMMM 0xxx DDDD xxxxxxx1; 11110 x 0 0000 1 MMMM 0xxx 1111 xxxxxxx1
    11110 x 1 00000 MMMM 0xxx DDDD xxxxxxxx; 11110 x 1 01010 1111 0xxx DDDD xxxxxxxx
    11110 x 1 0x100 xxxx 0xxx DDDD xxxxxxxx; 11110 0 1 1x100 MMMM 00xx DDDD xx0 0xxxx
    11110 0 1 10110 MMMM 00xx DDDD xx0 1xxxx; 11110 0 1 10110 1111 00xx DDDD xx0 1xxxx
    11110 x xxxxxxxxxx 1x x1x xxxxxxxxxxx; 11110 x 0xxx xxxxxx 10 x0x xxxxxxxxxxx
    11111010 0xx x MMMM 1111 DDDD 0000 IIII; 11111010 0xx x MMMM 1111 DDDD 0000 AAAA
    11111010 0x0x MMMM 1111 DDDD 10xx AAAA; 11111010 0x0x 1111 1111 DDDD 10xx AAAA
    11111010 10x1 MMMM 1111 DDDD 1000 MMMM; 11111011 0000 MMMM AAAA DDDD 000x BBBB
    11111011 000x MMMM 1111 DDDD 0000 BBBB; 11111011 1xx0 MMMM AAAA DDDD 0000 BBBB
    11111011 10x1 MMMM 1111 DDDD 1111 BBBB
    @ 1110100 01 0 x x 1100 0x00 xxxx xxxx xx11; @ 1110100 10 0 x x 1100 0x00 xxxx xxxx xx11
    1110100 01 0 1 1 1101 100x xxxx xxxx xxx1; 1110100 1x 1 x x NNNN TTTT DDDD xxxxxxxx
    1110100 0x 1 1 x NNNN TTTT DDDD xxxxxxxx; 1110100 01 1 0 1 NNNN 1111 0000 000x IIII
    1111100 0 1 0x x NNNN TTTT xxxxxxxxxxxx; 1111100 0 1 10 x NNNN TTTT xxxxxxxxxxxx
    1111100 1 1 0x 1 NNNN TTTT xxxxxxxxxxxx; 1111100 0 x 10 1 1111 TTTT xxxxxxxxxxxx
    1111100 0 0 0x x NNNN TTTT 1xx1 xxxxxxxx; 1111100 0 0 10 x NNNN TTTT 1100 xxxxxxxx
    1111100 0 0 10 x NNNN TTTT 000000 xx IIII; 1111100 0 0 10 1 1101 1111 1011 00000100
"""
COMMON_FLOAT = """
    11101110 0x xx xxxx xxxx 1010 xxx0 xxxx; 11101110 1x 00 xxxx xxxx 1010 x0x0 xxxx
    11101110 1x 01 xxxx xxxx 1010 xxx0 xxxx; 11101110 1x 10 xxxx xxxx 1010 xxx0 xxxx
    11101110 1x 11 xxxx xxxx 1010 0000 xxxx; 11101110 1x 11 000x xxxx 1010 x1x0 xxxx
    11101110 1x 11 0100 xxxx 1010 x1x0 xxxx; 11101110 1x 11 0101 xxxx 1010 x100 0000
    11101110 1x 11 1000 xxxx 1010 x1x0 xxxx; 11101110 1x 11 1101 xxxx 1010 11x0 xxxx
    11101110 000x xxxx TTTT 1010 x001 0000; 11101110 1111 0001 1111 1010 0001 0000
    1110110 1x x 0 x NNNN xxxx 1010 xxxxxxxx; 1110110 1x 0 0 x NNNN xxxx 1011 xxxxxxxx
    1110110 01 x x x NNNN 0xxx 1010 0000xxx1; 1110110 10 0 1 x NNNN 0xxx 1011 0000xx10
"""
RARE_FLOAT = """
    11101100 010x AAAA TTTT 1010 00x1 0xxx; 11101100 010x AAAA TTTT 1011 0001 xxxx
    11101110 00xx xxxx TTTT 1011 0001 0000; 11101110 1x 11 110x xxxx 1010 x1x0 xxxx
    11101110 1x 11 0110 xxxx 1010 x1x0 xxxx; 11101110 1x 11 0111 xxxx 1010 01x0 xxxx
    11101110 1x 11 1x1x xxxx 1010 11x0 xxxx; 11111110 0x xx xxxx xxxx 1010 x0x0 xxxx
    11111110 1x 00 xxxx xxxx 1010 xxx0 xxxx; 11111110 1x 11 10xx xxxx 1010 01x0 xxxx
    11111110 1x 11 11xx xxxx 1010 x1x0 xxxx
"""

STEP = """
    const [core, memory] = [chip.core[0], Buffer.from(given.memory, "hex")];
    const [interpret, words] = [core.executeInstruction.bind(core), new Uint32Array(core.regs.s.buffer)];
    let isHandedBack;
    core.executeInstruction = () => ((isHandedBack = true), interpret());
    return given.cases.map(({ code, steps, r, s, flags, fpscr }) => {
        chip.sram.set(memory);
        chip.sram.set(Buffer.from(code, "hex"), r[15] & 0xffff);
        core.regs.r.set(r);
        words.set(s);
        [core.regs.xpsr, core.regs.fpscr, isHandedBack] = [(flags << 28) | (1 << 24), fpscr << 28, false];
        for (const end = chip.runner.instructions + steps; chip.runner.instructions < end; ) chip.runner.run(1);
        const data = Buffer.from(chip.sram.subarray(0x8000, 0xc000)).reduce((sum, byte, at) => sum + byte * at, 0);
        const status = { flags: core.regs.xpsr >>> 28, fpscr: core.regs.fpscr >>> 28 };
        return [{ r: [...core.regs.r], s: [...words], ...status, data }, isHandedBack];
    });
"""
MEMORY = bytes(byte | (at % 4 == 0) for at, byte in enumerate(random.Random(0).randbytes(0xC000)))
MEMORY = bytes(byte & 0x7F if at % 4 == 3 else byte for at, byte in enumerate(MEMORY))  # each word is a Thumb address
REGISTERS = [*(arm.UC_ARM_REG_R0 + n for n in range(13)), arm.UC_ARM_REG_SP, arm.UC_ARM_REG_LR, arm.UC_ARM_REG_PC]


def a_number(draw):
    edges = (0, 1, 31, 32, 33, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
    return draw.choice(edges) if draw.random() < 0.4 else draw.getrandbits(32)


def a_float(draw):
    edges = (0.0, -0.0, 0.5, -1.5, 2.5, 3e9, -3e9, 1e-40, float("inf"), float("nan"))
    value = draw.choice(edges) if draw.random() < 0.25 else draw.gauss(0, 10 ** draw.uniform(-2, 4))
    return struct.unpack("<I", struct.pack("<f", value))[0]


def a_case(encoding, draw, before=""):
    """One instruction of a kind, after the halfword `before` if given, and the registers that it starts from."""

    def address():
        return DATA + 0x1000 + 4 * draw.randrange(0x400)

    r = [address() if "@" in encoding else a_number(draw) for _ in range(13)]
    r += [address(), a_number(draw), CODE + 2 * draw.randrange(4)]
    text, taken = encoding.replace("@", "").replace(" ", ""), set()
    for letter in sorted(set(text) - set("01x"), key=lambda letter: (text.count(letter), letter)):
        width = min(text.count(letter), 4)
        taken.add(number := draw.choice(sorted(set(range(min(1 << width, 13))) - taken)))
        text = text.replace(letter * width, format(number, f"0{width}b"))
        r[number] = {"N": address(), "I": 2 * draw.randrange(32), "O": address() | 1}.get(letter, r[number])
    text = "".join(draw.choice("01") if bit == "x" else bit for bit in before + text)
    code = b"".join(struct.pack("<H", int(text[at : at + 16], 2)) for at in range(0, len(text), 16))
    status = {"flags": draw.randrange(16), "fpscr": draw.randrange(16)}
    return {"code": code.hex(), "steps": 1 + bool(before), "r": r, "s": [a_float(draw) for _ in range(32)]} | status


def by_unicorn(case):
    cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M33)
    cpu.mem_map(SRAM, 0x10000)
    code, start = bytes.fromhex(case["code"]), case["r"][15]
    cpu.mem_write(SRAM, MEMORY)
    cpu.mem_write(start, code)
    cpu.reg_write(arm.UC_ARM_REG_XPSR, case["flags"] << 28 | 1 << 24)
    cpu.reg_write(arm.UC_ARM_REG_CONTROL, 0b1100)  # the floating-point context exists, so its status is not reset
    cpu.reg_write(arm.UC_ARM_REG_FPSCR, case["fpscr"] << 28 | 1 << 25)  # with default NaNs
    cpu.reg_write_batch([*zip(REGISTERS, case["r"], strict=True), *enumerate(case["s"], arm.UC_ARM_REG_S0)])
    try:
        cpu.emu_start(start | 1, start + len(code), count=case["steps"])
    except unicorn.UcError as error:
        assert error.errno in (unicorn.UC_ERR_FETCH_UNMAPPED, unicorn.UC_ERR_EXCEPTION), case  # it has branched far
    return {
        "r": [cpu.reg_read(register) for register in REGISTERS],
        "s": [cpu.reg_read(arm.UC_ARM_REG_S0 + n) for n in range(32)],
        "flags": cpu.reg_read(arm.UC_ARM_REG_XPSR) >> 28,
        "fpscr": cpu.reg_read(arm.UC_ARM_REG_FPSCR) >> 28,
        "data": int(np.frombuffer(cpu.mem_read(DATA, DATA_BYTES), np.uint8) @ np.arange(DATA_BYTES)),
    }


def compare(table, is_accelerated, before=""):
    """Returns the encodings of which the accelerator ran none."""
    encodings = [one.strip() for line in table.splitlines() for one in line.split(";") if one.strip()]
    draw = random.Random(zlib.crc32(table.encode()))
    cases = [(encoding, a_case(encoding, draw, before)) for encoding in encodings for _ in range(DRAWS)]
    found = drive(STEP, {"memory": MEMORY.hex(), "cases": [case for _, case in cases]}, is_accelerated)
    left, wrong = set(encodings), {}
    for (encoding, case), (state, is_handed_back) in zip(cases, found, strict=True):
        left -= set() if is_handed_back else {encoding}
        if differing := [key for key, value in by_unicorn(case).items() if state[key] != value]:
            wrong[encoding] = case["code"], differing
    assert wrong == {}
    return left


@pytest.mark.parametrize("table", [INTEGER, COMMON_FLOAT], ids=["integer", "float"])
def test_the_accelerator_runs_the_common_instructions_as_unicorn_does(table):
    assert compare(table, is_accelerated=True) == set()


def test_within_an_it_block_an_instruction_obeys_its_condition_and_sets_no_flags():
    table = "00011 xxxxxxxxxxx; 001 xxxxxxxxxxxxx; 010000 xxxxxxxxxx; 11110 x 0 1101 x MMMM 0xxx DDDD xxxxxxx1"
    assert compare(table, is_accelerated=True, before="101111110xxx1000") == set()


def test_the_floating_point_unit_in_javascript_computes_as_unicorn_does():
    assert len(compare(COMMON_FLOAT + RARE_FLOAT, is_accelerated=False)) == 27


def test_a_fused_multiplication_is_rounded_once():
    """The exact sum lies just above the middle between two floats, and as a double it would lie on it."""
    case = a_case("11101110 1010 0000 0000 1010 1000 0001", random.Random(0))  # vfma s0, s1, s2
    case["s"][:3] = struct.unpack("<3I", struct.pack("<3f", 2.0**-80, 1 + 2.0**-12, 1 + 2.0**-12))
    [(state, _)] = drive(STEP, {"memory": MEMORY.hex(), "cases": [case]}, is_accelerated=False)
    assert state["s"][0] == by_unicorn(case)["s"][0] == 0x3F801001
