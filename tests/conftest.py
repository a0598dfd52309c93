import os

# As the command line does: OpenBLAS's idle threads spin, and starve tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
