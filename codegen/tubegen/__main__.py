"""python -m tubegen"""

import sys

from tubegen._cli import main

if __name__ == "__main__":
    sys.exit(main())
