"""Bit fields into RTCM 3 frames: many messages at once, from arrays."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lanefix_rover.wire.rtcm_frames import MAX_PAYLOAD_BYTES

Ints = NDArray[np.int64]

PREAMBLE = 0xD3
_HEAD_BYTES = 3
_CRC_BYTES = 3
_CRC_POLYNOMIAL = 0x1864CFB  # CRC-24Q


class Frames:
    """A row of frames, filled one kind of field at a time across all of them."""

    def __init__(self, payload_bits: Ints) -> None:
        payload_bytes = (payload_bits + 7) // 8
        self._sizes = _HEAD_BYTES + payload_bytes + _CRC_BYTES
        self.ends: Ints = np.cumsum(self._sizes)  # in bytes
        self._starts = self.ends - self._sizes
        self.payload_starts: Ints = 8 * (self._starts + _HEAD_BYTES)  # in bits
        self._words = np.zeros(self.ends[-1] // 4 + 2, np.uint64)  # 32 bits of the output in each
        self.put(8 * self._starts, 8 * _HEAD_BYTES, PREAMBLE << 16 | payload_bytes)

    def put(self, at: Ints, width: int, values: NDArray[Any] | int) -> None:
        """Write a field of up to 32 bits at each of these bit positions."""
        fields = (np.asarray(values, np.int64) & (1 << width) - 1).astype(np.uint64)
        spread = fields << (64 - width - (at & 31)).astype(np.uint64)
        np.add.at(self._words, at >> 5, spread >> np.uint64(32))
        np.add.at(self._words, (at >> 5) + 1, spread & np.uint64(0xFFFFFFFF))

    def finish(self) -> bytes:
        """All the frames, each with its CRC."""
        data = self._words.astype(">u4").view(np.uint8)[: self.ends[-1]]
        crc_at = self.ends - _CRC_BYTES
        following = np.repeat(crc_at - 1, self._sizes) - np.arange(data.size)  # negative in the CRC, which is zero yet
        crc = np.bitwise_xor.reduceat(_crc_shares()[following, data], self._starts)
        for at in range(_CRC_BYTES):
            data[crc_at + at] = crc >> 16 - 8 * at & 0xFF
        return data.tobytes()


@cache
def _crc_shares() -> NDArray[np.int32]:
    """The CRC of a byte followed by so many zero bytes. A CRC is linear, so a frame's is the XOR of its bytes'."""
    shares = np.empty((_HEAD_BYTES + MAX_PAYLOAD_BYTES, 256), np.int32)
    crc = np.arange(256) << 16
    for _ in range(8):
        crc = crc << 1 ^ (crc >> 23) * _CRC_POLYNOMIAL
    shares[0] = crc
    for zeros in range(1, len(shares)):
        shares[zeros] = (shares[zeros - 1] & 0xFFFF) << 8 ^ shares[0][shares[zeros - 1] >> 16]
    return shares
