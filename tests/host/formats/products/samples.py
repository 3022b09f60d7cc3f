"""Small product files, written here from the formats' definitions."""

import datetime as dt


def labelled(*rows):
    return "".join(f"{text:<60}{label}\n" for text, label in rows)


def sp3(epochs, frame="IGb14", scale="GPS"):
    """`epochs` maps a datetime to rows of (name, ECEF metres, clock in seconds or None, flag columns)."""
    text = f"#dP{min(epochs):%Y %m %d %H %M}  0.00000000 {len(epochs):7d} ORBIT {frame:<5} FIT TEST\n"
    text += f"%c M  cc {scale} ccc cccc\n/* PCV:IGS14_2108 OL/AL:FES2012\n"
    for when, rows in epochs.items():
        text += f"*  {when:%Y %m %d %H %M} {when.second:11.8f}\n"
        for name, position_m, clock_s, flags in rows:
            values = [*(metres / 1e3 for metres in position_m), 999999.999999 if clock_s is None else clock_s * 1e6]
            text += f"P{name}{''.join(f'{value:14.6f}' for value in values)}{flags}\n"
    return text + "EOF\n"


def gps_seconds(*calendar):
    return (dt.datetime(*calendar) - dt.datetime(1980, 1, 6)).total_seconds()


ORBITS = sp3(
    {
        dt.datetime(2020, 6, 25, 0, 0): [
            ("G07", (15e6, -12e6, 18e6), 1e-4, ""),
            ("E11", (1e6, 2e7, 2e7), None, ""),
            ("L51", (7e6, 0, 0), 0.0, ""),
        ],
        dt.datetime(2020, 6, 25, 0, 15): [
            ("G07", (16e6, -11e6, 17e6), 2e-4, " " * 18 + "M"),
            ("E11", (0, 0, 0), 1e-5, ""),
        ],
    }
)

CLOCKS = (
    labelled(("     3.00           CLOCK DATA          G", "RINEX VERSION / TYPE"), ("", "END OF HEADER"))
    + "AR BRUX 2020 06 25 00 00  0.000000  1    0.100000000000E-08\n"
    + "AS G07  2020 06 25 00 00  0.000000  2   -0.312345678901E-03  0.1E-10\n"
    + "AS G07  2020 06 25 00 00 30.000000  1   -0.312345778901D-03\n"
)


def _antenna(kind, validity, offset, *rows):
    return (
        labelled(("", "START OF ANTENNA"), (kind, "TYPE / SERIAL NO"), ("     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN"))
        + labelled(*validity, ("   G01", "START OF FREQUENCY"), (offset, "NORTH / EAST / UP"))
        + "".join(f"{row}\n" for row in rows)
        + labelled(("   G01", "END OF FREQUENCY"), ("", "END OF ANTENNA"))
    )


_FLAT = "   NOAZI    0.00    0.00    0.00"
_CHANGE = "  2015     1     1     0     0    0.0000000"
ANTEX = (
    labelled(("     1.4            M", "ANTEX VERSION / SYST"), ("A", "PCV TYPE / REFANT"), ("", "END OF HEADER"))
    + _antenna("BLOCK IIA           G07", [(_CHANGE, "VALID UNTIL")], "    279.00      0.00   2500.00", _FLAT)
    + _antenna("BLOCK IIF           G07", [(_CHANGE, "VALID FROM")], "    394.00      0.00   1500.00", _FLAT)
    + _antenna(
        "TEST DISH       NONE",
        [],
        "      1.00      2.00     60.00",
        "   NOAZI    0.00   -4.00    6.00",
        "     0.0    0.00   -2.00    6.00",
        "   180.0    0.00   -6.00    6.00",
        "   360.0    0.00   -2.00    6.00",
    )
)

DCB = """CODE'S MONTHLY GPS P1-C1 DCB SOLUTION, YEAR-MONTH 11-12          04-JAN-12 09:33

DIFFERENTIAL (P1-C1) CODE BIASES FOR SATELLITES AND RECEIVERS:

PRN / STATION NAME        VALUE (NS)  RMS (NS)
***   ****************    *****.***   *****.***
G07                           1.500       0.015
"""

BIAS_SINEX = """%=BIA 1.00 TST 2020:180:00000 TST 2020:177:00000 2020:178:00000 A 00000003
+BIAS/SOLUTION
 OSB  G048 G07           C1C       2020:177:00000 2020:178:00000 ns                  3.0000      0.0100
 OSB  G048 G07           C1W       2020:177:00000 2020:178:00000 ns                  4.0000      0.0100
 DSB  G048 G07           C1W  C2W  2020:177:00000 2020:178:00000 ns                 -2.5000      0.0100
-BIAS/SOLUTION
%=ENDBIA
"""

BLQ = (
    "$$ Ocean loading displacement\n  HOME\n$$ home,     RADI TANG  lon/lat:    4.3600   50.8000  150.000\n"
    + "".join(f"  .00{row}00" * 11 + "\n" for row in (5, 2, 1))
    + "".join(f" {lag:6.1f}" * 11 + "\n" for lag in (-90, 45, 180))
)

ERP = """version 2
  MJD      Xpole   Ypole  UT1-UTC    LOD
          10**-6" 10**-6"  0.1 us  0.1 us/d
59025.50  150000  430000 -2400000   -5000
"""
