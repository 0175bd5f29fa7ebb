"""The self-test's VBA, run in the interpreter. Its cells call the add-in's functions."""

from tests.hosts.excel import cell_calls, vba_stand_in
from tests.hosts.excel.vba_stand_in import press


def test_it_passes_and_leaves_the_users_workbook_alone(template, server, data_folder, monkeypatch):
    cell_calls.connect(template, monkeypatch)
    said = press(template, "self_test")
    assert said.startswith("The self-test passed."), said
    report = (data_folder / "heston-xl" / "scratch" / "self-test.txt").read_text("utf-8")
    assert "ok      A table spills\n" in report
    assert template.evaluate("Workbooks.Count") == 1
    assert template.sheet(1).value("C6") == 0.3
    assert not template.evaluate("ActiveSheet.ProtectContents")


def test_without_python_it_names_the_step(blank, server):
    server.refusals = 1
    said = press(blank, "self_test")
    assert said.startswith("The self-test FAILED at the step: Python starts.\nPython could not be started: no such")
    assert server.report.endswith("FAILED at the step: Python starts.")


def test_a_python_that_does_not_come_back_is_named_and_no_action_reaches_the_user(files, server, monkeypatch):
    app = vba_stand_in.excel(files[0], server, files[1], edits={"Set scratch = Workbooks.Add\r": "Starter.Lacking\r"})
    start = server.pythons.of
    monkeypatch.setattr(
        server.pythons, "of", lambda region: (setattr(server, "refusals", server.starts), start(region))[1]
    )
    assert press(app, "self_test").startswith("The self-test FAILED at the step: A typed formula.")
    assert app.evaluate("Workbooks.Count") == 1
    assert app.evaluate('Range("A1").Formula') == ""
