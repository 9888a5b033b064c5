"""What the batch makes of any notebook: its parameters, and its section of a run's README."""

import re

import pytest

from rps.batch.config import Run, check_run, read_runs
from rps.batch.notebook import read_notebook
from rps.batch.readme import listed_files, readme
from rps.study import workers
from rps.study.exhibits import Exhibits
from tests.projects import ROOT, rps_in_process, write_notebook, write_runs


def checked(folder, parameters):
    write_runs(folder, {"run": parameters})
    [run] = read_runs(folder / "papermill_runs.yaml", folder)
    check_run(run)
    return run


@pytest.mark.parametrize(
    "cell, row",
    [
        ("price = 1/3", "| price | 1 / 3 |"),
        ("import math\nprice: float = math.pi", "| price | math.pi |"),
        ("%matplotlib inline\nprice = 2", "| price | 2 |"),
        ("cost = price = 2\nlow, high = 0, 1", "| price | 2 |"),
        ("price = {'b', 'a'}", '| price | ["a", "b"] |'),
        ("price = {(1, 2): 1j}", "| price | {(1, 2): 1j} |"),
    ],
)
def test_any_default_is_a_parameter(tmp_path, cell, row):
    write_notebook(tmp_path / "notebooks/20_mine.ipynb", cell)
    assert row in readme(checked(tmp_path, {}), tmp_path, {})


@pytest.mark.parametrize(
    "name, default, value",
    [
        ("fee", "2", 2.5),
        ("fees", "[1, 2]", [2.5]),
        ("fees", "[1, 2]", []),
        ("fees", "(1, 2)", [2.5]),
        ("table", "[[1], [2.5]]", [[0.5, 1]]),
        ("mixed", "[1, 'a']", ["b", 2]),
        ("step", "2", 2.5),
        ("data", "2", 2.5),
    ],
)
def test_a_run_may_give_any_value_like_the_default(tmp_path, monkeypatch, name, default, value):
    given = []
    monkeypatch.setattr("rps.batch.pool.execute", lambda *call: given.append(call[2]))
    write_notebook(tmp_path / "notebooks/20_mine.ipynb", f"{name} = {default}")
    write_runs(tmp_path, {"run": {name: value}})
    assert rps_in_process(tmp_path, "run")[0] == 0 and given == [{name: value}]


@pytest.mark.parametrize("default, value", [("2", True), ("2", "2"), ("[1]", 1), ("True", 1)])
def test_a_value_unlike_the_default_is_refused(tmp_path, default, value):
    write_notebook(tmp_path / "notebooks/20_mine.ipynb", f"fee = {default}")
    with pytest.raises(ValueError, match=f"fee must be .*, not {value!r}"):
        checked(tmp_path, {"fee": value})


def test_notebooks_may_be_listed_by_number(tmp_path):
    def listed(text):
        (file := tmp_path / "runs.yaml").write_text(f"runs:\n  a:\n    notebooks: {text}")
        return [notebook.path.stem for notebook in read_runs(file, tmp_path)[0].notebooks]

    for stem in ("00_a", "04_b", "08_c", "10_d", "20_e", "20_f"):
        write_notebook(tmp_path / f"notebooks/{stem}.ipynb", "")
    assert listed("[10, 08, 00, '04', 4, 04_b, 20_f]") == ["10_d", "08_c", "00_a", "04_b", "20_f"]
    for text, message in [
        ("[20]", "20_e and 20_f have the same number"),
        ("[07]", "there is no notebook '7'"),
        *((text, "must be a list of names or numbers") for text in ("04", "[]", "[true]", "[1.5]")),
    ]:
        with pytest.raises(ValueError, match=message):
            listed(text)


def test_a_run_may_set_a_computed_parameter_but_not_one_that_it_is_computed_from(tmp_path):
    write_notebook(tmp_path / "notebooks/20_mine.ipynb", "fee = 1\nprice = fee / 3")
    for given in ({"price": 0.5}, {"price": 0.5, "fee": 2}):
        assert "| price | 0.5 |" in readme(checked(tmp_path, given), tmp_path, {})
    with pytest.raises(ValueError, match=r"20_mine.ipynb has `price = fee / 3` .* a later cell"):
        checked(tmp_path, {"fee": 2})


@pytest.mark.parametrize("text", ["", "<<<<<<< HEAD", "[]", '{"metadata": {"rps": true}}', None])
def test_a_broken_notebook_stops_only_a_run_that_includes_it(tmp_path, text):
    write_notebook(tmp_path / "notebooks/01_good.ipynb", "alpha = 0.2")
    broken = tmp_path / "notebooks/20_broken.ipynb"
    if text is None:
        write_notebook(broken, "price = (", rps={"batch": False})
        assert len(checked(tmp_path, {}).notebooks) == 1
    else:
        broken.write_text(text)
    assert len(checked(tmp_path, {"notebooks": ["01_good"]}).notebooks) == 1
    with pytest.raises(ValueError, match=r"20_broken.ipynb (cannot be read|is not valid Python)"):
        checked(tmp_path, {"notebooks": ["20_broken"], "price": 1})


@pytest.mark.parametrize(
    "text, question",
    [
        ("# T\n\nWhy? Fine. **Which size\npays?** Read on.", "Which size pays?"),
        ("# T\nSee Fig. 3. What is $Q$? **Note.** And [why](a.md)?", "What is $Q$? And why?"),
        ("# T\n\n```\nwhy?\n```\nNothing is asked.", ""),
    ],
)
def test_the_question_is_taken_from_the_first_text(tmp_path, text, question):
    write_notebook(tmp_path / "20_mine.ipynb", "", text=text)
    notebook = read_notebook(tmp_path / "20_mine.ipynb")
    assert (notebook.title, notebook.question) == ("T", question)


def test_the_readme_is_grouped_by_notebook_with_the_papers_first(tmp_path, monkeypatch):
    write_notebook(tmp_path / "00_mine.ipynb", "", text="# Mine\n\nDoes it pay?")
    write_notebook(tmp_path / "30_copy.ipynb", "")
    paths = [tmp_path / "00_mine.ipynb", *ROOT.glob("notebooks/04_*"), tmp_path / "30_copy.ipynb"]
    mine, paper, _ = notebooks = [read_notebook(path) for path in paths]
    for path, file in zip(paths, ("twice", "saving", "twice"), strict=True):
        monkeypatch.setenv(workers.NOTEBOOK, path.stem)
        show = Exhibits(str(tmp_path), "The data", "", {}, 1)
        show._save(f"{file}.csv", "", "table", "A table.")
        show._save(f"{path.stem}.png", "", "figure", "A figure.")
        show.headline(f"Answer {path.stem[:2]}.")
    text = readme(Run("run", {}, notebooks), tmp_path, {})
    assert text.count("The data.") == 1
    assert re.findall(r"(?m)^(?:## |\*\*|- Answer|!\[|- \[)[^\]\n]*", text)[1:14] == [
        f"## {paper.title}",
        f"**{paper.question}**",
        "- Answer 04.",
        "![04_cost_saving.png",
        "- [saving.csv",
        "## Mine",
        f"**{mine.question}**",
        "- Answer 00.",
        "![00_mine.png",
        "## 30_copy",
        "- Answer 30.",
        "![30_copy.png",
        "- [twice.csv",
    ]
    (tmp_path / "README.md").write_text(text, encoding="utf-8")
    assert len(listed_files(tmp_path)) == 5
