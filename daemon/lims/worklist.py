"""Reading a worklist in Cerity's XML into the sequences that it orders."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import PurePath

from chromd.daemon.lims.elements import Element, parse
from chromd.daemon.lims.samples import LONGEST_TEXT, notation_of, read_sample, read_value, unheeded
from chromd.daemon.lims.vocabulary import every, fault, misplaced, text_of, usual_name
from chromd.engine.errors import InputError
from chromd.engine.sample import SequenceLine
from chromd.engine.sequence.cells import Notation
from chromd.engine.settings import MOST_PROBLEMS_SHOWN, validate

MOST_SEQUENCES = 100


@dataclass
class Order:
    """One sequence. ``instrument`` is the LIMS's name for it, or empty."""

    name: str
    instrument: str
    line: int
    lines: list[SequenceLine] = field(default_factory=list)


@dataclass(frozen=True)
class Worklist:
    """A file's sequences, and what it asks for that is not done."""

    orders: list[Order]
    warnings: list[str]


def read_worklist(data: bytes, file: str) -> Worklist:
    """Read it all, or raise one error that names ``file`` and lists what is wrong by line."""
    try:
        root = parse(data)
    except InputError as error:
        raise refusal(file, [error]) from None
    if usual_name(root.written) != "limsData":
        raise refusal(file, [fault(root, "not a worklist, which begins with <limsData>")])
    if problems := list(islice(misplaced(root), MOST_PROBLEMS_SHOWN)):
        raise refusal(file, problems)
    groups = list(_groups(root))
    if not 0 < len(groups) <= MOST_SEQUENCES:
        raise refusal(file, [fault(root, f"needs samples, in {MOST_SEQUENCES} sequences at most")])
    notation = notation_of([sample for _, _, samples in groups for sample in samples])
    orders = []
    for parent, instrument, samples in groups:
        name = text_of(parent, "Name") or PurePath(file).stem
        orders.append(order := Order(name[:LONGEST_TEXT], instrument, parent.line))
        problems += _disagreements(parent, instrument, samples)
        for sample in samples:
            try:
                order.lines.append(_line(sample, parent, root, notation))
            except InputError as error:
                problems.append(error)
    if problems:
        raise refusal(file, problems)
    return Worklist(orders, _warnings(groups))


def refusal(file: str, problems: Iterable[object]) -> InputError:
    """One error for all of a file's problems."""
    told = list(dict.fromkeys(map(str, problems)))
    if len(told) > MOST_PROBLEMS_SHOWN:
        told[MOST_PROBLEMS_SHOWN:] = [f"and {len(told) - MOST_PROBLEMS_SHOWN} more"]
    return InputError((" " if len(told) == 1 else "\n  ").join([f"{file}:", *told]))


def _groups(root: Element) -> Iterator[tuple[Element, str, list[Element]]]:
    """Each sequence with its instrument and samples. Loose samples make one for each instrument."""
    default = text_of(root, "CDSInstrument")
    for sequence in every(root, "sequence"):
        samples = every(sequence, "samples", "sample")
        named = (text_of(each, "CDSInstrument") for each in (sequence, *samples))
        yield sequence, next(filter(None, named), default), samples
    loose: dict[str, list[Element]] = {}
    for sample in every(root, "samples", "sample"):
        loose.setdefault((text_of(sample, "CDSInstrument") or default).casefold(), []).append(
            sample
        )
    for samples in loose.values():
        yield root, text_of(samples[0], "CDSInstrument") or default, samples


def _disagreements(
    parent: Element, instrument: str, samples: list[Element]
) -> Iterator[InputError]:
    if not samples:
        yield fault(parent, "has no samples")
    for each in (each for sample in samples for each in every(sample, "CDSInstrument")):
        if each.text.casefold() not in ("", instrument.casefold()):
            yield fault(each, f"its sequence runs on {instrument!r:.60}, not {each.text!r:.60}")


def _line(sample: Element, parent: Element, root: Element, notation: Notation) -> SequenceLine:
    named = (text_of(each, "CDSMethod") for each in (sample, parent, root))
    method = next(filter(None, named), "").replace("\\", "/")
    fields = {
        "line": sample.line,
        "sample": read_sample(sample, notation, text_of(parent, "LIMSID")),
        "method": f"{method.removesuffix('.toml')}.toml" if method else None,
    }
    for each in every(sample, "numberOfInj"):
        if (count := read_value(each, "replicates", notation, each.text)) is not None:
            fields["replicates"] = count
    return validate(SequenceLine, fields, f"line {sample.line}: <sample>")


def _warnings(groups: list[tuple[Element, str, list[Element]]]) -> list[str]:
    """Each kind once, at its first line."""
    first: dict[str, int] = {}
    for parent, _, samples in groups:
        for each in every(parent, "Priority"):
            if each.text:
                first.setdefault("priority is not heeded; sequences run in turn", each.line)
        for each, text in (found for sample in samples for found in unheeded(sample)):
            first.setdefault(text, each.line)
    return [f"line {line}: {text}" for text, line in first.items()]
