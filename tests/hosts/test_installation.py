"""Installing, checking and removing Excel's add-in, with stand-ins for what only Windows has."""

import re
import sys

import pytest

from heston_xl.cli.main import main
from heston_xl.hosts import archive, installation, places, templates
from heston_xl.hosts.excel import checks, policies, runtime, xlam
from heston_xl.hosts.excel import registry as windows_registry


@pytest.fixture(autouse=True)
def user(tmp_path, monkeypatch):
    monkeypatch.setattr(places, "home", lambda: tmp_path / "home")
    monkeypatch.setenv("APPDATA", str(tmp_path / "roaming"))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "local"))


@pytest.fixture
def registry(monkeypatch):
    """The values under each key. The add-in is installed."""
    keys = {}
    monkeypatch.setattr(installation, "_check_hosts", lambda hosts: None)
    monkeypatch.setattr("heston_xl.hosts.warm_up.compile_all", lambda *_: None)
    monkeypatch.setattr(windows_registry, "values", lambda _, *wanted: [v for key in wanted for v in keys.get(key, [])])
    monkeypatch.setattr(windows_registry, "write_for_user", lambda key, texts: keys.update({key: [*texts.items()]}))
    monkeypatch.setattr(windows_registry, "remove_for_user", lambda key: keys.pop(key, None))
    portable = {subject: check for subject, check in checks.CHECKS.items() if "DLL" not in subject}
    monkeypatch.setattr(checks, "CHECKS", portable)
    assert main(["install", "--host", "excel"]) == 0
    return keys


def test_install_can_be_repeated_and_uninstall_leaves_the_rest(registry, capsys):
    neighbours = [checks.addin().with_name("PERSONAL.XLSB"), places.home() / "mine.xlsx"]
    for path in neighbours:
        path.touch()
    checks.addin().write_bytes(b"an older version")
    assert main(["doctor"]) == 1
    assert "another version" in capsys.readouterr().out
    assert main(["install"]) == 0
    assert "another version" not in (main(["doctor"]), capsys.readouterr().out)[1]
    assert main(["uninstall"]) == 0
    assert [*checks.addin().parent.iterdir(), *places.home().iterdir()] == neighbours
    assert registry == {}
    assert main(["doctor"]) == 1
    assert "has not been installed" in capsys.readouterr().out


OFFICE = r"Software\Policies\Microsoft\Office\16.0\Excel"
INTUNE = r"Software\Policies\Microsoft\Windows Defender\Policy Manager"


@pytest.mark.parametrize(
    ("key", "value", "fault"),
    [
        (rf"{OFFICE}\Security", ("disablealladdins", 1), "disable all add-ins"),
        (rf"{OFFICE}\Security\Trusted Locations", ("alllocationsdisabled", 1), "trust no folder"),
        (rf"{OFFICE}\Resiliency\DisabledItems", ("1", "\1c:\\hestonxl.xlam".encode("utf-16-le")), "has disabled"),
        (rf"{OFFICE}\Options", ("open1", r'"D:\old\HestonXL.xlam"'), "is a second copy"),
        (r"Software\WOW6432Node\Microsoft\Office\16.0\Common", ("vbaoff", 1), "VBA is switched off"),
        (
            r"Software\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules",
            ("d4f940ab-401b-4efc-aadc-ad5f3c50688a", "1"),
            "stops Office from starting programs",
        ),
        (INTUNE, ("asrrules", f"other=1|{policies.NO_CHILD_PROCESSES.upper()}=1"), "from starting programs"),
        (INTUNE, ("asrrules", f"{policies.NO_WIN32_CALLS}=6"), "from calling Windows"),
        (
            r"Software\Microsoft\Windows\CurrentVersion\App Paths\excel.exe",
            ("", r"C:\Program Files\WindowsApps\Microsoft.Office.Desktop\excel.exe"),
            "Microsoft Store",
        ),
    ],
)
def test_doctor_reads_the_registry(registry, capsys, key, value, fault):
    main(["doctor"])
    assert fault not in capsys.readouterr().out
    registry[key] = [value]
    assert main(["doctor"]) == 1
    assert fault in capsys.readouterr().out


