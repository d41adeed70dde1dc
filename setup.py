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
FLAGS = [] if os.name == "nt" else ["-O3", "-g0"]

setup(
    ext_modules=cythonize(
        [Extension("*", ["tfsdb/**/*.pyx"], extra_compile_args=FLAGS)],
        compiler_directives=DIRECTIVES,
        build_dir="build",
    ),
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
