"""Run a fault campaign and print its figures. Exits with 1 if the judge finds anything."""

import argparse
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from campaign.conduct import Settings, conduct
from campaign.machines import CannotMountError
from campaign.report import report
from campaign.schedule import WEIGHTS
from campaign.services import StuckError


def positive(kind):
    def number(text):
        if not 0 < kind(text) < 1e6:
            raise ValueError
        return kind(text)

    return number


def parse():
    parser = argparse.ArgumentParser("make campaign ARGS=", description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=Settings.seed)
    add("--faults", type=positive(int), default=Settings.faults)
    add("--pace", type=positive(float), default=Settings.pace_s, help="mean seconds between faults")
    add("--sqlite", action="store_true", help="keep the archive in SQLite, not PostgreSQL")
    add("--without", action="append", default=[], choices=WEIGHTS, help="leave a fault out")
    given = parser.parse_args()
    return Settings(given.seed, given.faults, given.pace, not given.sqlite, tuple(given.without))


def main():
    settings = parse()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="chromd-campaign-"))
    # PostgreSQL runs as another user.
    folder.chmod(0o711)
    print(f"Logs are in {folder}, which is kept if the campaign fails.", file=sys.stderr)
    try:
        outcome = conduct(settings, folder)
    except (CannotMountError, StuckError) as error:
        sys.exit(f"FAILED: {error}")
    print(report(outcome))
    if outcome.verdict.findings:
        sys.exit(1)
    shutil.rmtree(folder)


main()
