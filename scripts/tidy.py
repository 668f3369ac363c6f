#!/usr/bin/env python3
# SPDX-License-Identifier: MIT
"""Runs clang-tidy on sources of a Meson build, once for each SIMD path that they are built for.

A run is left out if it has passed before with the same checks, flags and contents.
"""

import argparse
import functools
import hashlib
import json
import os
import platform
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

NEON_FLAGS = ("--target=aarch64-linux-gnu", "-isystem/usr/aarch64-linux-gnu/include")
PATH_FLAG = "-DRTA_PATH="


@dataclass(frozen=True)
class Unit:
    """One compilation. Its paths are relative to the build directory."""

    source: str
    output: str
    simd_path: str
    flags: tuple[str, ...]


def read_units(build: Path, sources: Iterable[str]) -> list[Unit]:
    wanted = {os.path.relpath(source, build) for source in sources}
    units: dict[tuple[str, str], Unit] = {}

    for entry in json.loads((build / "compile_commands.json").read_text()):
        if entry["file"] in wanted:
            words = shlex.split(entry["command"])
            # Meson puts the compiler first, and ends with the dependency file, output and source.
            first = next(i for i, word in enumerate(words) if word.startswith("-"))
            flags = tuple(words[first : words.index("-MD")])
            path = next((f.removeprefix(PATH_FLAG) for f in flags if f.startswith(PATH_FLAG)), "")
            unit = Unit(entry["file"], entry["output"], path, flags)
            units.setdefault((unit.source, path), unit)
    return list(units.values())


def as_neon(unit: Unit) -> Unit:
    flags = tuple(PATH_FLAG + "neon" if f.startswith(PATH_FLAG) else f for f in unit.flags)
    return replace(unit, simd_path="neon", flags=flags + NEON_FLAGS)


def output_of(*command: str, cwd: Path) -> str:
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout


def read_inputs(build: Path, units: list[Unit]) -> dict[str, list[str]]:
    """Returns the files of ours that each object was made from."""
    inputs: dict[str, list[str]] = {}
    outputs = sorted({unit.output for unit in units})

    for block in output_of("ninja", "-t", "deps", *outputs, cwd=build).strip().split("\n\n"):
        heading, *files = (line.strip() for line in block.splitlines())
        ours = [file for file in files if not re.search("^/|subprojects/", file)]
        inputs[heading.split(": ")[0]] = ours
    return inputs


@functools.cache
def file_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


@functools.cache
def checks_for(directory: Path) -> str:
    version = output_of("clang-tidy", "--version", cwd=directory)
    return version + output_of("clang-tidy", "--dump-config", cwd=directory)


def cache_key(build: Path, unit: Unit, inputs: list[str]) -> str:
    files = [unit.source, *inputs]
    if unit.simd_path == "neon":
        # Ninja has seen only the headers of the path that this machine compiled.
        files += sorted(os.path.relpath(f, build) for f in build.parent.glob("userspace/**/*neon.h"))

    parts = [checks_for((build / unit.source).parent.resolve()), *unit.flags]
    parts += [file_digest(build / file) for file in files]
    return hashlib.sha256("\n".join(parts).replace(str(build.parent), "").encode()).hexdigest()[:16]


def passes(build: Path, unit: Unit, mark: Path) -> bool:
    command = ["clang-tidy", "--quiet", unit.source, "--", *unit.flags]
    run = subprocess.run(command, cwd=build, check=False, capture_output=True, text=True)

    if run.returncode == 0:
        mark.touch()
    else:
        text = re.sub(r"(?m)^\d+ warnings? .*generated\.\n", "", run.stdout + run.stderr)
        print(f"{unit.source} {unit.simd_path}\n{text}", end="", flush=True)
    return run.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    mode = parser.add_mutually_exclusive_group(required=True)
    mode.add_argument("--objects", action="store_true", help="list what must be built first")
    mode.add_argument("--cache", type=Path, help="check, and remember passes in this directory")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("build", type=Path)
    parser.add_argument("sources", nargs="+")
    args = parser.parse_args()
    build = args.build.resolve()

    units = read_units(build, args.sources)
    if args.objects or not units:
        sys.stdout.writelines(unit.output + "\n" for unit in units)
        return 0

    if platform.machine() != "aarch64":
        units += [as_neon(unit) for unit in units if unit.simd_path == "portable"]
    inputs = read_inputs(build, units)
    marks = {unit: args.cache / cache_key(build, unit, inputs[unit.output]) for unit in units}
    due = [unit for unit in units if not marks[unit].exists()]

    args.cache.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(args.jobs) as pool:
        results = list(pool.map(lambda unit: passes(build, unit, marks[unit]), due))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
