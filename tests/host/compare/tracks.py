"""A drive with a known truth, written in each format by pyproj, pynmeagps and pyubx2."""

import datetime as dt
import math
from typing import NamedTuple

from pynmeagps import NMEAMessage
from pyproj import Transformer
from pyubx2 import GET, UBXMessage

START = dt.datetime(2025, 6, 4, 12, 0, 0)  # GPS time
LEAP = dt.timedelta(seconds=18)
_TO_ECEF = Transformer.from_pipeline("+proj=topocentric +inv +ellps=WGS84 +lat_0=-33.4 +lon_0=-70.6 +h_0=600")
_TO_GEODETIC = Transformer.from_crs("EPSG:4978", "EPSG:4979")


class Epoch(NamedTuple):
    time: dt.datetime
    ecef: tuple
    quality: int  # as in RTKLIB

    @property
    def geodetic(self):
        return _TO_GEODETIC.transform(*self.ecef)

    @property
    def week_and_ms(self):
        return divmod(round((self.time - dt.datetime(1980, 1, 6)).total_seconds() * 1000), 604_800_000)


def drive(count=30, step_s=1.0, first_s=0.0, offset=(0, 0, 0), floats=(), start=START):
    """15 m/s on a circle of 300 m. The epochs in `floats` are not fixed, and lie half a metre too high."""
    epochs = []
    for at in range(count):
        time_s = first_s + at * step_s
        enu = (300 * math.sin(time_s / 20), 300 * math.cos(time_s / 20) - 300, 0.5 * (at in floats))
        ecef = _TO_ECEF.transform(*(one + more for one, more in zip(enu, offset, strict=True)))
        epochs.append(Epoch(start + dt.timedelta(seconds=time_s), ecef, 2 if at in floats else 1))
    return epochs


def pos(epochs):
    lines = ["%  GPST  x-ecef(m) y-ecef(m) z-ecef(m) Q ns"]
    for one in epochs:
        week, tow_ms = one.week_and_ms
        lines.append("{} {:.3f} {:.4f} {:.4f} {:.4f} {} 9".format(week, tow_ms / 1000, *one.ecef, one.quality))
    return "\n".join(lines) + "\n"


def sentence(kind, *fields, talker="GN"):
    return NMEAMessage(talker, kind, GET, payload=list(fields)).serialize().decode()


def nmea(epochs, date="RMC", talker="GN", separation=28.5):
    text = ""
    for one in epochs:
        utc, (latitude, longitude, height) = one.time - LEAP + dt.timedelta(milliseconds=5), one.geodetic
        time = f"{utc:%H%M%S.%f}"[:9]
        place = (f"{-int(latitude):02d}{-latitude % 1 * 60:010.7f}", "S")
        place += (f"{-int(longitude):03d}{-longitude % 1 * 60:010.7f}", "W")
        heights = (f"{height - (separation or 0):.4f}", "M", str(separation or ""), "M")
        text += sentence("GGA", time, *place, str(3 + one.quality), "12", "0.7", *heights, "1.0", "0", talker=talker)
        if date == "RMC":
            text += sentence("RMC", time, "A", *place, "29.2", "90.0", f"{utc:%d%m%y}", "", "", "R", talker=talker)
        elif date == "ZDA":
            text += sentence("ZDA", time, f"{utc:%d}", f"{utc:%m}", f"{utc:%Y}", "00", "00", talker=talker)
    return text


def pvt(epoch, **changes):
    utc, (latitude, longitude, height) = epoch.time - LEAP, epoch.geodetic
    fields = {"year": utc.year, "month": utc.month, "day": utc.day, "hour": utc.hour, "min": utc.minute}
    fields |= {"second": utc.second, "validDate": 1, "validTime": 1, "fixType": 3, "gnssFixOk": 1, "diffSoln": 1}
    fields |= {"iTOW": epoch.week_and_ms[1], "carrSoln": 3 - epoch.quality}
    fields |= {"lat": latitude, "lon": longitude, "height": round(1000 * height), "hMSL": 1}
    return UBXMessage("NAV", "NAV-PVT", GET, **fields | changes).serialize()


def hpposllh(epoch, invalid=False):
    """Laid out as in u-blox's interface description. A test has pyubx2 read it back."""
    latitude, longitude, height = epoch.geodetic
    parts = [divmod(round(longitude * 1e9), 100), divmod(round(latitude * 1e9), 100), divmod(round(height * 1e4), 10)]
    payload = bytes([0, 0, 0, invalid]) + epoch.week_and_ms[1].to_bytes(4, "little")
    payload += b"".join(whole.to_bytes(4, "little", signed=True) for whole, _ in parts) + bytes(4)
    payload += bytes(fine for _, fine in parts) + bytes(9)
    return UBXMessage("NAV", "NAV-HPPOSLLH", GET, payload=payload).serialize()
