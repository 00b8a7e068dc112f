"""Where the command starts. It imports almost nothing until it knows that no warm process will do the work."""

import os
import sys

INTERRUPTED = 130  # the shell's status for Ctrl-C


def plain_start() -> None:
    from malariafit.base.interrupts import plain_interrupts

    with plain_interrupts():
        from malariafit.cli import main

        main()


def main() -> None:
    try:
        if "DVC_STAGE" in os.environ and sys.platform == "linux":
            from malariafit.warm.client import run_warm

            if (status := run_warm(plain_start)) is not None:
                sys.exit(status)
        plain_start()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
