"""Results as pictures and documents."""

from chromd.engine.reports.rendering import (
    KINDS,
    calibration_report_of,
    injection_report_of,
    kind_of,
    sequence_report_of,
)

__all__ = ["KINDS", "calibration_report_of", "injection_report_of", "kind_of", "sequence_report_of"]
