import os
import sys

import pytest

from polygen_graph import InputError, PolygenError
from polygen_graph.files import replacing


def write(path, text):
    with replacing(path) as draft:
        draft.write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_our_own_output_is_replaced_in_silence(tmp_path, caplog):
    write(tmp_path / "new" / "links.csv", "first")
    write(tmp_path / "new" / "links.csv", "second")
    assert contents(tmp_path / "new") == {"links.csv": "second"}
    assert not caplog.text


@pytest.mark.parametrize("stem, ending", [("master v1.2", ".xlsx"), ("rosé", ".json.gz"), ("notes", "")])
def test_a_file_of_the_users_is_kept_and_so_is_an_output_they_changed(tmp_path, caplog, stem, ending):
    path = tmp_path / f"{stem}{ending}"
    path.write_text("the master")
    write(path, "first")
    path.write_text("first, with remarks")
    write(path, "second")
    assert contents(tmp_path) == {
        path.name: "second",
        f"{stem}.kept-1{ending}": "the master",
        f"{stem}.kept-2{ending}": "first, with remarks",
    }
    assert f"It is kept as {stem}.kept-2{ending}." in caplog.text


def test_an_equal_file_is_not_kept_twice(tmp_path):
    (tmp_path / "a").write_text("same")
    write(tmp_path / "a", "same")
    assert contents(tmp_path) == {"a": "same"}


def test_an_interrupted_write_changes_nothing(tmp_path):
    (tmp_path / "a").write_text("good")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as draft:
        draft.write_text("a stump")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"a": "good"}


def test_a_place_that_cannot_be_written_is_bad_input(tmp_path):
    (tmp_path / "file").write_text("")
    for path in (tmp_path, tmp_path / "file" / "below"):
        with pytest.raises(InputError, match="Cannot write"):
            write(path, "text")


def test_the_old_draft_of_a_killed_command_is_cleared_away(tmp_path):
    for name in (".polygen-00000000.part", ".polygen-11111111.part"):
        (tmp_path / name).touch()
    os.utime(tmp_path / ".polygen-00000000.part", (10**9, 10**9))
    write(tmp_path / "a", "text")
    assert contents(tmp_path).keys() == {"a", ".polygen-11111111.part"}


@pytest.mark.skipif(sys.platform == "win32", reason="links and modes are POSIX's")
def test_a_link_is_followed_and_permissions_stay(tmp_path):
    write(tmp_path / "real", "first")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    write(tmp_path / "link", "second")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_text() == "second"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o640


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks an open file")
def test_an_open_file_is_refused_and_left_alone(tmp_path):
    (tmp_path / "a").write_text("good")
    with (tmp_path / "a").open(), pytest.raises(InputError, match="Close it"):
        write(tmp_path / "a", "new")
    assert contents(tmp_path) == {"a": "good"}


def test_a_full_disk_is_named_and_leaves_the_good_file(small_disk):
    folder = small_disk(megabytes=1)
    write(folder / "report.html", "good")
    with pytest.raises(PolygenError, match="the disk is full"):
        write(folder / "report.html", "x" * 2**21)
    assert contents(folder) == {"report.html": "good"}
