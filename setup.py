"""Compile the Cython modules; everything else is declared in pyproject.toml."""

import os
import sys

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
JOBS = os.cpu_count() or 1


def extensions() -> list[Extension]:
    if {"sdist", "egg_info", "dist_info"}.intersection(sys.argv):
        return []  # these commands compile nothing, and translating to C takes a minute
    return cythonize(
        [Extension("*", ["tfsdb/**/*.pyx"], extra_compile_args=FLAGS)],
        compiler_directives=DIRECTIVES,
        build_dir="build",
        nthreads=JOBS if sys.platform == "linux" else 0,
    )


if __name__ == "__main__":
    setup(ext_modules=extensions(), options={"build_ext": {"parallel": JOBS}})
