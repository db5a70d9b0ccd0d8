"""The Lazy Allocation page for Fava.

2020-01-01 custom "fava-extension" "fava_lazyalloc"
"""

from .page import LazyAlloc

__all__ = ["LazyAlloc"]
