"""LibreOffice Calc: the extension, the process that it starts, and its installation."""
