from types import SimpleNamespace

import pytest

from polygen_graph import folders

STORE_PYTHON = r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12"


@pytest.mark.parametrize(
    ("python", "existing", "expected"),
    [
        (r"C:\Python", "", "AppData/polygen-graph"),
        (r"C:\Python", "AppData/polygen-graph/polygen-graph", "AppData/polygen-graph/polygen-graph"),
        (STORE_PYTHON, "", ".polygen-graph"),
        (STORE_PYTHON, "AppData/polygen-graph/polygen-graph", "AppData/polygen-graph/polygen-graph"),
        (STORE_PYTHON, "AppData/polygen-graph", "AppData/polygen-graph"),
        (r"C:\Python", ".polygen-graph", ".polygen-graph"),
    ],
)
def test_on_windows_a_folder_in_use_stays_in_use(tmp_path, monkeypatch, python, existing, expected):
    monkeypatch.setattr(folders, "sys", SimpleNamespace(platform="win32", base_prefix=python))
    monkeypatch.setattr(folders.platformdirs, "user_data_path", lambda name, **_: tmp_path / "AppData" / name)
    monkeypatch.setattr(folders.Path, "home", lambda: tmp_path)
    for name in ("POLYGEN_HOME", "POLYGEN_CACHE"):
        monkeypatch.delenv(name, raising=False)
    (tmp_path / existing).mkdir(parents=True, exist_ok=True)
    assert folders.home_folder() == tmp_path / expected
    assert folders.cache_folder() == tmp_path / expected / "Cache"
