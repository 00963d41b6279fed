"""One module a node, and what they share. Nothing else in the package imports rclpy."""

import signal
import sys

# While `python -m` loads a node there is nothing to clean up, so Ctrl-C need not print a traceback.
if sys.argv[0] == "-m":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
