"""Studies on the real CuPy without a GPU: `python -m tests.gpu.dry_run --help`.

CuPy's CUDA calls go to `mock.c` (`device.py`). CuPy checks each call, promotes types and generates
kernels; the mock counts launches and runs none. NumPy supplies the values (`twin.py`), and
`host_kernels.py` those of raw kernels. It needs Linux, gcc, g++ and CuPy 14.3, as 14.2 links CUDA
statically, out of the mock's reach. It proves nothing about speed, rounding, races or drivers.
"""
