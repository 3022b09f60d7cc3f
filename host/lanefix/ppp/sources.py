"""What leaving out each product costs, which file to get for a day, and who publishes it."""

from lanefix.gnss import times

_IGS = "the IGS (week {week} at the BKG, CDDIS or IGN data centre)"
_LONG_NAMES_WEEK = 2238  # the IGS changed its file names and its frame together

# The file's name before that week, its name since, and the publisher.
_SOURCES = {
    "sp3": ("igs{week}{day:%w}.sp3", "IGS0OPSFIN_{day:%Y%j}0000_01D_15M_ORB.SP3", _IGS),
    "clk": ("igs{week}{day:%w}.clk_30s", "IGS0OPSFIN_{day:%Y%j}0000_01D_30S_CLK.CLK", _IGS),
    "erp": ("igs{week}7.erp", "IGS0OPSFIN_{sunday:%Y%j}0000_07D_01D_ERP.ERP", _IGS),
    "dcb": ("P1C1{day:%y%m}.DCB", "COD0OPSFIN_{day:%Y%j}0000_01D_01D_OSB.BIA", "CODE, at the University of Bern"),
    "antex": ("{model}.atx", "{model}.atx", "the IGS Central Bureau"),
    "blq": ("the site's BLQ table", "the site's BLQ table", "the ocean loading service of Onsala Space Observatory"),
}

# The first week of each of the IGS's absolute antenna models.
_ANTENNA_MODELS = ((_LONG_NAMES_WEEK, "igs20"), (1934, "igs14"), (1632, "igs08"), (0, "igs05"))

EFFECTS = {
    "clk": "the SP3's sparse clocks are used, so convergence takes hours and a moving position is good to decimetres",
    "antex": "antennas are uncalibrated, so the height may be off by 10 cm and the rest by 2 cm",
    "dcb": "codes may be biased by a metre, which slows convergence and hardly moves the final coordinate",
    "blq": "ocean loading is left out: up to 5 cm in height near a coast, and a few millimetres in a day's mean",
    "erp": "the pole tide is left out: up to 2 cm in height, and usually under 1 cm",
}


def where_to_get(products: str, time_s: float, antenna_model: str = "") -> str:
    """Which files hold these products, such as "sp3 clk", for a GPS time, and who publishes the first."""
    day = times.to_datetime(round(time_s) * times.SECOND_NS).date()
    week = times.week_of(day)
    model = antenna_model[:5].lower() or next(name for first, name in _ANTENNA_MODELS if week >= first)
    sources = [_SOURCES[product] for product in products.split()]
    names = " and ".join(new if week >= _LONG_NAMES_WEEK else old for old, new, _ in sources)
    fields = {"day": day, "week": f"{week:04d}", "sunday": times.to_datetime(week * times.WEEK_NS), "model": model}
    return f"get {names} from {sources[0][2]}".format(**fields)
