"""Fuzz each target in a process of its own, and list the findings."""

import argparse
import io
import multiprocessing
import os
import re
import shutil
import sys
import traceback
import warnings
from contextlib import redirect_stderr
from pathlib import Path

import atheris

# Atheris names each module that it instruments.
with redirect_stderr(io.StringIO()), atheris.instrument_imports(include=["tfsdb"]):
    import tfsdb
    from fuzzing import columns, decoders, mutation, parsers

READERS = parsers.TARGETS | columns.SCANNERS
DECODERS = decoders.TARGETS | columns.DECODERS
TARGETS = READERS | DECODERS


def fuzz(name: str, folder: Path, seconds: int) -> None:
    """Go on after an exception, and keep the shortest input for each place that raises one."""
    target = TARGETS[name]
    os.dup2(os.open(folder / "log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
    os.chdir(folder / "scratch")
    warnings.simplefilter("ignore")
    for number, seed in enumerate(target.seeds()):
        content = seed.encode() if isinstance(seed, str) else seed
        (folder / "corpus" / f"seed-{number}").write_bytes(content)

    def attempt(data: bytes) -> None:
        try:
            try:
                target.run(data)
            except tfsdb.Error as error:
                str(error).encode()
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
            file = folder / "findings" / place
            if not file.exists() or len(data) < file.stat().st_size:
                file.write_bytes(data)
                (folder / "tracebacks" / place).write_text(traceback.format_exc(), errors="replace")

    options = {
        "max_total_time": seconds,
        "timeout": 20,
        "max_len": 8192,
        "artifact_prefix": f"{folder / 'findings'}/",
        "print_final_stats": 1,
    }
    flags = [f"-{key}={value}" for key, value in options.items()]
    mutate = mutation.of_tokens if name in READERS else mutation.of_numbers
    arguments = [name, *flags, "-len_control=0", str(folder / "corpus")]
    atheris.Setup(arguments, attempt, custom_mutator=mutate)
    atheris.Fuzz()


def passes(name: str, folder: Path, seconds: int) -> bool:
    """Earlier findings join the corpus, so they are tried again."""
    if (folder / "findings").is_dir():
        shutil.copytree(folder / "findings", folder / "corpus", dirs_exist_ok=True)
    for part in ("scratch", "findings", "tracebacks"):
        shutil.rmtree(folder / part, ignore_errors=True)
        (folder / part).mkdir(parents=True)
    (folder / "corpus").mkdir(exist_ok=True)
    process = multiprocessing.get_context("fork").Process(target=fuzz, args=(name, folder, seconds))
    process.start()
    process.join()
    log = (folder / "log").read_text(errors="replace")
    runs = re.search(r"number_of_executed_units: (\d+)", log)
    findings = sorted((folder / "findings").iterdir())
    print(f"{name}: {int(runs[1]) if runs else 0:,} inputs, {len(findings)} findings", flush=True)
    for finding in findings:
        print(f"  {finding}", flush=True)
    if process.exitcode:
        print(f"  it stopped with status {process.exitcode}; see {folder / 'log'}", flush=True)
    return not findings and not process.exitcode


def main() -> None:
    parser = argparse.ArgumentParser("tools/fuzz", description=__doc__, allow_abbrev=False)
    names = f"{', '.join(TARGETS)}; or decoders, for the last {len(DECODERS)}"
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"{names} (default: all)")
    parser.add_argument("--seconds", type=int, default=15, help="for each target (default: 15)")
    parser.add_argument("--sanitize", action="store_true", help="build with AddressSanitizer")
    parser.add_argument("--folder", type=Path, required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    groups = {name: [name] for name in TARGETS} | {"decoders": list(DECODERS)}
    if unknown := [name for name in options.targets if name not in groups]:
        parser.error(f"unknown target {unknown[0]}")
    if options.seconds < 1:
        parser.error("--seconds must be at least 1")
    chosen = [name for group in options.targets or TARGETS for name in groups[group]]
    results = [passes(name, options.folder.resolve() / name, options.seconds) for name in chosen]
    sys.exit(not all(results))


main()
