"""The reference engine: float64 RTK that shares no filter or resolver code with the firmware."""
