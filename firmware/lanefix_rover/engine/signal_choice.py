"""Which two signals of a satellite to use, given what both ends send."""

from lanefix_rover.kernels.bits_tables import BANDS

# For each system and each of a channel's two slots: MSM signal numbers, the best first. Codes that every satellite
# sends come before better ones that only some send, since double differences need a common signal.
_PREFERRED = (
    (b"\x02\x04\x03\x1f\x20\x1e", b"\x0a\x09\x10\x11\x0f\x08\x17\x18\x16"),
    (b"\x02\x03", b"\x08\x09"),
    (b"\x02\x05\x04\x06\x03", b"\x17\x18\x16\x0f\x10\x0e\x13\x14\x12\x08\x0b\x0a"),
    (b"\x02\x04\x03\x1f\x20\x1e", b"\x08\x0a\x09\x17\x18\x16\x0e\x10\x0f\x19"),
    (b"\x02\x1f\x20\x1e", b"\x10\x11\x0f\x17\x18\x16"),
)


def choose(satellite: int, second: int, rover: "dict[int, int]", base: "dict[int, int] | None") -> tuple[int, int]:
    """The rover's key and the base's for a satellite's first or second slot, or -1 for each.

    The two signals are on one band. Without a base, its key is -1.
    """
    system, zero = satellite >> 6, 32 * satellite - 1
    signals = _PREFERRED[system][second]
    for signal in signals:
        if zero + signal in rover:
            if base is None:
                return zero + signal, -1
            if zero + signal in base:
                return zero + signal, zero + signal
            band = BANDS[32 * system + signal - 1]
            for other in signals:
                if zero + other in base and BANDS[32 * system + other - 1] == band:
                    return zero + signal, zero + other
    return -1, -1
