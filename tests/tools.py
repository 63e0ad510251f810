"""A test that lacks a tool is skipped, but fails with CI=true, where all of them are installed.

Mark it `needs("a-program", module="a_module")`, or call `lacking` after a check of your own.
"""

import os
import shutil
from importlib.util import find_spec

import pytest


def lacking(reason):
    (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(reason)


def require(*programs, module=None):
    missing = [program for program in programs if not shutil.which(program)]
    if module and not find_spec(module):
        missing.append(module)
    if missing:
        lacking(f"needs {', '.join(missing)}, which .ci/run installs")
