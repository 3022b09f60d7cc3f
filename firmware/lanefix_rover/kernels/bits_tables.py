"""The tables that both twins of the bit kernels read."""

from array import array

from lanefix_models.signals import band_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    Bytes = bytes | bytearray | memoryview

# The widths of the ten columns of MSM4 to MSM7; 0 where one is absent (RTCM 10403.3, section 3.5.12).
# For each satellite: whole milliseconds, extended information, rough range, rough rate.
# For each cell: fine code, fine phase, lock time, half-cycle flag, C/N0, fine rate.
MSM_WIDTHS = (
    b"\x08\x00\x0a\x00\x0f\x16\x04\x01\x06\x00"
    b"\x08\x04\x0a\x0e\x0f\x16\x04\x01\x06\x0f"
    b"\x08\x00\x0a\x00\x14\x18\x0a\x01\x0a\x00"
    b"\x08\x04\x0a\x0e\x14\x18\x0a\x01\x0a\x0f"
)

# At system * 32 + signal - 1: the band, or 0 for a signal number that has no meaning.
BANDS = bytes(band_of(at >> 5, (at & 31) + 1) for at in range(160))


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    return crc


CRC_TABLE = array("i", [_crc_of_byte(byte) for byte in range(256)])
