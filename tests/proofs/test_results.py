"""A tool's result is used again only for the same question."""

import pytest

from helpers.results import contents, remembered


@pytest.fixture(autouse=True)
def _kept(tmp_path, monkeypatch):
    monkeypatch.setenv("TUBEGEN_RESULTS", str(tmp_path / "results"))


def test_another_input_file_or_tool_is_another_question(tmp_path):
    (source := tmp_path / "project" / "guard" / "a.c").parent.mkdir(parents=True)
    answers = iter(range(9))

    def ask(tool="cat", flag="-a"):
        return remembered(lambda: next(answers), [tool], flag, contents(tmp_path / "project"))

    source.write_text("int a;")
    assert [ask(), ask(), ask(flag="-b"), ask("env")] == [0, 0, 1, 2]
    source.write_text("int b;")
    assert ask() == 3
    source.rename(source.with_name("b.c"))
    assert ask() == 4


def test_a_failure_is_not_kept_and_a_damaged_result_is_made_again(tmp_path):
    with pytest.raises(ZeroDivisionError):
        remembered(lambda: 1 / 0, [], "question")
    assert remembered(lambda: "first", [], "question") == "first"
    (kept,) = (tmp_path / "results").iterdir()
    kept.write_bytes(kept.read_bytes()[:5])
    assert remembered(lambda: "second", [], "question") == "second"


def test_nothing_is_kept_without_a_folder(monkeypatch):
    monkeypatch.delenv("TUBEGEN_RESULTS")
    assert [remembered(lambda n=n: n, [], "question") for n in range(2)] == [0, 1]
