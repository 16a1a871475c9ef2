"""The `unet` command."""

import signal
import sys

from unet import _native
from unet._installation import installation


def main() -> int:
    # Python's handler would only make a note of Ctrl-C, until the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["unet", *sys.argv[1:]], installation([]))


if __name__ == "__main__":
    sys.exit(main())
