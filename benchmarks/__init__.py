"""Measurements. Run each from the checkout as `python -m benchmarks.NAME`."""

import os

# Every figure is for one core a process. This must come before numpy is first imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
