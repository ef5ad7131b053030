"""Every function that a formula can call."""

from __future__ import annotations

from chromd.engine.formulas.functions import arithmetic, dates, logic, lookups, summaries, texts

FUNCTIONS = {
    **arithmetic.FUNCTIONS,
    **dates.FUNCTIONS,
    **logic.FUNCTIONS,
    **lookups.FUNCTIONS,
    **summaries.FUNCTIONS,
    **texts.FUNCTIONS,
}
# These evaluate their first argument in other runs. With the fewest and the most arguments.
OF_RUNS = {"REPLICATES": (1, 1), "STANDARDS": (1, 2), "QCS": (1, 2), "BLANKS": (1, 1)}
REFUSED = {
    "RAND": "a result has to be reproducible",
    **dict.fromkeys(("CALL", "REGISTER.ID"), "formulas cannot call libraries"),
    **dict.fromkeys(
        ("ADDRESS", "COLUMN", "INDIRECT", "OFFSET", "ROW"),
        "there are no cells; use names, INDEX or MATCH",
    ),
}
