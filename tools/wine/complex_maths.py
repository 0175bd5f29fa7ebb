"""Wine 8's C library lacks complex functions, on which numpy and scipy abort. This lends them MinGW's.

Each library that needs one is pointed at a DLL of ours, which passes every other function on to Wine's.
"""

import re
import subprocess
from pathlib import Path

COMPILER = "x86_64-w64-mingw32-gcc"

_THEIRS, _OURS = "api-ms-win-crt-math-l1-1-0.dll", "hxl-ms-win-crt-math-l1-1-0.dll"  # of one length
_COMPLEX = re.compile(r"(c(?:real|imag|abs|arg|exp|log|log10|pow|sqrt|proj|onj|a?(?:sin|cos|tan)h?))([fl]?)")


def lend(python: Path) -> None:
    wanted: set[str] = set()
    for library in [*python.rglob("*.pyd"), *python.rglob("*.dll")]:
        content = library.read_bytes()
        if _THEIRS.encode() in content and any(map(_COMPLEX.fullmatch, names := _imports(library))):
            wanted.update(names)
            library.write_bytes(content.replace(_THEIRS.encode(), _OURS.encode()))
    exports = [f"{name}={'lent_' if _COMPLEX.fullmatch(name) else 'ucrtbase.'}{name}" for name in sorted(wanted)]
    functions = [_definition(match) for match in map(_COMPLEX.fullmatch, sorted(wanted)) if match]
    (python / "lent.def").write_text("\n".join(["EXPORTS", *exports, ""]))
    (python / "lent.c").write_text("\n".join(["#include <complex.h>", *functions, ""]))
    subprocess.run(
        [COMPILER, "-O1", "-shared", "-static-libgcc", "-o", _OURS, "lent.c", "lent.def"], cwd=python, check=True
    )


def _imports(library: Path) -> list[str]:
    listing = subprocess.check_output([COMPILER.replace("gcc", "objdump"), "-p", library], text=True)
    table = listing.partition(f"DLL Name: {_THEIRS}")[2].partition("\n\n")[0]
    return re.findall(r"^\s+[0-9a-f]+\s+\d+\s+(\w+)", table, re.MULTILINE)


def _definition(match: re.Match[str]) -> str:
    """Microsoft's long double is a double."""
    name, stem, suffix = match[0], match[1], "f" * (match[2] == "f")
    real = "float" if suffix else "double"
    result = real if stem in ("creal", "cimag", "cabs", "carg") else f"{real} _Complex"
    arguments = ["a", "b"] if stem == "cpow" else ["a"]
    declared = ", ".join(f"{real} _Complex {argument}" for argument in arguments)
    return f"{result} lent_{name}({declared}) {{ return {stem}{suffix}({', '.join(arguments)}); }}"
