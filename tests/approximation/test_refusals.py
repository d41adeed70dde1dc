import os
import stat

import pytest

import tfsdb
from tfsdb.formats.output import require_writable, write_lines

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")


def error_of(run, *arguments):
    (line,) = run("approximate", *arguments, status=1).stderr.splitlines()
    assert line.startswith("error: ")
    return line


@pytest.mark.parametrize(
    ("name", "cause"),
    [("", "it is a folder"), ("absent/x.cfg", "there is no folder"), ("x" * 300, "too long")],
    ids=["folder", "absent", "long"],
)
def test_unwritable_output_is_refused_before_any_work(folder, run, tmp_path, name, cause):
    line = error_of(run, folder, "-o", tmp_path / name)
    assert "cannot write" in line
    assert cause in line


@posix
@pytest.mark.parametrize("target", ["absent/x.cfg", "result.cfg"])
def test_link_to_nowhere_is_refused_before_any_work(folder, run, output, target):
    output.symlink_to(target)
    assert "cannot write" in error_of(run, folder, "-o", output)


def test_writable_file_in_a_locked_folder_is_refused(output, monkeypatch):
    output.write_text("old")
    monkeypatch.setattr(os, "access", lambda path, _: path == output)
    with pytest.raises(tfsdb.InputError, match="permission denied"):
        require_writable(output)


def test_context_free_grammar_is_refused(run, tmp_path, output):
    (tmp_path / "g.cfg").write_text("S -> A A\nA -> 'a'")
    run("load", tmp_path / "db", "--grammar", tmp_path / "g.cfg", "--as", "lexicon")
    assert "context-free already" in error_of(run, tmp_path / "db", "-o", output)


def test_missing_lexicon_is_named(run, data, tmp_path, output):
    tfsdb.open(tmp_path / "db", data / "grammar/config.tdl").close()
    assert "--as lexicon" in error_of(run, tmp_path / "db", "-o", output)


def test_missing_grammar_is_named(run, tmp_path, output):
    tfsdb.open(tmp_path / "db").close()
    assert "grammar" in error_of(run, tmp_path / "db", "-o", output)


def test_failed_write_leaves_the_old_file(output):
    output.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_lines(output, (str(1 / n) for n in (1, 0)))
    assert [file.read_text() for file in output.parent.iterdir()] == ["old"]


def test_longest_name_can_be_written(tmp_path):
    assert write_lines(tmp_path / ("x" * 255), ["a", ""]) == 2


@posix
def test_rewritten_file_keeps_its_permissions_and_its_link(output, tmp_path):
    output.touch(0o600)
    (tmp_path / "link").symlink_to(output)
    write_lines(tmp_path / "link", ["new"])
    assert (output.read_text(), stat.S_IMODE(output.stat().st_mode)) == ("new\n", 0o600)
