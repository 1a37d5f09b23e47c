"""The version, and where the app's scripts and the examples are.

In a checkout they lie beside the package, and in a wheel inside it.
"""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
VERSION = "0.1.0"
