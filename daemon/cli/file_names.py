"""Telling the files of a batch apart, in titles and in the names of their pictures."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

# File systems allow 255 bytes, and the extension and a number still have to fit.
LONGEST_STEM_BYTES = 230


def short_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's name, with as many folders as it takes to tell all of them apart."""
    parts = {path: Path(os.path.normpath(path.absolute())).parts[1:] for path in paths}
    distinct = set(parts.values())
    depth = 1
    while len({whole[-depth:] for whole in distinct}) < len(distinct):
        depth += 1
    # A file's name is any bytes, but JSON and pictures are Unicode.
    return {
        path: os.fsencode("/".join(whole[-depth:])).decode(errors="replace")
        for path, whole in parts.items()
    }


def picture_paths(out: Path, names: dict[Path, str]) -> dict[Path, Path]:
    """``out`` for one file; for several, ``out`` with each file's name before the extension."""
    if len(names) == 1:
        return dict.fromkeys(names, out)
    pictures, taken = {}, set()
    for path, name in names.items():
        wanted = f"{out.stem}-{name.replace('/', '-')}".encode(errors="replace")
        stem = base = wanted[:LONGEST_STEM_BYTES].decode(errors="ignore")
        number = 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{base}-{number}"
        taken.add(stem.casefold())
        pictures[path] = out.with_name(stem + out.suffix)
    return pictures
