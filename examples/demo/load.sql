-- Loads the sample graph. Run it with psql from this folder.
\set schema `cat solar-system.schema`
\set triples `cat solar-system.rdf`

CREATE EXTENSION IF NOT EXISTS pg_dql;
SELECT dql_alter(:'schema') \gset
SELECT dql_load(:'triples') AS loaded \gset
\echo Loaded :loaded triples about planets, moons and missions.
