import os
import subprocess
import sys


def test_piped_text_is_utf8_whatever_the_code_page():
    done = subprocess.run(
        [sys.executable, "-m", "polygen_graph", "db", "status"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252", "NEO4J_URI": "", "POLYGEN_HOME": "ν é"},
        capture_output=True,
    )
    assert "ν é" in done.stdout.decode("utf-8")
