"""New releases of PostgreSQL and of pg_dql keep a graph, and old releases refuse what they cannot read."""

import hashlib
import re
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

from support import Cluster, Graph, Server, error, town

REPOSITORY = Path(__file__).parent.parent
(VERSION,) = re.findall(r"default_version = '(.+)'", (REPOSITORY / "pg_dql.control").read_text())

# Each member of the extension with all that defines it, in terms that do not depend on oids.
CATALOG = """
    WITH member AS (
        SELECT classid, objid FROM pg_depend JOIN pg_extension ON oid = refobjid
        WHERE extname = 'pg_dql' AND refclassid = 'pg_extension'::regclass AND deptype = 'e'
    ), relation AS (
        SELECT pg_class.*, oid::regclass AS name FROM pg_class
        WHERE oid IN (SELECT objid FROM member WHERE classid = 'pg_class'::regclass)
    )
    SELECT concat_ws(' ', pg_describe_object(classid, objid, 0), (
        SELECT description FROM pg_description WHERE (classoid, objoid, objsubid) = (classid, objid, 0)
    )) FROM member
    UNION ALL SELECT concat_ws(' ', pg_get_functiondef(oid), proacl)
        FROM pg_proc JOIN member ON (classid, objid) = (tableoid, oid)
    UNION ALL SELECT concat_ws(' ', nspname, nspacl) FROM pg_namespace JOIN member ON (classid, objid) = (tableoid, oid)
    UNION ALL SELECT concat_ws(' ', evtname, evtevent, evtfoid::regproc, evtenabled, evttags)
        FROM pg_event_trigger JOIN member ON (classid, objid) = (tableoid, oid)
    UNION ALL SELECT concat_ws(' ', name, relkind, relpersistence, relreplident, relrowsecurity, reloptions, relacl,
        pg_get_viewdef(oid)) FROM relation
    UNION ALL SELECT concat_ws(' ', name, rank() OVER (PARTITION BY attrelid ORDER BY attnum), attname,
        format_type(atttypid, atttypmod), attcollation::regcollation, attnotnull, attstorage, attacl,
        pg_get_expr(adbin, adrelid), col_description(attrelid, attnum))
        FROM pg_attribute JOIN relation ON attrelid = relation.oid
        LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) WHERE attnum > 0 AND NOT attisdropped
    UNION ALL SELECT concat_ws(' ', name, conname, pg_get_constraintdef(pg_constraint.oid))
        FROM pg_constraint JOIN relation ON conrelid = relation.oid
    UNION ALL SELECT pg_get_indexdef(indexrelid) FROM pg_index JOIN relation ON indrelid = oid
    UNION ALL SELECT pg_get_triggerdef(pg_trigger.oid) FROM pg_trigger JOIN relation ON tgrelid = relation.oid
    UNION ALL SELECT concat_ws(' ', name, seqtypid::regtype, seqstart, seqincrement, seqmin, seqmax, seqcache, seqcycle)
        FROM pg_sequence JOIN relation ON seqrelid = oid
    UNION ALL SELECT concat_ws(' ', 'dump', dumped::regclass, condition)
        FROM pg_extension, unnest(extconfig, extcondition) AS config (dumped, condition) WHERE extname = 'pg_dql'
"""


def test_released_scripts_are_frozen():
    """A change goes into an upgrade script. To release: (cd sql && sha256sum pg_dql--*.sql >released.sha256)"""
    released = dict(line.split()[::-1] for line in (REPOSITORY / "sql/released.sha256").read_text().splitlines())
    assert released
    assert {name: hashlib.sha256((REPOSITORY / "sql" / name).read_bytes()).hexdigest() for name in released} == released


def catalog(graph: Graph, *versions: str) -> set[str]:
    """What the extension consists of when it is installed in the first version and updated to each of the others."""
    with graph.connection.transaction(force_rollback=True):
        graph.sql(f"DROP EXTENSION pg_dql; CREATE EXTENSION pg_dql VERSION '{versions[0]}'")
        for version in versions[1:]:
            graph.sql(f"ALTER EXTENSION pg_dql UPDATE TO '{version}'")
        return set(graph.column(CATALOG))


def differences_by_path(graph: Graph, target: str) -> dict[str, set[str]]:
    """For each earlier version, where updating from it and installing afresh disagree."""
    fresh = catalog(graph, target)
    earlier = "SELECT source FROM pg_extension_update_paths('pg_dql') WHERE target = %s AND path IS NOT NULL"
    return {source: catalog(graph, source, target) ^ fresh for source in graph.column(earlier, target)}


def test_every_release_updates_to_what_a_fresh_install_gives(graph: Graph):
    releases = {script.stem.split("--")[-1] for script in (REPOSITORY / "sql").glob("pg_dql--*.sql")}
    assert VERSION in releases
    assert differences_by_path(graph, VERSION) == {release: set() for release in releases - {VERSION}}


