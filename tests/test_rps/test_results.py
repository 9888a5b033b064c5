"""What a run leaves on disk: text that stays text, and folders that are linked or in use."""

import csv
import os
import re
from pathlib import Path

import mistune
import pandas as pd
import pytest

from rps.batch.config import Notebook, Run
from rps.batch.publish import check_link, publish, recover
from rps.batch.readme import readme
from rps.plots.style import legend, mark, panels, render
from rps.study.exhibits import Exhibits
from rps_io.files import write_whole
from tests.projects import contents, names

posix = pytest.mark.skipif(os.name != "posix", reason="makes symbolic links")


def saved(folder, table):
    Exhibits(str(folder), "", "", {}, 1).table(table, "table", "")
    with (folder / "table.csv").open(encoding="utf-8", newline="") as file:
        return [*csv.reader(file)]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "-2", " =1", "\t=1"])
def test_text_is_no_formula_anywhere_in_a_table(tmp_path, text):
    safe = f"'{text}"
    table = pd.DataFrame({text: [text], "path": [Path(text)]}, pd.Index([text], name=text))
    assert saved(tmp_path, table) == [[safe, safe, "path"], [safe, safe, safe]]
    levels = pd.MultiIndex.from_tuples([(text, -1)], names=[text, "n"])
    assert saved(tmp_path, pd.DataFrame([[text]], levels, levels)) == [
        [safe, "", safe],
        ["n", "", "-1"],
        [safe, "n", ""],
        [safe, "-1", safe],
    ]


def test_numbers_stay_numbers_and_text_stays_in_its_cell(tmp_path):
    table = pd.DataFrame(
        {-1: [-1.5, -2e-5], "whole": [-3, 4], "mixed": [-0.25, "a\r=1"]},
        pd.Index([-0.5, 0.5], name="x"),
    )
    assert saved(tmp_path, table) == [
        ["x", "-1", "whole", "mixed"],
        ["-0.5", "-1.5", "-3", "-0.25"],
        ["0.5", "-2e-05", "4", "a\n=1"],
    ]


@pytest.mark.parametrize(
    "text",
    [
        *("=1+1", "+ a", "- a", "-1+1", "---", "@a", "# a #", "> a", "1. a", "2) a", "[x] a"),
        *("[a]: b", "![a](b)", "<b>a</b>", "a &amp; b", "~~a~~", "*a* _b_ `c` $d$ e|f \\"),
    ],
)
def test_markdown_shows_text_as_it_is(tmp_path, text):
    show = Exhibits(str(tmp_path), text, "", {text: "sum"}, 1)
    show.headline(text)
    run = Run(text, {}, [Notebook(Path("01_a.ipynb"), {"offset": -1.5}, True, True)])
    source = readme(run, tmp_path, {})
    assert "| offset | -1.5 |" in source and not re.search(r"\| [=+@]", source)
    plugins = ["table", "strikethrough", "task_lists", "math"]
    blocks = mistune.create_markdown(renderer=None, plugins=plugins)(source)
    found = [*plain_texts(blocks)]
    assert found.count(text) == 3 and f"{text}." in found  # title, headline, input; and the data


def plain_texts(nodes):
    for node in nodes:
        parts = node.get("children", [])
        if node["type"] in ("heading", "paragraph", "block_text", "table_cell"):
            yield "".join(part["raw"] if part["type"] == "text" else "?" for part in parts)
        elif node["type"] in ("list", "list_item") or node["type"].startswith("table"):
            yield from plain_texts(parts)


def test_one_layout_gives_the_figure_that_matplotlib_would(tmp_path):
    def drawn():
        figure, axes = panels(1, 2, 2)
        axes[0].plot([0, 1e4], label="A line")
        axes[0].set_ylabel("Two\nlines")
        legend(figure)
        return figure

    show, ours, plain = Exhibits(str(tmp_path), "Data", "", {}, 1), drawn(), drawn()
    before = ours.get_layout_engine(), ours.dpi
    show.figure(ours, "figure", "")
    mark(plain, show.note())
    assert (tmp_path / "figure.png").read_bytes() == render(plain, "png")
    assert (ours.get_layout_engine(), ours.dpi) == before


@pytest.mark.parametrize("data, on_the_page", [("A market", False), ("Synthetic demo", True)])
def test_a_pdf_of_real_data_has_its_footer_in_the_metadata_alone(tmp_path, data, on_the_page):
    for folder, credit in [("plain", ""), ("credited", "Its publisher")]:
        Exhibits(str(tmp_path / folder), data, credit, {}, 1).figure(panels(1, 1, 2)[0], "f", "")
    plain, credited = ((tmp_path / name / "f.pdf").read_bytes() for name in ("plain", "credited"))
    assert f"/Subject ({data}; 1 day. Data: Its publisher.)".encode() in credited
    assert (plain.split(b"/Creator")[0] != credited.split(b"/Creator")[0]) == on_the_page
    assert len({file.read_bytes() for file in tmp_path.glob("*/f.png")}) == 2


@pytest.fixture
def figure(tmp_path):
    write_whole(tmp_path / "work" / "a.png", "new")
    return tmp_path / "work" / "a.png"


@posix
@pytest.mark.parametrize("earlier", [[], ["a.png", "gone.png", "mine.tex"]])
def test_a_linked_folder_gets_the_figures(tmp_path, figure, earlier):
    for name in earlier:
        write_whole(tmp_path / "paper" / name, "old")
    (link := tmp_path / "link").symlink_to("paper")
    check_link(link, figure.parent, "# run")
    publish([figure], link, ["a.png", "gone.png"])
    assert link.is_symlink() and names(tmp_path) == ["link", "paper", "work"]
    after = {Path("a.png"): b"new"} | {Path(name): b"old" for name in earlier[2:]}
    assert contents(tmp_path / "paper") == after
    (tmp_path / "paper").rename(tmp_path / ".paper.old")  # as if the power failed in the swap
    recover(link)
    assert contents(tmp_path / "paper") == after


@posix
def test_a_linked_file_gets_the_figure(tmp_path, figure):
    write_whole(tmp_path / "paper.png", "old")
    (run := tmp_path / "run").mkdir()
    (run / "a.png").symlink_to("../paper.png")
    publish([figure], run, ["a.png"])
    assert (run / "a.png").is_symlink() and (tmp_path / "paper.png").read_text() == "new"


@posix
def test_a_linked_subfolder_gets_its_files_and_nothing_outside_is_deleted(tmp_path, figure):
    write_whole(tmp_path / "paper" / "b.png", "old")
    (run := tmp_path / "run").mkdir()
    (run / "work").symlink_to("../paper")
    (figure.parent / "up").symlink_to("..")
    outside = ["work/b.png", "../paper/b.png", str(tmp_path / "paper" / "b.png")]
    publish([figure.parent], run, outside)
    assert (run / "work").is_symlink()
    assert contents(tmp_path / "paper") == {Path("a.png"): b"new", Path("b.png"): b"old"}


@posix
@pytest.mark.parametrize(
    "target, message",
    [
        ("paper", "README.md that this run did not write"),
        ("paper/README.md", "is not a folder"),
        ("unmounted/figures", "is not a folder"),
        ("link", "is not a folder"),
        (".", "results of every run"),
    ],
)
def test_a_link_that_would_do_harm_is_refused(tmp_path, figure, target, message):
    write_whole(tmp_path / "paper" / "README.md", "# My paper")
    (tmp_path / "link").symlink_to(target)
    with pytest.raises(OSError, match=message):
        check_link(tmp_path / "link", figure.parent, "# run")
