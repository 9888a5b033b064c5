"""Notebooks that are edited as a user would: lines deleted, misspelt and added, and runs named."""

import re
import symtable
import textwrap
import warnings

import nbformat
import pandas as pd
import pytest
from jupyter_client.manager import run_kernel
from pytest import approx

from rps.batch.notebook import read_notebook
from rps.study import Settings, SiteCosts, Study, Weather
from rps.study.site import SiteStudy
from tests.cells import code_cells
from tests.projects import ROOT, rps_in_process, write_notebook, write_runs

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def in_kernel(*cells, variables=None):
    """The variables after these cells, with IPython's history of them."""
    variables = {"In": [""]} if variables is None else variables
    for cell in cells:
        variables["In"].append(cell)
        exec(cell, variables)
    return variables


def with_defaults(checks):
    """The names that the records in a checks cell own."""
    records = [record for record in (Settings, SiteCosts, Weather) if record.__name__ in checks]
    return {name for record in records for name in record.checks()}


def without(cell, *names):
    return "\n".join(line for line in cell.splitlines() if line.split(" =")[0] not in names)


@each_notebook
def test_a_deleted_line_has_a_default_or_is_named(path):
    parameters, checks, *rest = code_cells(path.stem)
    optional = {*with_defaults(checks), "from_run"}
    for name in read_notebook(path).parameters:
        if name in optional:
            in_kernel(without(parameters, name), checks)
            continue
        with pytest.raises(ValueError, match=f"`{name} = ...` in the parameters cell") as error:
            in_kernel(without(parameters, name), checks)
        assert error.value._render_traceback_() == [f"ValueError: {error.value}"]

    def globals_in(table):
        own = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_global()}
        return own.union(*map(globals_in, table.get_children()))

    assert not optional & globals_in(symtable.symtable("\n".join(rest), path.stem, "exec"))


@each_notebook
def test_a_misspelt_line_is_named_though_the_kernel_has_the_old_variable(path):
    parameters, checks, *_ = code_cells(path.stem)
    used = in_kernel(parameters, checks)
    for name in set(read_notebook(path).parameters) - {"output", "q"}:  # one letter is like nothing
        wrong = name[:2] + name[1:]
        edited = re.sub(f"(?m)^{name} =", f"{wrong} =", parameters)
        with pytest.warns(UserWarning, match=rf"^{wrong} is no parameter.* mean {name}\?$"):
            in_kernel(edited, checks, variables=used)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* is no parameter")
@each_notebook
def test_with_every_other_notebooks_lines_and_none_that_has_a_default(path, tmp_path):
    parameters, checks, *rest = code_cells(path.stem)
    others = "\n".join(code_cells(other.stem)[0] for other in NOTEBOOKS)
    edited = without(f"{others}\n{parameters}", *with_defaults(checks)) + '\nend = "2019-01-14"'
    variables = in_kernel(edited, checks, *rest[:1])
    if path.stem != "11_network":
        summary = repr(variables["study"])
        assert "14 whole days" in summary and "By default: data = 'demo', zone = None" in summary
    if "SiteCosts" in checks:
        assert "capital_cost = 150.0" in summary
        in_kernel(*rest[1:], variables=variables)