@pytest.fixture
def stage_release(installation: Path) -> Iterator[Callable[[str, str], str]]:
    """Stages a later version, from what its install script adds and from its upgrade script. Returns its name."""
    version, folder = f"scratch{uuid.uuid4().hex}", installation / "extension"
    install, upgrade = folder / f"pg_dql--{version}.sql", folder / f"pg_dql--{VERSION}--{version}.sql"

    def stage(added: str, upgrading: str) -> str:
        for script, text in (install, (folder / f"pg_dql--{VERSION}.sql").read_text() + added), (upgrade, upgrading):
            script.write_text(text)
            script.chmod(0o644)
        return version

    yield stage
    install.unlink(missing_ok=True)
    upgrade.unlink(missing_ok=True)


CHANGES = [
    "CREATE TABLE dql.note (id integer PRIMARY KEY);",
    "SELECT pg_catalog.pg_extension_config_dump('dql.lock', 'WHERE false');",
    "ALTER TABLE dql.type ADD note text;",
    "ALTER TABLE dql.type ADD CHECK (name <> '');",
    "ALTER TABLE dql.value ALTER value SET STORAGE EXTERNAL;",
    "CREATE INDEX ON dql.claim (subject);",
    "ALTER SEQUENCE dql.last_predicate MAXVALUE 1000000;",
    "ALTER FUNCTION dql_check() COST 7;",
    "REVOKE ALL ON FUNCTION dql_rebuild() FROM public;",
    "COMMENT ON TABLE dql.lock IS 'Changed.';",
]


def test_an_upgrade_script_that_forgets_anything_is_found_out(graph: Graph, stage_release):
    version = stage_release("".join(CHANGES), "".join(CHANGES))
    assert differences_by_path(graph, version)[VERSION] == set()
    for forgotten in CHANGES:
        stage_release("".join(CHANGES), "".join(change for change in CHANGES if change != forgotten))
        assert differences_by_path(graph, version)[VERSION], forgotten


def test_an_update_keeps_the_graph_for_open_connections(graph: Graph, stage_release):
    before = town.answers(town.build(graph))
    version = stage_release("".join(CHANGES), "".join(CHANGES))
    graph.connect().sql(f"ALTER EXTENSION pg_dql UPDATE TO '{version}'")
    assert town.answers(graph) == before
    town.assert_writable(graph)


def test_pg_upgrade_keeps_the_graph_its_grants_and_its_policies(new_cluster: Callable[[], Cluster]):
    def answers(server: Server):
        graph = server.connect("graph")
        assert graph.check() == []
        reader = graph.connect(user="reader")
        return town.answers(graph), town.answers(reader), reader.value("SELECT count(*) FROM dql.packed")

    old, new = new_cluster().initdb().start(), new_cluster().initdb()
    town.build(old.create_graph()).sql("""
        CREATE ROLE reader LOGIN;
        SELECT dql_grant('reader', 'read');
        ALTER TABLE dql.value ENABLE ROW LEVEL SECURITY;
        CREATE POLICY odd ON dql.value USING (subject % 2 = 1);
    """)
    before = answers(old)
    old.stop()
    folders = [f"--old-datadir={old.data}", f"--new-datadir={new.data}", f"--old-bindir={old.bin}"]
    new.run("pg_upgrade", *folders, f"--new-bindir={new.bin}", "--username=postgres", "--link")
    assert answers(new.start()) == before
    town.assert_writable(new.connect("graph"))


BY_NAME = '{ q(func: eq(name, "Io")) { name radius } }'


def test_newer_blocks_are_refused_and_can_be_derived_again(solar_system: Graph):
    before = solar_system.query(BY_NAME)
    solar_system.sql("UPDATE dql.packed SET data = set_byte(data, 0, 200)")
    for refusal in solar_system.error(BY_NAME), error(solar_system.check):
        assert refusal.sqlstate == "0A000"
        assert "newer format 200" in str(refusal)
    solar_system.sql("SELECT dql_rebuild()")
    assert solar_system.query(BY_NAME) == before


def set_index_versions(graph: Graph, version: int) -> None:
    versions = "array_fill(%s::integer, ARRAY[cardinality(index_ids)])"
    graph.sql(f"UPDATE dql.predicate SET index_versions = {versions} WHERE name = 'name'", version)


def test_a_newer_index_is_neither_read_nor_written(solar_system: Graph):
    set_index_versions(solar_system, 30_000)
    for request in BY_NAME, '{ set { _:a <name> "Eris" . } }':
        assert solar_system.error(request).sqlstate == "0A000"


@pytest.mark.parametrize("remedy", ["dql_rebuild()", "dql_alter('name: string @index(exact, term, trigram) @lang .')"])
def test_an_older_index_is_reported_and_left_aside_until_it_is_mended(solar_system: Graph, remedy: str):
    set_index_versions(solar_system, 0)
    solar_system.mutate('{ set { _:a <name> "Io" . } }')
    assert len(solar_system.query(BY_NAME)["q"]) == 2
    assert ["needs rebuilding" in fault for fault in solar_system.check()] == [True] * 3
    solar_system.sql(f"SELECT {remedy}")
    assert solar_system.check() == []
    assert len(solar_system.query(BY_NAME)["q"]) == 2
