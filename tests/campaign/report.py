"""A campaign's figures, as Markdown."""

import statistics
from collections import Counter

MOST_FINDINGS = 40


def report(outcome):
    parts = [_figures(outcome), _faults(outcome.evidence.struck), _gaps(outcome.verdict)]
    findings = outcome.verdict.findings
    lines = [f"- {rule}: {text}" for rule, text in findings[:MOST_FINDINGS]]
    end = f"FAILED: {dict(Counter(rule for rule, _ in findings))}" if findings else "PASSED"
    return "\n\n".join([*parts, "\n".join([*lines, end])])


def _figures(outcome):
    settings, struck, counts = outcome.settings, outcome.evidence.struck, outcome.verdict.counts
    errors_s = outcome.verdict.outage_errors_s or [0]
    span_s = max(each.ended for each in struck) - struck[0].began
    at_once = max(sum(s.began <= each.began <= s.ended for s in struck) for each in struck)
    return _table(
        ("Archive", "PostgreSQL" if settings.postgres else "SQLite"),
        ("Seed", settings.seed),
        ("Faults", f"{len(struck)} in {span_s:.0f} s, up to {at_once} at once"),
        ("Load average", f"{outcome.load:.1f}"),
        ("Samples due", counts["samples"]),
        ("In the archive", counts["archived"]),
        ("In recorded gaps", outcome.verdict.missing.total()),
        ("Sent, and missing", counts["sent and missing"]),
        ("Samples that no fault would have excused", counts["unexcused"]),
        ("Runs", f"{counts['runs']}, of which {counts['interrupted runs']} interrupted"),
        ("Runs archived while faults went on", counts["archived amid faults"]),
        ("Peaks checked", counts["peaks"]),
        (
            "Error in an outage's length",
            f"median {statistics.median(errors_s):.3f} s, worst {max(errors_s):.3f} s",
        ),
        ("From the last fault to empty spools", f"{outcome.drain_s:.0f} s"),
    )


def _faults(struck):
    counts = Counter((each.fault.action, each.fault.part) for each in struck)
    rows = {}
    for (action, part), count in sorted(counts.items()):
        rows.setdefault(action, []).append(f"{part} {count}")
    return _table(("Fault", "Count"), *((action, ", ".join(row)) for action, row in rows.items()))


def _gaps(verdict):
    rows = [(cause, count, verdict.missing[cause]) for cause, count in verdict.gaps.most_common()]
    return _table(("Recorded cause", "Gaps", "Samples"), *rows)


def _table(head, *rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])
