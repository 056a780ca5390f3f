import os

# Before numpy loads. Its idle threads spin, in every process, and the tests' matrices are small.
for _library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{_library}_NUM_THREADS", "1")
