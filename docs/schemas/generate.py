"""Writes the JSON schemas beside this file from the models that make the documents."""

from __future__ import annotations

import json
from pathlib import Path

from pydantic import BaseModel

from chromd.engine.result import Result

MODELS: dict[str, type[BaseModel]] = {"result": Result}


def schema_text(model: type[BaseModel]) -> str:
    schema = model.model_json_schema(mode="serialization")
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | schema, indent=1) + "\n"


if __name__ == "__main__":
    for name, model in MODELS.items():
        Path(__file__).with_name(f"{name}.json").write_text(schema_text(model))
