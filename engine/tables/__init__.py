"""Tables as people and spreadsheets save them: from bytes to rows of cells, and back."""
