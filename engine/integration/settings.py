"""The ``[integration]`` section of a method."""

from __future__ import annotations

from typing import Literal, Self, get_args

from pydantic import Field, StrictFloat, StrictStr, field_validator, model_validator

from chromd.engine.settings import Settings, suggest

Technique = Literal["lc", "gc"]
BaselineCorrection = Literal["classical", "no_penetration", "advanced", "resolved"]
SkimMode = Literal["standard", "exponential", "new_exponential", "straight"]
Shoulders = Literal["off", "drop", "tangent"]
EventName = Literal[
    "area_reject",
    "area_sum",
    "area_sum_slice",
    "auto_peak_width",
    "baseline_at_valleys",
    "baseline_backwards",
    "baseline_hold",
    "baseline_next_valley",
    "baseline_now",
    "detect_shoulders",
    "fixed_peak_width",
    "height_reject",
    "integration",
    "maximum_area",
    "maximum_height",
    "negative_peak",
    "peak_width",
    "set_baseline_from_range",
    "set_low_baseline_from_range",
    "shoulders",
    "slope_sensitivity",
    "solvent_peak_slope",
    "split_peak",
    "tail_tangent_skim",
    "tangent_skim_mode",
    "unassigned_peaks",
    "update_peak_height",
    "use_baseline_from_range",
]
ManualEventName = Literal[
    "draw_baseline", "negative_peak", "tangent_skim", "split_peak", "delete_peak"
]

# Far more than any method has; each manual event costs a pass over the peak table.
MOST_EVENTS = 1000
SWITCH = ("on", "off")
WORDS: dict[EventName, tuple[str, ...]] = {
    "area_sum": SWITCH,
    "area_sum_slice": ("start", "start_negative_area", "end"),
    "baseline_at_valleys": SWITCH,
    "baseline_hold": SWITCH,
    "detect_shoulders": SWITCH,
    "integration": SWITCH,
    "negative_peak": SWITCH,
    "shoulders": get_args(Shoulders),
    "tail_tangent_skim": SWITCH,
    "tangent_skim_mode": get_args(SkimMode),
    "unassigned_peaks": SWITCH,
    "use_baseline_from_range": ("clear", "left", "right", *(f"range_{n}" for n in range(1, 10))),
}
POSITIVE: tuple[EventName, ...] = (
    "fixed_peak_width",
    "maximum_area",
    "maximum_height",
    "peak_width",
    "slope_sensitivity",
    "solvent_peak_slope",
)
NOT_NEGATIVE: tuple[EventName, ...] = ("area_reject", "height_reject")
RANGES: tuple[EventName, ...] = ("set_baseline_from_range", "set_low_baseline_from_range")


class TimedEvent(Settings):
    """A change to the integrator at some time in the run."""

    time_min: float
    event: EventName
    value: StrictFloat | StrictStr | None = None
    """A number, a word such as ``"on"``, or nothing, as the event demands."""

    @field_validator("event", mode="before")
    @classmethod
    def _known(cls, event: object) -> object:
        if isinstance(event, str) and event not in get_args(EventName):
            raise ValueError(f"unknown event {event!r:.60}; {suggest(event, get_args(EventName))}")
        return event

    @field_validator("value", mode="before")
    @classmethod
    def _number_or_word(cls, value: object) -> object:
        if isinstance(value, bool) or not isinstance(value, int | float | str | None):
            raise ValueError('should be a number or a word in quotes, such as "on"')
        return value

    @model_validator(mode="after")
    def _value_suits_event(self) -> Self:
        event, value = self.event, self.value
        if event in WORDS:
            suits, wanted = value in WORDS[event], f"one of {', '.join(map(repr, WORDS[event]))}"
        elif event in POSITIVE:
            suits, wanted = isinstance(value, float) and value > 0, "a number above 0"
        elif event in NOT_NEGATIVE:
            suits, wanted = isinstance(value, float) and value >= 0, "a number, 0 or more"
        elif event in RANGES:
            suits, wanted = isinstance(value, float), "a number of minutes"
        else:
            suits, wanted = value is None, "left out"
        if not suits:
            raise ValueError(f"the value of {event} should be {wanted}")
        return self


