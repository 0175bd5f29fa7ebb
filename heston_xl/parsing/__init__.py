"""Numbers, dates and names as people type them, in a cell, a file or a flag."""
