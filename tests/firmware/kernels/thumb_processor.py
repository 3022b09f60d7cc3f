"""A Cortex-M with a floating-point unit, under Unicorn, that runs one routine at a time on Python's buffers."""

import ast
import operator

import numpy as np
import unicorn
from unicorn import arm_const as arm

MOST_INSTRUCTIONS = 1_000_000  # in one call; the longest in the firmware takes under a tenth of this
MOST_CALLS = 20_000  # on one processor, which ends a runaway loop around the calls

_PAGE = 0x1000
_SPACING = 0x40000  # between routines, and between buffers, so that a stray address finds nothing
_RETURN, _CODE, _STACK, _BUFFERS = 0x1000, 0x100000, 0x1FFF0000, 0x20000000

_CORE = [getattr(arm, f"UC_ARM_REG_R{number}") for number in range(13)]
_FLOAT = [getattr(arm, f"UC_ARM_REG_S{number}") for number in range(32)]

# A routine begins with a wild address in every core register and a NaN in every float register.
_AT_ENTRY = {
    **{register: 0xDEAD0000 + 0x100 * number for number, register in enumerate(_CORE)},
    **{register: 0x7FC12300 + number for number, register in enumerate(_FLOAT)},
    arm.UC_ARM_REG_SP: _STACK + _PAGE,
    arm.UC_ARM_REG_LR: _RETURN | 1,
}
_PRESERVED = [*_CORE[4:12], *_FLOAT[16:], arm.UC_ARM_REG_SP]  # by Arm's procedure call standard


class Fault(Exception):
    """A routine did something that would crash or corrupt a board."""


class Memory:
    """Gives each of Python's buffers an address of 32 bits. A view lies within the buffer that it is a view of."""

    def __init__(self):
        self._starts = {}  # by the buffer's id, which lasts because `_contents` keeps the buffer alive
        self._contents = {}  # by start

    def word_for(self, value):
        """What MicroPython passes to machine code: an integer's low 32 bits, or a buffer's address."""
        if hasattr(value, "__index__") and not isinstance(value, np.ndarray):
            return operator.index(value) & 0xFFFFFFFF
        owner = _owner_of(value)
        if id(owner) not in self._starts:
            start = self._starts[id(owner)] = _BUFFERS + _SPACING * len(self._starts)
            self._contents[start] = np.frombuffer(owner, np.uint8)
        start = self._starts[id(owner)]
        return start + np.frombuffer(value, np.uint8).ctypes.data - self._contents[start].ctypes.data

    def buffer_at(self, address):
        """The start and the bytes of the buffer that lies nearest, or no bytes if none is near."""
        start = (address + _PAGE) // _SPACING * _SPACING
        return start, self._contents.get(start, np.zeros(0, np.uint8))


def _owner_of(view):
    below = view.obj if isinstance(view, memoryview) else getattr(view, "base", None)
    return view if below is None else _owner_of(below)


class Processor:
    """Runs routines. With `trace`, it notes in `executed` the (routine's name, offset) of each instruction that ran."""

    def __init__(self, trace=False):
        self.memory, self.executed, self.calls = Memory(), set(), 0
        self._trace, self._entries, self._mapped = trace, {}, set()
        self._cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M33)
        cpu.mem_map(_RETURN, _PAGE, unicorn.UC_PROT_EXEC)
        cpu.mem_map(_STACK, _PAGE, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        cpu.reg_write_batch(list(_AT_ENTRY.items()))
        self._at_entry = cpu.context_save()

    def call(self, routine, *arguments):
        """Run a routine on integers and buffers, and return r0 as a signed number."""
        self.calls += 1
        if self.calls > MOST_CALLS:
            raise Fault(f"{routine.name}: still being called after {MOST_CALLS} calls")
        words = [self.memory.word_for(argument) for argument in arguments]
        buffers = {start: content for start, content in map(self.memory.buffer_at, words) if content.size}
        for start, content in buffers.items():
            self._copy_in(start, content)
        self._run(routine, words)
        for start, content in buffers.items():
            if content.flags.writeable:
                content[:] = np.frombuffer(self._cpu.mem_read(start, content.size), np.uint8)
        return (self._cpu.reg_read(arm.UC_ARM_REG_R0) ^ 1 << 31) - (1 << 31)

    def _run(self, routine, words):
        cpu, entry = self._cpu, self._entries.get(routine.name) or self._load(routine)
        cpu.context_restore(self._at_entry)
        for register, word in zip(_CORE, words, strict=False):
            cpu.reg_write(register, word)
        try:
            cpu.emu_start(entry | 1, _RETURN, count=MOST_INSTRUCTIONS)
        except (unicorn.UcError, Fault) as error:
            statement = routine.statements.get(cpu.reg_read(arm.UC_ARM_REG_PC) - entry)
            place = f", line {statement.lineno}, {ast.unparse(statement)}" if statement else ""
            raise Fault(f"{routine.name}{place}: {error}") from None
        if cpu.reg_read(arm.UC_ARM_REG_PC) != _RETURN:
            raise Fault(f"{routine.name}: still running after {MOST_INSTRUCTIONS} instructions")
        if any(cpu.reg_read(register) != _AT_ENTRY[register] for register in _PRESERVED):
            raise Fault(f"{routine.name}: changed a register that its caller keeps")

    def _load(self, routine):
        entry = self._entries[routine.name] = _CODE + _SPACING * len(self._entries)
        self._cpu.mem_map(entry, _whole_pages(len(routine.code)), unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self._cpu.mem_write(entry, routine.code)
        for offset in routine.statements if self._trace else ():
            self._note_first_visit(entry + offset, (routine.name, offset))
        return entry

    def _note_first_visit(self, address, instruction):
        def visit(cpu, *_):
            self.executed.add(instruction)
            cpu.hook_del(hook)  # a call to Python on every pass would take most of the time

        hook = self._cpu.hook_add(unicorn.UC_HOOK_CODE, visit, begin=address, end=address)

    def _copy_in(self, start, content):
        if start not in self._mapped:
            self._mapped.add(start)
            rights = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE * content.flags.writeable
            self._cpu.mem_map(start, _whole_pages(content.size), rights)
            # Memory comes in whole pages, so a hook guards the rest of the last one.
            end, accesses = start + content.size, unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE
            self._cpu.hook_add(accesses, _refuse_overrun, end, begin=end - 3, end=end + _PAGE)
        self._cpu.mem_write(start, content.tobytes())


def _refuse_overrun(_cpu, _access, address, size, _value, end):
    if address + size > end:
        raise Fault(f"went {address + size - end} bytes past the end of a buffer")


def _whole_pages(size):
    return -(-size // _PAGE) * _PAGE
