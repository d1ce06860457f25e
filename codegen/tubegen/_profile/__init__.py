"""Mission profiles: a problem's per-step numbers, read from a spreadsheet's CSV file."""