def test_keywords_and_a_sweep():
    study = SiteStudy(end="2019-01-14", peak_demand=2, capital_cost=75)
    assert study.battery.energy_cost == approx(study.battery.power_cost / 2)
    assert study.peak == approx(2)
    assert SiteStudy({"end": "2019-01-14"}, export_share=0).site.export_limit.max() == 0
    with pytest.raises(ValueError, match="Did you mean 'capital_cost'"):
        SiteStudy(captial_cost=75)
    with pytest.warns(UserWarning, match=r"Did you mean data\?"):
        Study({"dat": "mine.csv", "end": "2019-01-02"})

    def row(word, times):
        return {"text": word * times} | ({"long": 1} if times > 1 else {})

    table = study.sweep(row, times=range(1, 3), word=["b", "a"])
    assert table["text"].to_dict() == {(1, "b"): "b", (1, "a"): "a", (2, "b"): "bb", (2, "a"): "aa"}
    assert [*table["text"]] == ["b", "a", "bb", "aa"] and table["long"].isna().sum() == 2
    assert table.index.names == ["times", "word"]
    assert study.sweep(row, word="ab", times=2)["text"].to_dict() == {("ab", 2): "abab"}
    assert study.sweep(lambda x: {"y": -x}, x=[2, 1])["y"].to_dict() == {2: -2, 1: -1}
    with pytest.raises(ValueError, match="a function that returns a dict"):
        study.sweep(lambda x: x, x=[1])


MINE = 'from_run = "small"\nmain_target = 0.9\nfee = 1\noutput = None'
CHECKS = """from rps.study import Settings, allowed, check_parameters
check_parameters(globals(), Settings, main_target=allowed.share)"""
SMALL = {"end": "2019-01-02", "main_target": 0.5, "fee": 2, "alphas": [0.2]}


def test_from_run_replaces_what_the_notebook_has_and_can_be_taken_back(
    tmp_path, monkeypatch, capsys
):
    write_runs(tmp_path, {"small": SMALL | {"output": "figures"}})
    monkeypatch.chdir(tmp_path)
    used = in_kernel(MINE, CHECKS)
    assert capsys.readouterr().out == (
        "From the run 'small': end = '2019-01-02', main_target = 0.5, fee = 2.\n"
    )
    assert (len(Study(used).days), used["fee"], used["output"]) == (2, 2, None)
    assert "alphas" not in used
    in_kernel(CHECKS, MINE.replace('"small"', "None"), CHECKS, variables=used)
    assert (len(Study(used).days), used["main_target"]) == (365, 0.9)

    by_papermill = in_kernel(MINE, "# Parameters\nfee = 7\noutput = 'here'\n", CHECKS)
    assert (by_papermill["fee"], by_papermill["main_target"]) == (7, 0.5)
    assert "Kept as papermill set them: fee." in capsys.readouterr().out
    with pytest.raises(ValueError, match="Did you mean 'small'"):
        in_kernel(MINE.replace("small", "smal"), CHECKS)
    with pytest.warns(UserWarning, match="from_run is not applied"):
        assert len(Study(in_kernel(MINE)).days) == 365


def tag_checks(path):
    notebook = nbformat.read(path, 4)
    notebook.cells[1].metadata.tags = ["checks"]
    nbformat.write(notebook, path)


def test_a_run_ignores_a_saved_from_run_and_passes_on_what_has_no_line(tmp_path):
    shown = "from rps.study import Study\ns = Study(globals())\n"
    shown += "s.show.headline(f'{len(s.days)} days at {main_target} and {fee}')"
    write_notebook(
        mine := tmp_path / "notebooks/20_mine.ipynb", without(MINE, "output"), CHECKS, shown
    )
    tag_checks(mine)
    write_runs(tmp_path, {"small": SMALL | {"notebooks": [99]}, "other": {"end": "2019-01-03"}})
    assert rps_in_process(tmp_path, "run", "other")[0] == 0
    readme = (tmp_path / "figures/other/README.md").read_text(encoding="utf-8")
    assert "3 days at 0.9 and 1" in readme and '| end | "2019-01-03" | 20 |' in readme


