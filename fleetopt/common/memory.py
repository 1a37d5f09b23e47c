"""Hand freed memory back to the system."""

import ctypes
import sys


def give_back() -> None:
    """Linux's allocator keeps what each thread has freed, which adds up over several large LPs."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
