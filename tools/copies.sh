# For tools/fuzz and tools/sanitize: builds with other compiler flags, which must not replace the
# checkout's own. They are kept between runs, so that only what changed is compiled again.
work=${TFSDB_WORK:-${TMPDIR:-/tmp}/tfsdb-$(id -u)-$(pwd | cksum | cut -d' ' -f1)}
[ -d "$work" ] || mkdir -m 700 "$work"
[ -O "$work" ] || { echo "error: $work is not yours; set TFSDB_WORK" >&2; exit 1; }
python=$work/venv/bin/python

# Install what the tests need, and any other packages that are named.
make_environment() {
    [ -x "$python" ] || "${PYTHON:-python3}" -m venv "$work/venv"
    "$python" - >"$work/requirements.txt" <<'END'
import pathlib, tomllib
project = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
print(*project["dependencies"], *extras["nltk"], *extras["pandas"], *extras["web"], sep="\n")
print(*(name for name in extras["dev"] if not name.startswith(("tfsdb", "mypy", "ruff"))), sep="\n")
END
    "$python" -m pip install --quiet --disable-pip-version-check -r "$work/requirements.txt" "$@"
    printf '#!/bin/sh\nexec "%s" -c "%s" "$@"\n' "$python" \
        "import sys, tfsdb.cli; sys.argv[0] = 'tfsdb'; sys.exit(tfsdb.cli.main())" \
        >"$work/venv/bin/tfsdb"
    chmod +x "$work/venv/bin/tfsdb"
}

# Bring the copy named $1 up to date, compile it with the flags $2, and have Python import it.
build_copy() {
    copy=$work/$1
    mkdir -p "$copy"
    find "$copy" -path "$copy/build" -prune -o -type f ! -name '*.so' -exec rm {} +
    tar -c --exclude='*.so' --exclude=__pycache__ README.md LICENSE pyproject.toml setup.py \
        data docs tests tfsdb tools | tar -x -C "$copy"
    echo "Compiling what has changed in $copy." >&2
    (cd "$copy" && CFLAGS=$2 "$python" setup.py --quiet build_ext --inplace >/dev/null)
    export PYTHONPATH=$copy
}

build_sanitized_copy() {
    local compiler=${CC:-gcc}
    build_copy sanitized "-O1 -g1 -fsanitize=address -fno-omit-frame-pointer"
    # Python was not linked with the sanitizer, which must find C++'s `throw` when it starts: RE2
    # uses that. Python's own allocator would hide a read past the end of a bytes object.
    LD_PRELOAD="$($compiler -print-file-name=libasan.so) $($compiler -print-file-name=libstdc++.so)"
    export LD_PRELOAD PYTHONMALLOC=malloc
    export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=2
}