def test_a_run_checks_an_edited_copy_before_any_kernel_starts(tmp_path, monkeypatch):
    monkeypatch.setattr("rps.batch.pool.execute", lambda *call: None)
    (copy := tmp_path / "notebooks/20_mine.ipynb").parent.mkdir()

    def run_copy(values, old, new, checks=True):
        notebook = nbformat.read(NOTEBOOKS[13], 4)
        assert old in notebook.cells[1].source
        notebook.cells[1].source = notebook.cells[1].source.replace(old, new)
        notebook.cells[2].metadata.tags = ["checks"] * checks
        nbformat.write(notebook, copy)
        write_runs(tmp_path, {"run": values})
        with warnings.catch_warnings(action="default"):
            return rps_in_process(tmp_path, "run")

    null, no_fee = {"mean_hours": None}, ("export_fee = 10.0", "")
    assert run_copy(null, *no_fee)[0] == run_copy(null, *no_fee, checks=False)[0] == 0
    assert run_copy({}, "mean_hours = 3.0", "mean_hours = 6 / 2")[0] == 0
    assert "Did you mean capital_cost?" in run_copy({}, "\ncapital_cost", "\ncaptial_cost")[1]
    for values, edit, message in [
        ({"export_fee": -1}, no_fee, "export_fee must be at least 0"),
        ({}, ("mean_hours = 3.0", ""), "mean_hours is missing"),
    ]:
        status, said = run_copy(values, *edit)
        assert status == 1 and message in said and "20_mine.ipynb" in said
    assert "no line for export_fee" in run_copy({"export_fee": 1}, *no_fee, checks=False)[1]
    assert "from_run is for JupyterLab" in run_copy({"from_run": "run"}, *no_fee)[1]


@pytest.mark.slow
def test_in_a_real_kernel_errors_are_short_and_a_long_sweep_shows_progress():
    parameters, checks, setup, *_ = code_cells("12")
    with run_kernel(cwd=ROOT) as kernel:

        def shown(*cells, watched=True):
            """The lines that the cells show. JupyterLab, unlike a batch, allows input."""
            messages = []
            for cell in cells:
                kernel.execute_interactive(cell, allow_stdin=watched, output_hook=messages.append)
            contents = [message["content"] for message in messages]
            return "\n".join(c.get("text") or "\n".join(c.get("traceback", [])) for c in contents)

        said = shown(parameters.replace("main_target = 0.9", "main_target = 90"), checks).strip()
        assert said.startswith("ValueError: main_target is a fraction") and "\n" not in said
        said = shown(parameters.replace('"demo"', '"no-such-folder"'), checks, setup).strip()
        assert "no-such-folder" in said and "\n" not in said
        said = shown(parameters.replace("\ndata =", "\ndat ="), checks)
        assert "Did you mean data?" in said

        shown(parameters, checks, setup, "import time")
        slow = "study.sweep(lambda seconds: {'a': time.sleep(seconds)}, seconds=[4])"
        assert "0/1" in shown(slow) and "0/1" not in shown(slow, watched=False)


@pytest.mark.slow
def test_the_manuals_notebook_and_a_copy_that_keeps_its_names(tmp_path):
    page = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    cells = [*map(textwrap.dedent, re.findall(r"```py\n(.*?) *```", page, re.S))]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    notebook.cells[0].metadata.tags, notebook.cells[1].metadata.tags = ["parameters"], ["checks"]
    (tmp_path / "notebooks").mkdir()
    for name in ("20_mine", "21_copy"):
        nbformat.write(notebook, tmp_path / "notebooks" / f"{name}.ipynb")
    write_runs(tmp_path, {"mine": {"export_shar": 0}})
    assert "Did you mean 'export_share'?" in rps_in_process(tmp_path, "run")[1]

    write_runs(tmp_path, {"mine": {"hours": 2, "export_share": 0}})
    status, output = rps_in_process(tmp_path, "run", "--jobs", "1")
    assert status == 0 and "21_copy has overwritten 20_mine's fixed_duration.csv" in output
    assert "has overwritten" in (tmp_path / "figures/mine/README.md").read_text(encoding="utf-8")
    built = pd.read_csv(tmp_path / "figures/mine/fixed_duration.csv", index_col="alpha").loc[0.9]
    assert built["battery energy"] == approx(2 * built["battery power"], rel=1e-3)
    assert built["battery energy"] > 1
