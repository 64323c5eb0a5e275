"""Measure the figures, and write the manual's pages of them unless the seed is another."""

import argparse
import signal
import time
from pathlib import Path

from . import comparison, page, scoring
from .report import SEED, Report


def main():
    names = page.PARTS
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}")
    parser.add_argument("--seed", type=int, default=SEED, help="draw other signals")
    parser.add_argument(
        "--pictures", type=Path, default=page.HERE.parent / "build" / "bench", help="where plots go"
    )
    parser.add_argument(
        "--against",
        metavar="COMMIT",
        help="list the scenes won and lost since this commit or checkout, and write no page; "
        f"NAME is then any of {', '.join(scoring.SETS)}",
    )
    parser.add_argument("--count", type=int, default=400, help="the scenes in each of those sets")
    args = parser.parse_args()
    names = scoring.SETS if args.against else names
    if unknown := set(args.names) - set(names):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    if args.against:
        try:
            other = comparison.checkout_of(args.against)
        except ValueError as error:
            parser.error(str(error))
        comparison.compare(other, args.names or names, args.seed, args.count)
        return 0

    report = Report(args.seed, args.pictures)
    for name in args.names or names:
        print(f"\n{name}", flush=True)
        report.begin()
        start = time.monotonic()
        page.part(name).run(report)
        print(f"  that took {time.monotonic() - start:.0f} s")
        if args.seed == SEED and report.is_complete:
            page.update(name, report.text())
    print(f"\n{report.missed} figures missed their targets")
    return 1 if report.missed else 0


if __name__ == "__main__":
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # so that `| head` ends it quietly
    raise SystemExit(main())
