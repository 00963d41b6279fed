"""`python -m uvms_vision` is the `uvms-vision` command."""

import sys

from uvms_vision.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
