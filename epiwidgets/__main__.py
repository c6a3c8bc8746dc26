"""`python -m epiwidgets`, for where the `epiwidgets` command is not on the PATH."""

import sys

from epiwidgets.launch.cli import main

if __name__ == "__main__":
    sys.exit(main())
