"""`python train.py ENV ...` is `slicegym train ENV ...`."""

import sys

from slicegym.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
