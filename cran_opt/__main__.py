import sys

from cran_opt.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
