"""The base of every part of a result."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Frozen, and unable to hold NaN or infinity, which JSON cannot carry."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)
