"""UBX and RTCM 3 files, and the two streams of a board's recording, read with the firmware's own decoder."""
