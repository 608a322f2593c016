"""The `associon` command."""

import os
import signal
import sys
from pathlib import Path

from associon import _native


def main() -> None:
    # Python ignores these, and a program that it starts would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    os.execv(Path(_native.__file__).parent / "bin" / "associon", ["associon", *sys.argv[1:]])


if __name__ == "__main__":
    main()
