"""The Python that goes into the extension, and runs inside LibreOffice."""
