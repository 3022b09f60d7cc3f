"""Decimal text to scaled integers and back. A board's floats would round a coordinate to metres."""


def parse_decimal(text: str, places: int) -> int:
    """A decimal number in units of 10^-places. Raises ValueError."""
    text = text.strip()
    whole, _, fraction = (text[1:] if text[:1] in ("+", "-") else text).partition(".")
    if not (whole + fraction).isdigit():
        raise ValueError
    size = (int(whole + (fraction + "0" * (places + 1))[: places + 1], 10) + 5) // 10
    return -size if text[0] == "-" else size


def format_decimal(value: int, places: int) -> str:
    """A number in units of 10^-places, as text."""
    digits = str(abs(value) + 10 ** (places + 12))[1:]
    return "%s%d.%s" % ("-" if value < 0 else "", int(digits[:-places], 10), digits[-places:])
