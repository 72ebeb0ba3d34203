"""`python -m gensym`."""

import sys

from gensym.cli import main

if __name__ == "__main__":
    sys.exit(main())
