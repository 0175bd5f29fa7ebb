"""The buttons, for Excel's ribbon and Calc's menu."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Button:
    name: str
    label: str
    icon: str  # a name from Microsoft's list of Excel's controls
    help: str


BUTTONS = (
    Button("templates", "Templates", "FileNew", "Opens a new workbook that is ready to use."),
    Button("load_chain", "Load chain", "FileOpen", "Replaces the sheet Chain with the option quotes in a file."),
    Button("calibrate", "Calibrate", "CalculateNow", "Fits the model to the quotes, and writes its parameters."),
    Button("load_blotter", "Load blotter", "FileOpen", "Replaces the sheet Blotter with the trades in a file."),
    Button("run", "Run", "MacroPlay", "Works out the book's value, risk and P&L, or the results of a structured note."),
    Button("keep", "Keep as before", "Copy", "Keeps today's snapshot as the one from which the next P&L starts."),
    Button("restore", "Previous fit", "Undo", "Swaps the parameters with those from before the last calibration."),
    Button("explain", "Explain", "ErrorChecking", "Says why the selected cell shows an error."),
    Button(
        "repair",
        "Repair formulas",
        "FileLinksToFiles",
        "Points formulas saved elsewhere, or with FINCAD, at this add-in.",
    ),
    Button("help", "Help", "Help", "Opens the manual in your browser."),
    Button("doctor", "Doctor", "FileDocumentInspect", "Checks the installation, and says how to cure each fault."),
    Button(
        "self_test",
        "Self-test",
        "FileCompatibilityChecker",
        "Tries every function and the main buttons, and writes a report.",
    ),
)