class ManualEvent(Settings):
    """An analyst's correction, applied at absolute times to the finished peak table."""

    event: ManualEventName
    signal: str | None = None
    """The name of the signal that it applies to; without one, it applies to all."""
    start_min: float
    """Where the new baseline or the deleted span starts; for ``split_peak``, the drop line."""
    end_min: float | None = None
    """Needed by every event but ``split_peak``."""
    start_value: float | None = None
    """The level of a drawn baseline at its start, in the signal's unit; else the signal's."""
    end_value: float | None = None
    """The same at its end."""
    all_valleys: bool = False
    """Whether ``draw_baseline`` and ``negative_peak`` drop a line at every valley."""
    exponential: bool = False
    """Whether ``tangent_skim`` draws an exponential in place of a straight line."""

    @model_validator(mode="after")
    def _keys_suit_event(self) -> Self:
        unused = {
            "split_peak": ("end_min", "start_value", "end_value", "all_valleys", "exponential"),
            "delete_peak": ("start_value", "end_value", "all_valleys", "exponential"),
            "tangent_skim": ("all_valleys",),
        }.get(self.event, ("exponential",))
        for key in unused:
            if getattr(self, key) is not type(self).model_fields[key].default:
                raise ValueError(f"{self.event} takes no {key}")
        if self.event != "split_peak" and (self.end_min is None or self.end_min <= self.start_min):
            raise ValueError(f"{self.event} needs an end_min after its start_min")
        return self


class IntegrationSettings(Settings):
    """The initial events. Sensitivity, width and rejects are found from the signal if left out."""

    source: Literal["raw", "corrected"] = "raw"
    """Whether the raw or the drift-corrected signal is integrated."""
    technique: Technique = "lc"
    """Chooses the formula by which the expected peak width follows the peaks."""
    slope_sensitivity: float | None = Field(default=None, gt=0)
    """Signal unit per minute. A steeper rise starts a peak; lower finds smaller peaks."""
    peak_width_min: float | None = Field(default=None, gt=0)
    """Width at half height of the first peak. Higher smooths more and hides narrow peaks."""
    area_reject: float | None = Field(default=None, ge=0)
    """The least area reported, in signal unit x seconds."""
    height_reject: float | None = Field(default=None, ge=0)
    """The least height reported."""
    area_percent_reject: float = Field(default=0.0, ge=0, le=100)
    """The least share of the total area reported."""
    shoulders: Shoulders = "off"
    """Whether a shoulder stays part of its peak, or is parted by a drop line or a tangent."""
    baseline_correction: BaselineCorrection = "resolved"
    """Where peaks end, which valleys are baseline, and whether it may cut the signal."""
    peak_to_valley_ratio: float = Field(default=500.0, ge=0)
    """The baseline rises to a valley this many times lower than its lesser peak; 0 is never."""
    skim_mode: SkimMode = "standard"
    """The shape of the baseline under a rider."""
    tail_skim_height_ratio: float = Field(default=0.0, ge=0)
    """A peak this many times lower than the one before it is skimmed; 0 is never."""
    front_skim_height_ratio: float = Field(default=0.0, ge=0)
    """A peak this many times lower than the one after it is skimmed; 0 is never."""
    skim_valley_ratio: float = Field(default=20.0, ge=0)
    """A peak this many times higher than its valley is not skimmed."""
    events: tuple[TimedEvent, ...] = Field(default=(), max_length=MOST_EVENTS)
    """In any order; events at one time apply in the order given."""
    manual_events: tuple[ManualEvent, ...] = Field(default=(), max_length=MOST_EVENTS)
    """Applied in the order given, after everything else."""
