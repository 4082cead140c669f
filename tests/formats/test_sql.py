"""Against SQLite, and a PostgreSQL that these tests start in a folder of their own."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
import traceback
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa

from polygen_graph.errors import InputError
from polygen_graph.formats import merge, read_sql, write_sql
from polygen_graph.formats.archives import sql

PASSWORD = "s3cret-sesame"
QUERY = "SELECT accession, cultivar, year_bred, mother, father FROM roses WHERE cultivar NOT LIKE '%; :x%';"
ROSES = """
CREATE TABLE roses (accession text, cultivar text, year_bred numeric, mother text, father text);
INSERT INTO roses VALUES ('007', 'Alba', 1850.0, NULL, NULL), ('8', 'Belle d''été', NULL, 'Alba', 'Lost')
"""
BREEDBASE = """
CREATE TABLE cvterm (cvterm_id int, name text);
CREATE TABLE stock (stock_id int, uniquename text, type_id int, is_obsolete boolean);
CREATE TABLE stockprop (stock_id int, type_id int, value text);
CREATE TABLE stock_relationship (subject_id int, object_id int, type_id int, value text);
INSERT INTO cvterm VALUES (1, 'accession'), (2, 'population'), (3, 'female_parent'), (4, 'male_parent'),
    (5, 'stock_synonym'), (6, 'ploidy_level'), (7, 'member_of');
INSERT INTO stock VALUES (1, 'A', 1, false), (2, 'B', 1, false), (3, 'C', 1, false), (4, 'D', 1, false),
    (5, 'Orchard', 2, false), (6, 'Gone', 1, true),
    (7, 'E', 1, false), (8, 'F', 1, false), (9, 'G', 1, false);
INSERT INTO stockprop VALUES (1, 5, 'Alba'), (1, 5, 'Maxima'), (1, 6, '4');
INSERT INTO stock_relationship VALUES (1, 3, 3, 'biparental'), (2, 3, 4, NULL), (2, 4, 3, 'open'),
    (5, 4, 4, NULL), (1, 5, 7, NULL), (1, 7, 3, 'reselected'), (1, 7, 4, NULL),
    (1, 8, 3, 'dihaploid_induction'), (2, 8, 4, NULL), (1, 9, 3, 'open'), (2, 9, 4, NULL)
