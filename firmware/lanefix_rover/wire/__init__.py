"""UBX, RTCM 3 and NMEA: bytes to records and back."""
