"""Compile the Cython modules; everything else is declared in pyproject.toml."""

import os

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
# These come after CFLAGS on the command line, and would override a level that was chosen there.
CHOSEN = any(flag.startswith("-O") for flag in os.environ.get("CFLAGS", "").split())
FLAGS = [] if os.name == "nt" or CHOSEN else ["-O3", "-g0"]

setup(
    ext_modules=cythonize(
        [Extension("*", ["tfsdb/**/*.pyx"], extra_compile_args=FLAGS)],
        compiler_directives=DIRECTIVES,
        build_dir="build",
    ),
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
