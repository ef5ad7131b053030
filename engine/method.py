"""A method: how a run is acquired and processed."""

from __future__ import annotations

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, Self

from pydantic import Field, SerializationInfo, field_serializer, model_validator

from chromd.engine.calibration import settings as calibration_keys
from chromd.engine.calibration.settings import Calibrated, CalibrationSettings
from chromd.engine.compounds import Compound, CompoundGroup
from chromd.engine.drift.settings import DriftSettings
from chromd.engine.electrophoresis import settings as electrophoresis_keys
from chromd.engine.electrophoresis.settings import ElectrophoresisSettings
from chromd.engine.formulas import settings as formulas_keys
from chromd.engine.formulas.settings import Calculation
from chromd.engine.identification import settings as identification_keys
from chromd.engine.identification.settings import IdentificationSettings
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.limits import settings as limits_keys
from chromd.engine.limits.settings import Limit
from chromd.engine.program import ReadyConditions, Setpoints, TimetableEntry
from chromd.engine.quantitation import settings as quantitation_keys
from chromd.engine.quantitation.settings import QuantitationSettings
from chromd.engine.sample import Sample
from chromd.engine.settings import (
    MOST_PROBLEMS_SHOWN,
    Settings,
    parse_toml,
    read_settings_text,
    validate,
)
from chromd.engine.suitability import settings as suitability_keys
from chromd.engine.suitability.settings import SuitabilitySettings

# A run is integrated whole, in memory, so it has to end; a week outlasts any separation.
LONGEST_RUN_MIN = 7 * 24 * 60
_STAGES = (
    identification_keys,
    calibration_keys,
    quantitation_keys,
    suitability_keys,
    electrophoresis_keys,
    formulas_keys,
    limits_keys,
)


class AcquisitionSettings(Settings):
    """The ``[acquisition]`` section."""

    run_time_min: float | None = Field(default=None, ge=0.001, le=LONGEST_RUN_MIN)
    """When the run ends by itself. Without it, the run goes on until it is stopped."""
    rate_hz: float | None = Field(default=None, ge=1e-4, le=1e7)
    """A device that is faster than this is averaged down to it."""


class SignalSettings(Settings):
    """A ``[signals.NAME]`` section: what differs for one signal."""

    integration: IntegrationSettings = IntegrationSettings()
    """The keys given here replace those of ``[integration]``."""

    @field_serializer("integration")
    def _given_keys(self, integration: IntegrationSettings, info: SerializationInfo) -> Any:
        """Defaults written out here would replace the method's own values when read back."""
        given = integration.model_fields_set
        return integration.model_dump(mode=info.mode, include=given, exclude_none=info.exclude_none)


class Method(Settings):
    """Every section and key is optional."""

    acquisition: AcquisitionSettings = AcquisitionSettings()
    setpoints: dict[str, Setpoints] = Field(default_factory=dict)
    timetable: tuple[TimetableEntry, ...] = Field(default=(), max_length=10_000)
    ready: ReadyConditions = ReadyConditions()
    drift: DriftSettings = DriftSettings()
    integration: IntegrationSettings = IntegrationSettings()
    signals: dict[str, SignalSettings] = Field(default_factory=dict)
    identification: IdentificationSettings = IdentificationSettings()
    compounds: tuple[Compound, ...] = Field(default=(), max_length=1000)
    groups: tuple[CompoundGroup, ...] = Field(default=(), max_length=200)
    calibration: CalibrationSettings = CalibrationSettings()
    quantitation: QuantitationSettings = QuantitationSettings()
    suitability: SuitabilitySettings | None = None
    electrophoresis: ElectrophoresisSettings | None = None
    calculations: tuple[Calculation, ...] = Field(default=(), max_length=200)
    limits: tuple[Limit, ...] = Field(default=(), max_length=1000)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        """Each stage knows which names its keys refer to."""
        problems = [problem for keys in _STAGES for problem in keys.problems_in(self)]
        if problems:
            raise ValueError("\n  ".join(problems[:MOST_PROBLEMS_SHOWN]))
        return self

    @property
    def only_integrates(self) -> bool:
        """Whether the peak table is all that it asks for."""
        stages = self.compounds, self.groups, self.calculations, self.limits
        has_keys = self.quantitation.model_fields_set or self.identification.model_fields_set
        return not (any(stages) or has_keys or self.suitability or self.electrophoresis)

    def level_problems(self, sample: Sample) -> Iterator[str]:
        """A standard whose level no compound has would calibrate nothing, in silence."""
        calibrated: tuple[Calibrated, ...] = (*self.compounds, *self.groups)
        levels = max((len(each.levels) for each in calibrated), default=0)
        if levels and sample.level and sample.level > levels:
            yield f"level {sample.level} is not in the method, which has {levels}"

    def integration_for(self, signal: str) -> IntegrationSettings:
        """The integration settings of the signal with this name."""
        own = self.signals.get(signal, SignalSettings()).integration
        return self.integration.model_copy(
            update={key: getattr(own, key) for key in own.model_fields_set}
        )


def parse_method(text: str, path: Path) -> Method:
    """Build a method from the text of the file at ``path``, which paths in it are relative to."""
    if text.lstrip().startswith("<"):
        from chromd.engine.formats.macaml import parse_macaml

        data = parse_macaml(text, str(path))
    else:
        data = parse_toml(text, str(path))
    return validate(Method, data, str(path), context={"folder": path.absolute().parent})


def load_method(path: str | PathLike[str]) -> Method:
    """Read a method from a TOML file, or from ChemStation's ``da.macaml``.

    Raises:
        InputError: With every problem in the file, each by its key.
    """
    return parse_method(read_settings_text(Path(path)), Path(path))
