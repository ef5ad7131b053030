"""What a formula gives."""

Value = bool | float | str | None
