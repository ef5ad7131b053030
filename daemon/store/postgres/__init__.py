"""The same store in PostgreSQL, for a central archive. It needs the ``postgres`` extra."""
