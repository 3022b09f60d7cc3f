"""MicroPython's image for an RP2350, and the contents of a flash that holds it with some files."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from littlefs import LittleFS, LittleFSError

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath

_FLASH_START, _FLASH_BYTES = 0x10000000, 16 << 20
_SECTOR_BYTES, _PAGE_BYTES = 4096, 256
_LITTLEFS_2_0 = 0x20000  # which every MicroPython reads
_REMEDY = "give MicroPython's .uf2 or .bin for RPI_PICO2 or RPI_PICO2_W"

# A UF2 block: two magic numbers, flags, address, size, its number, their count, a family, data, and a last magic.
_UF2_BLOCK = struct.Struct("<8s6I476s4s")
_UF2_START, _UF2_END = b"UF2\nWQ]\x9e", b"0o\xb1\n"
_UF2_NOT_FOR_FLASH = 1
_RP2350_ARM, _RP2350_RISC_V, _RP2040, _ANY_RP = 0xE48BFF59, 0xE48BFF5A, 0xE48BFF56, 0xE48BFF57
_OTHER_FAMILIES = {_RP2040: "is for the RP2040, as on the first Pico", _RP2350_RISC_V: "is for the RISC-V cores"}

# The boot ROM looks for this block, and its item on the kind of image, in the first sector (RP2350 data sheet, 5.9).
_IMAGE_DEFINITION = struct.pack("<IBB", 0xFFFFDED3, 0x42, 1)
_CHIP_AND_CPU, _FOR_ARM, _FOR_RISC_V = 0x7700, 0x1000, 0x1100

# The Pico SDK's "binary info": a marker, then the bounds of a list of addresses. Each entry begins with its kind.
_INFO_MARKER = struct.pack("<I", 0x7188EBF2)
_BLOCK_DEVICE = struct.Struct("<H2s4xII4xH")  # kind, owner, address, size, flags
_BLOCK_DEVICE_KIND, _MICROPYTHON, _WRITABLE = 7, b"MP", 2
_END_ENTRY = struct.pack("<H2sI", 5, b"RP", 0x68F465DE)  # then the address at which the image ends


@dataclass(frozen=True)
class Image:
    """An image that an RP2350 would boot on its Arm cores."""

    path: Path
    code: bytes  # from the start of the flash

    def flash_with(self, files: dict[str, bytes]) -> bytes:
        """The flash's contents, with these files in MicroPython's file system."""
        if not files:
            return self.code
        start, size = self._file_system()
        try:
            return self.code[:start].ljust(start, b"\xff") + _disk(size, files)
        except LittleFSError:
            raise InputError(f"{self.path}: its file system of {size // 1024} KB is too small for Lanefix") from None

    def is_cut_short(self) -> bool:
        """Whether it ends before its binary info says. An image without that says nothing."""
        ends = [self._info_bounds()[1]]
        ends += [int.from_bytes(entry[8:12], "little") for entry in self._info_entries() if entry[:8] == _END_ENTRY]
        return max(ends) > _FLASH_START + len(self.code)

    def _file_system(self) -> tuple[int, int]:
        """Its offset and size, which differ from board to board."""
        for entry in self._info_entries():
            kind, owner, address, size, flags = _BLOCK_DEVICE.unpack(entry)
            is_in_flash = _FLASH_START < address < address + size <= _FLASH_START + _FLASH_BYTES
            if (kind, owner) == (_BLOCK_DEVICE_KIND, _MICROPYTHON) and flags & _WRITABLE and is_in_flash:
                return address - _FLASH_START, size
        raise InputError(f"{self.path}: is for the RP2350, but is not MicroPython; {_REMEDY}")

    def _info_bounds(self) -> tuple[int, ...]:
        at = self.code.find(_INFO_MARKER, 0, _SECTOR_BYTES)
        return struct.unpack("<II", self._read(_FLASH_START + at + 4, 8)) if at >= 0 else (0, 0)

    def _info_entries(self) -> Iterator[bytes]:
        first, end = self._info_bounds()
        for (address,) in struct.iter_unpack("<I", self._read(first, min(end - first, _SECTOR_BYTES) & ~3)):
            yield self._read(address, _BLOCK_DEVICE.size)

    def _read(self, address: int, size: int) -> bytes:
        return self.code[max(address - _FLASH_START, 0) :][: max(size, 0)].ljust(size, b"\xff")


def read_image(path: StrPath) -> Image:
    """Read a .uf2 or a .bin, told by its content. Raises InputError unless it is for the RP2350's Arm cores."""
    try:
        with open(path, "rb") as file:
            content = file.read(2 * _FLASH_BYTES + 1)  # half of a UF2 is framing
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    try:
        image = Image(Path(path), _from_uf2(content) if content.startswith(_UF2_START) else content)
        _check_bootable(image.code)
        if image.is_cut_short():
            raise ValueError("is cut short")
    except ValueError as cause:
        raise InputError(f"{path}: {cause}; {_REMEDY}") from None
    return image


def _disk(size: int, files: dict[str, bytes]) -> bytes:
    count = size // _SECTOR_BYTES
    disk = LittleFS(block_size=_SECTOR_BYTES, block_count=count, prog_size=_PAGE_BYTES, disk_version=_LITTLEFS_2_0)
    for name, content in files.items():
        if "/" in name:
            disk.makedirs(name.rpartition("/")[0], exist_ok=True)
        with disk.open(name, "wb") as file:
            file.write(content)
    return bytes(disk.context.buffer)


def _from_uf2(content: bytes) -> bytes:
    if len(content) % _UF2_BLOCK.size:
        raise ValueError("is cut short")
    code, families, numbers, count = bytearray(), set(), set(), 0
    for start, flags, address, size, number, total, family, data, end in _UF2_BLOCK.iter_unpack(content):
        if (start, end) != (_UF2_START, _UF2_END) or size > len(data):
            raise ValueError("is damaged")
        families.add(family)
        if family != _RP2350_ARM:
            continue  # such as the block in front that works round an erratum of the boot ROM
        numbers.add(number)
        count, offset = total, address - _FLASH_START
        if not flags & _UF2_NOT_FOR_FLASH and 0 <= offset <= _FLASH_BYTES - size:
            code += b"\xff" * (offset - len(code))
            code[offset : offset + size] = data[:size]
    if not numbers:
        raise ValueError(_OTHER_FAMILIES.get(min(families - {_ANY_RP}, default=0), "is for another chip"))
    if len(numbers) < count:
        raise ValueError("is cut short")
    return bytes(code)


def _check_bootable(code: bytes) -> None:
    _, found, rest = code[:_SECTOR_BYTES].partition(_IMAGE_DEFINITION)
    target = int.from_bytes(rest[:2], "little") & _CHIP_AND_CPU
    if found and target == _FOR_RISC_V:
        raise ValueError(_OTHER_FAMILIES[_RP2350_RISC_V])
    if not found or target != _FOR_ARM or len(code) > _FLASH_BYTES:
        raise ValueError("is not an image for the RP2350's Arm cores")