"""


def run(url, script):
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        for statement in script.split(";"):
            result = connection.exec_driver_sql(statement)
        return [tuple(row) for row in result] if result.returns_rows else None


@pytest.fixture(scope="module")
def postgres_server():
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not initdb or os.name == "nt":
        pytest.skip("PostgreSQL is not installed, or this is Windows")
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            command = [Path(initdb).resolve().with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, capture_output=True)

        call(
            "initdb",
            "--no-sync",
            "-E",
            "UTF8",
            "--locale=C",
            "-U",
            "curator",
            "-A",
            "password",
            "--pwfile=password",
        )
        call("pg_ctl", "-l", "log", "-o", f"-F -h 127.0.0.1 -p {port} -k {folder}", "start")
        yield f"postgresql+psycopg://curator:{PASSWORD}@127.0.0.1:{port}/postgres"
        call("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture
def postgres(postgres_server):
    run(postgres_server, f"DROP SCHEMA public CASCADE; CREATE SCHEMA public; {ROSES}")
    return postgres_server


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    run(address := f"sqlite:///{tmp_path}/my archive.db", ROSES)
    return address


def test_sync_twice_then_follow_the_archive(url, parents):
    first = merge(None, read_sql(url, QUERY))
    assert parents(first) == [("8", "007", "Lost")]
    assert first.population.plants.at["007", "year_min"] == 1850
    assert first.population.plants.at["8", "name"] == "Belle d'été"
    assert PASSWORD not in repr(first.population.records.to_dict()) + repr(first.population.plants.to_dict())
    assert not merge(first.population, read_sql(url, QUERY)).changed
    run(url, "UPDATE roses SET father = 'Found' WHERE accession = '8'")
    assert list(merge(first.population, read_sql(url, QUERY)).conflicts["new"]) == ["007 x Found"]


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM roses",
        "SELECT 1; COMMIT; DELETE FROM roses",
        "WITH gone AS (DELETE FROM roses RETURNING *) SELECT * FROM gone",
        "SELECT * INTO copied FROM roses",
    ],
)
def test_queries_that_write_are_refused(url, query):
    with pytest.raises(InputError, match="read-only"):
        read_sql(url, query)
    assert run(url, "SELECT count(*) FROM roses") == [(2,)]


def test_the_database_itself_refuses_writes(url, monkeypatch):
    query = "DELETE FROM roses RETURNING accession"
    if url.startswith("sqlite"):
        monkeypatch.setattr(sql, "_single_select", str)
    else:
        run(url, f"CREATE FUNCTION wipe() RETURNS text LANGUAGE sql AS '{query}'")
        query = "SELECT wipe() AS id"
    with pytest.raises(InputError, match=r"read-?only"):
        read_sql(url, query)
    assert run(url, "SELECT count(*) FROM roses") == [(2,)]


def test_errors_name_the_cause_and_no_password(postgres):
    wrong = "wrong-sesame"
    for address, query, cause in [
        (postgres.replace(PASSWORD, wrong), QUERY, "password authentication failed"),
        (
            postgres.replace(f":{PASSWORD}", "") + f"?password={wrong}",
            QUERY,
            "password authentication failed",
        ),
        (postgres.replace("+psycopg", ""), "SELECT * FROM absent", "absent"),
        (postgres.replace(PASSWORD, f"x@{wrong}"), QUERY, "%40"),
        (postgres.replace("://", ":"), QUERY, "not a database URL"),
        (postgres, "SELECT * FROM roses WHERE false", "finds no rows"),
    ]:
        with pytest.raises(InputError, match=cause) as caught:
            read_sql(address, query)
        assert "sesame" not in "".join(traceback.format_exception(caught.value))


def test_a_mistyped_sqlite_path_creates_nothing(tmp_path):
    with pytest.raises(InputError, match="no SQLite file"):
        read_sql(f"sqlite:///{tmp_path}/absent.db", QUERY)
    assert not list(tmp_path.iterdir())


def test_the_documented_breedbase_query(postgres, parents):
    manual = (Path(__file__).parents[2] / "docs" / "archives.md").read_text("utf-8")
    run(postgres, BREEDBASE)
    reading = read_sql(postgres, re.search(r"```sql\n(.*?)```", manual, re.DOTALL)[1], source="Breedbase")
    plants = reading.population.plants
    assert list(plants.index) == list("ABCDEFG")
    assert parents(reading) == [
        ("C", "A", "B"),
        ("D", "B", ""),
        ("E", "", ""),
        ("F", "A", ""),
        ("G", "A", ""),
    ]
    assert (plants.at["A", "ploidy"], plants.at["A", "synonyms"]) == (
        4,
        {"Alba": "Breedbase", "Maxima": "Breedbase"},
    )


def test_results_overwrite_nothing_unless_told(url):
    links = pd.DataFrame(
        {"child": ["007", "x'); DROP TABLE roses; --"], "parent1": ["A", ""], "nu": [0.5, None]}
    )
    links["best"] = [True, False]
    write_sql(links, url, "Best links")
    assert run(url, 'SELECT * FROM "Best links"') == [
        ("007", "A", 0.5, True),
        (links.child[1], None, None, False),
    ]
    with pytest.raises(InputError, match="--replace"):
        write_sql(links, url, "roses")
    assert run(url, "SELECT count(accession) FROM roses") == [(2,)]
    write_sql(links.head(1), url, "Best links", replace=True)
    assert run(url, 'SELECT count(*) FROM "Best links"') == [(1,)]


def test_a_failed_write_leaves_the_old_table(url):
    with pytest.raises(InputError, match="Nothing was changed"):
        write_sql(pd.DataFrame({"child": ["A", Path("no database type")]}), url, "roses", replace=True)
    assert run(url, "SELECT count(accession) FROM roses") == [(2,)]
