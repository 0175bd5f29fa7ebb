"""Runs the Windows side under Wine: xlwings' real DLL, and the Windows branch of install, doctor and uninstall."""
