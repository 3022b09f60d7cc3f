"""Draws report.png, beside this file: the top of the report on a simulated drive. Needs Chromium."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from lanefix.replay import Inputs, replay
from lanefix.report import Report
from lanefix.simulate import Outage, Scenario, Simulation

PICTURE = Path(__file__).resolve().with_name("report.png")
WIDTH_PX, HEIGHT_PX = 1200, 1330

DRIVE = Scenario(
    duration_s=60,
    rover_hz=5,
    motion="circuit",
    satellites=20,
    baseline_enu_m=(9000, 8000, 20),
    slips_per_minute=2,
    outages=(Outage(16, 2), Outage(18, 7, satellites_kept=6)),
    base_outages=(Outage(0, 4),),
)
BROWSER_FLAGS = (
    *("--headless", "--no-sandbox", "--disable-gpu", "--hide-scrollbars", "--virtual-time-budget=120000"),
    *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
)


def main() -> None:
    """Simulate the drive, write its report, and photograph that."""
    browser = shutil.which("chromium") or sys.exit("Chromium is not on the PATH")
    with tempfile.TemporaryDirectory() as folder:
        rover, base, *_ = Simulation(DRIVE).write(folder)
        report, page = Report("Lanefix: a simulated drive"), Path(folder, "report.html")
        for result in replay(Inputs(rover, base), signals=True):
            report.add(result)
        report.write(page)
        where = (f"--user-data-dir={folder}/profile", f"--window-size={WIDTH_PX},{HEIGHT_PX}")
        command = [browser, *BROWSER_FLAGS, *where, f"--screenshot={PICTURE}", page.as_uri()]
        subprocess.run(command, capture_output=True, check=True)
    print(PICTURE)


if __name__ == "__main__":
    main()