def test_a_rule_that_only_audits_or_excludes_us_is_no_fault(registry):
    registry[INTUNE] = [("asrrules", f"{policies.NO_WIN32_CALLS}=2|{policies.NO_CHILD_PROCESSES}=1")]
    assert len([*policies.defender_blocks(checks.addin())]) == 1
    registry[INTUNE].append(("asronlyexclusions", f"/elsewhere|{sys.prefix}"))
    assert [*policies.defender_blocks(checks.addin())] == []


def test_install_ends_with_doctor(registry, capsys):
    registry[rf"{OFFICE}\Security"] = [("disablealladdins", 1)]
    main(["install"])
    assert "disable all add-ins" in capsys.readouterr().out


def test_doctor_reports_excels_own_failure_until_the_next_installation(registry, capsys):
    places.log("excel").write_text("Started\nFailed: OSError: no such folder\n")
    assert main(["doctor"]) == 1
    assert "when Excel last started it. Failed: OSError: no such folder" in capsys.readouterr().out
    main(["install"])
    assert "no such folder" not in capsys.readouterr().out
    assert "no such folder" in places.log("excel.previous").read_text()


def test_the_addin_is_one_file_for_every_user_and_folder(registry, monkeypatch):
    first = checks.addin().read_bytes()
    monkeypatch.setattr(runtime, "here", lambda: runtime.Runtime(r"D:\a", r"D:\b", r"D:\c"))
    main(["install"])
    assert (checks.addin().read_bytes(), runtime.noted_programs()) == (first, r"D:\a")


def test_a_signed_addin_is_installed_accepted_and_kept(registry, tmp_path, capsys):
    signed = archive.pack(archive.unpack(xlam.build()) | {"xl/vbaProjectSignatureV3.bin": b"a firm's"})
    (tmp_path / "signed.xlam").write_bytes(signed)
    registry[rf"{OFFICE}\Security"] = [("requireaddinsig", 1)]
    capsys.readouterr()
    assert main(["install", "--addin", str(tmp_path / "signed.xlam")]) == main(["install"]) == 0
    assert checks.addin().read_bytes() == signed
    assert not re.search("only signed|another version", capsys.readouterr().out)
    (tmp_path / "other.xlam").write_bytes(xlam.from_sources({"Paths": "Option Explicit\n"}))
    assert main(["install", "--addin", str(tmp_path / "other.xlam")]) == 2
    assert checks.addin().read_bytes() == signed


@pytest.mark.skipif(sys.platform == "win32", reason="it is what happens elsewhere")
def test_excel_needs_windows(capsys):
    assert main(["install", "--host", "excel"]) == 2
    assert "needs Windows" in capsys.readouterr().err
    assert not places.home().exists()


def test_templates_are_written_for_either_host_but_never_over_work(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(templates, "NAMES", ("volatility_surface", "validation"))
    for host in ("excel", "calc", "calc"):
        assert main(["templates", str(tmp_path / host), "--host", host]) == 0
        table = archive.unpack((tmp_path / host / "volatility_surface.xlsx").read_bytes())["xl/worksheets/sheet2.xml"]
        assert (b"[1]!aaOption_Heston_iv(" in table) == (host == "excel")
    assert main(["templates", str(tmp_path / "excel"), "--host", "calc"]) == 2
    assert "may hold your work" in capsys.readouterr().err


def test_addins_are_written_or_the_folder_is_refused(tmp_path, capsys):
    assert main(["addins", str(tmp_path)]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["HestonXL.oxt", "HestonXL.xlam"]
    assert main(["addins", str(tmp_path / "HestonXL.oxt")]) == 2
    assert "cannot be written" in capsys.readouterr().err


def test_addins_replace_nothing(tmp_path, capsys):
    (tmp_path / "HestonXL.oxt").write_text("mine")
    assert main(["addins", str(tmp_path)]) == 2
    assert "may hold your work" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_write_that_fails_leaves_the_old_addin_whole(registry, monkeypatch):
    def full_disk(_descriptor):
        raise OSError(28, "No space left on device")

    before = checks.addin().read_bytes()
    monkeypatch.setattr(installation.Manifest, "add", lambda *_, **__: None)
    monkeypatch.setattr(xlam, "build", lambda: b"a new version")
    monkeypatch.setattr("os.fsync", full_disk)
    assert main(["install"]) == 2
    assert [path.read_bytes() for path in checks.addin().parent.iterdir()] == [before]
