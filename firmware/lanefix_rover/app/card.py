"""A `machine.SDCard` as the file system needs it. Loaded only while a card is in use."""

import errno

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Requests of the block device protocol.
_IOCTL_INIT = 1
_IOCTL_DEINIT = 2


class Card:
    """A block device that raises OSError when a transfer fails.

    The esp32 port answers True for success and False for failure. The file system of MicroPython 1.24.0 takes both for
    errors, and that of 1.23 ignores every answer.
    """

    def __init__(self, device: "Any") -> None:
        """Start the card in the slot. Raises OSError if there is none."""
        self._device = device
        self.ioctl = device.ioctl
        self.ioctl(_IOCTL_DEINIT, 0)  # or the driver takes a new card for the one that it has already started
        if self.ioctl(_IOCTL_INIT, 0):  # up to 1.24.1, an esp32 transfer without a card returns a null pointer
            raise OSError(errno.ENODEV)

    def readblocks(self, block: int, buffer: bytearray) -> None:
        """Fill `buffer` from this block on."""
        _check(self._device.readblocks(block, buffer))

    def writeblocks(self, block: int, buffer: bytearray) -> None:
        """Store `buffer` from this block on."""
        _check(self._device.writeblocks(block, buffer))


def _check(answer: "bool | int | None") -> None:
    has_failed = not answer if isinstance(answer, bool) else answer  # other ports answer 0, None or an error number
    if has_failed:
        raise OSError(errno.EIO)
