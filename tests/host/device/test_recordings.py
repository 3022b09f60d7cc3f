"""The recording format. The stored sample is simulated, and an emulated board wrote it."""

from pathlib import Path

SAMPLE = Path(__file__).parent / "samples" / "simulated-v1.lfx"
