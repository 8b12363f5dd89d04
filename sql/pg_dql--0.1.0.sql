\echo Use "CREATE EXTENSION pg_dql" to load this file. \quit

DO $$
BEGIN
    IF pg_catalog.getdatabaseencoding() <> 'UTF8' THEN
        RAISE feature_not_supported USING
            MESSAGE = 'pg_dql needs a database in UTF8, not ' || pg_catalog.getdatabaseencoding(),
            HINT = 'CREATE DATABASE name TEMPLATE template0 ENCODING ''UTF8'';';
    END IF;
END
$$;

CREATE SCHEMA dql;
COMMENT ON SCHEMA dql IS 'The graph of pg_dql. Write to it through the dql functions, or the view dql.triples.';

-- The schema. The predicate dgraph.type has id 0 and no row, so a restore or a subscription finds nothing in its way.

CREATE TABLE dql.predicate (
    id integer PRIMARY KEY CHECK (id > 0),
    name text COLLATE "C" NOT NULL UNIQUE,
    type text NOT NULL,
    is_list boolean NOT NULL,
    has_reverse boolean NOT NULL,
    has_lang boolean NOT NULL,
    is_upsert boolean NOT NULL,
    is_unique boolean NOT NULL,
    no_conflict boolean NOT NULL,
    count_index integer,
    last_index integer NOT NULL,
    tokenizers text[] NOT NULL,
    index_ids integer[] NOT NULL,
    index_versions integer[] NOT NULL
);
COMMENT ON TABLE dql.predicate IS 'Declared and inferred predicates. The view dql.predicates is easier to read.';

CREATE TABLE dql.type (
    name text COLLATE "C" PRIMARY KEY,
    fields text[] NOT NULL
);
COMMENT ON TABLE dql.type IS 'Type definitions, for expand() and for deleting S * *.';

CREATE TABLE dql.tokenizer (
    name text COLLATE "C" PRIMARY KEY,
    function text NOT NULL,
    type text NOT NULL
);
COMMENT ON TABLE dql.tokenizer IS 'Custom tokenizers: the qualified name of each one''s function, and the type it takes.';

-- The triples. Columns are in the order that wastes no padding.

CREATE TABLE dql.edge (
    subject bigint NOT NULL,
    object bigint NOT NULL,
    predicate integer NOT NULL,
    is_single boolean NOT NULL,
    facets bytea NOT NULL,
    PRIMARY KEY (predicate, subject, object)
);
COMMENT ON TABLE dql.edge IS 'One row for each triple whose object is a node.';
CREATE UNIQUE INDEX edge_single ON dql.edge (predicate, subject) WHERE is_single;
-- The condition always holds. It keeps the planner from taking this index for statements that are meant for the key.
CREATE INDEX edge_object ON dql.edge (object) WHERE object > 0;

CREATE TABLE dql.value (
    subject bigint NOT NULL,
    slot bigint NOT NULL,
    predicate integer NOT NULL,
    lang text COLLATE "C" NOT NULL,
    value bytea NOT NULL,
    facets bytea NOT NULL,
    PRIMARY KEY (predicate, subject, slot)
) WITH (toast_tuple_target = 8160);
COMMENT ON TABLE dql.value IS 'One row for each triple whose object is a value. A password''s row holds no hash.';

CREATE TABLE dql.password (
    subject bigint NOT NULL,
    predicate integer NOT NULL,
    hash text NOT NULL,
    PRIMARY KEY (predicate, subject)
);
COMMENT ON TABLE dql.password IS 'The bcrypt hashes of passwords, which only an admin may read.';

-- Derived data.

CREATE TABLE dql.packed (
    part bigint NOT NULL,
    key bytea NOT NULL,
    data bytea NOT NULL,
    PRIMARY KEY (key, part)
) WITH (toast_tuple_target = 8160, autovacuum_vacuum_scale_factor = 0.05);
COMMENT ON TABLE dql.packed IS 'Edges, values and indexes packed for wide reads, and the patches that writes leave.';
ALTER TABLE dql.packed ALTER data SET STORAGE EXTERNAL;
CREATE INDEX packed_patches ON dql.packed (key) WHERE part < 0;

CREATE TABLE dql.claim (
    subject bigint NOT NULL,
    predicate integer NOT NULL,
    digest bytea NOT NULL,
    PRIMARY KEY (predicate, digest)
);
COMMENT ON TABLE dql.claim IS 'Which node holds each value of a @unique predicate.';

-- Writers.

CREATE TABLE dql.lock (key bigint PRIMARY KEY);
COMMENT ON TABLE dql.lock IS 'Always empty: inserting and deleting a key makes others wait for it until the commit.';

CREATE SEQUENCE dql.last_uid;
COMMENT ON SEQUENCE dql.last_uid IS 'New nodes get the uids after this one.';

CREATE SEQUENCE dql.last_predicate AS integer;
COMMENT ON SEQUENCE dql.last_predicate IS 'New predicates get the ids after this one.';

-- pg_dump leaves out the contents of an extension's tables unless it is told of them.
SELECT pg_catalog.pg_extension_config_dump('dql.predicate', '');
SELECT pg_catalog.pg_extension_config_dump('dql.type', '');
SELECT pg_catalog.pg_extension_config_dump('dql.tokenizer', '');
SELECT pg_catalog.pg_extension_config_dump('dql.edge', '');
SELECT pg_catalog.pg_extension_config_dump('dql.value', '');
SELECT pg_catalog.pg_extension_config_dump('dql.password', '');
SELECT pg_catalog.pg_extension_config_dump('dql.packed', '');
SELECT pg_catalog.pg_extension_config_dump('dql.claim', '');
SELECT pg_catalog.pg_extension_config_dump('dql.lock', '');
SELECT pg_catalog.pg_extension_config_dump('dql.last_uid', '');
SELECT pg_catalog.pg_extension_config_dump('dql.last_predicate', '');

-- Requests. The fixed search_path is what makes the operators in our statements PostgreSQL's own.

CREATE FUNCTION dql(request text, vars jsonb DEFAULT '{}') RETURNS jsonb
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql';
COMMENT ON FUNCTION dql(text, jsonb) IS
    'Runs a DQL query, schema query, mutation or upsert, and returns {"data": ...}.';

CREATE FUNCTION dql_query(request text, vars jsonb DEFAULT '{}') RETURNS jsonb STABLE PARALLEL RESTRICTED
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_query';
COMMENT ON FUNCTION dql_query(text, jsonb) IS 'As dql, but it only reads, and from the snapshot of its SQL statement.';

CREATE FUNCTION dql_json(request text, vars jsonb DEFAULT '{}') RETURNS json
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_json';
COMMENT ON FUNCTION dql_json(text, jsonb) IS 'As dql, but it returns json with the keys in the order of the request.';

CREATE FUNCTION dql_rows(request text, vars jsonb DEFAULT '{}') RETURNS SETOF jsonb STABLE PARALLEL RESTRICTED ROWS 100
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_rows';
COMMENT ON FUNCTION dql_rows(text, jsonb) IS 'Runs a query, and returns one row for each node of its result block.';

CREATE FUNCTION dql_explain(request text, vars jsonb DEFAULT '{}') RETURNS SETOF text
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_explain';
COMMENT ON FUNCTION dql_explain(text, jsonb) IS
    'Runs a request without writing, and tells each step''s index, nodes and time.';

CREATE FUNCTION dql_mutate(request jsonb) RETURNS jsonb STRICT
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_mutate';
COMMENT ON FUNCTION dql_mutate(jsonb) IS 'Runs a JSON mutation or upsert, such as {"set": {"name": "Io"}}.';

CREATE FUNCTION dql_load(data text) RETURNS bigint STRICT
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_load';
COMMENT ON FUNCTION dql_load(text) IS 'Loads N-Quads or JSON in bulk, and returns the number of triples read.';

CREATE FUNCTION dql_export(format text DEFAULT 'rdf') RETURNS SETOF text STABLE STRICT
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_export';
COMMENT ON FUNCTION dql_export(text) IS 'The lines of an export that Dgraph and dql_load read: rdf, json or schema.';

CREATE FUNCTION dql.allocate_uids(count bigint, above bigint DEFAULT 0) RETURNS bigint STRICT
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_allocate_uids';
COMMENT ON FUNCTION dql.allocate_uids(bigint, bigint) IS
    'For loaders: the first of so many consecutive uids that no triple uses and no blank node will get.';

CREATE FUNCTION dql.check_password(predicate integer, subject bigint, guess text) RETURNS boolean STABLE STRICT
SECURITY DEFINER LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_check_password';
COMMENT ON FUNCTION dql.check_password(integer, bigint, text) IS
    'Lets checkpwd test a guess for a role that may not read the hash.';

-- Schema changes.

CREATE FUNCTION dql_alter(schema text) RETURNS void STRICT
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_alter';
COMMENT ON FUNCTION dql_alter(text) IS 'Declares predicates and types, and builds the indexes that they ask for.';

CREATE FUNCTION dql_drop_predicate(name text) RETURNS void STRICT
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_drop_predicate';
COMMENT ON FUNCTION dql_drop_predicate(text) IS 'Removes a predicate with all its triples.';

CREATE FUNCTION dql_drop_type(name text) RETURNS void STRICT
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_drop_type';
COMMENT ON FUNCTION dql_drop_type(text) IS 'Removes the definition of a type; its nodes stay as they are.';

CREATE FUNCTION dql_drop_data() RETURNS void
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_drop_data';
COMMENT ON FUNCTION dql_drop_data() IS 'Removes all triples, and keeps the schema.';

CREATE FUNCTION dql_drop_all() RETURNS void
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_drop_all';
COMMENT ON FUNCTION dql_drop_all() IS 'Removes all triples, predicates and types.';

CREATE FUNCTION dql.add_tokenizer(name text, function oid) RETURNS void STRICT
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_add_tokenizer';
COMMENT ON FUNCTION dql.add_tokenizer(text, oid) IS 'Does the work of dql_create_tokenizer.';

-- This one keeps the caller's search_path, along which the function is to be found.
CREATE FUNCTION dql_create_tokenizer(name text, function text) RETURNS void STRICT LANGUAGE sql AS $$
    SELECT dql.add_tokenizer($1, CASE WHEN $2 OPERATOR(pg_catalog.~~) '%(%'
        THEN $2::pg_catalog.regprocedure::pg_catalog.oid ELSE $2::pg_catalog.regproc::pg_catalog.oid END)
$$;
COMMENT ON FUNCTION dql_create_tokenizer(text, text) IS
    'Makes an immutable function from one value to text[] a tokenizer for @index.';

CREATE FUNCTION dql_drop_tokenizer(name text) RETURNS void STRICT
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_drop_tokenizer';
COMMENT ON FUNCTION dql_drop_tokenizer(text) IS 'Removes a custom tokenizer that no index uses; its function stays.';

-- Upkeep.

CREATE FUNCTION dql_check() RETURNS SETOF text
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_check';
COMMENT ON FUNCTION dql_check() IS 'Compares all derived data with the triples. No rows means that it is sound.';

CREATE FUNCTION dql_compact() RETURNS void
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_compact';
COMMENT ON FUNCTION dql_compact() IS
    'Repacks what writes left unpacked. Writers also do so by themselves now and then.';

CREATE FUNCTION dql_rebuild() RETURNS void
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_rebuild';
COMMENT ON FUNCTION dql_rebuild() IS 'Derives all packed data and indexes from the triples again.';

-- Roles. The library tells the levels apart by SELECT and INSERT on dql.edge, and UPDATE on dql.predicate.

CREATE FUNCTION dql_grant(role text, access text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    level integer := array_position(ARRAY['none', 'read', 'write', 'admin'], access) - 1;
    owner name := (SELECT pg_get_userbyid(nspowner) FROM pg_namespace WHERE nspname = 'dql');
    rights text;
BEGIN
    IF level IS NULL THEN
        RAISE invalid_parameter_value USING
            MESSAGE = format('unknown access %L', access), HINT = 'Use read, write, admin or none.';
    ELSIF role IS NULL THEN
        RAISE null_value_not_allowed USING MESSAGE = 'the role must not be null';
    ELSIF role <> 'public' AND NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role::name) THEN
        RAISE undefined_object USING
            MESSAGE = format('role "%s" does not exist', role),
            HINT = 'Give the name as pg_roles shows it, without double quotes.';
    -- GRANT itself would only warn a caller who has some of the rights.
    ELSIF NOT pg_has_role(owner, 'USAGE') THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'permission denied to grant access to the graph', HINT = format('Its owner, %I, can.', owner);
    ELSIF role = owner THEN
        IF access = 'admin' THEN
            RETURN;
        END IF;
        RAISE invalid_grant_operation USING MESSAGE = format('role "%s" owns the graph, and keeps all access', role);
    END IF;

    -- GRANT takes no lock, and fails when another one changes the same table. No reader or writer waits for this.
    LOCK dql.tokenizer IN SHARE UPDATE EXCLUSIVE MODE;
    FOREACH rights IN ARRAY ARRAY['SCHEMA dql', 'ALL TABLES IN SCHEMA dql', 'ALL SEQUENCES IN SCHEMA dql'] LOOP
        EXECUTE format('REVOKE ALL ON %s FROM %I', rights, role);
    END LOOP;
    FOR rights IN
        SELECT what FROM (VALUES
            (1, 'USAGE ON SCHEMA dql'),
            (1, 'SELECT ON dql.predicate, dql.type, dql.tokenizer, dql.edge, dql.value, dql.packed'),
            (2, 'INSERT ON dql.predicate'),
            (2, 'SELECT, INSERT, DELETE ON dql.edge, dql.value, dql.packed, dql.claim, dql.lock'),
            (2, 'SELECT (subject, predicate), INSERT, DELETE ON dql.password'),
            (2, 'SELECT, UPDATE ON SEQUENCE dql.last_uid, dql.last_predicate'),
            (3, 'SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA dql')
        ) AS grants (lowest_level, what) WHERE lowest_level <= level
    LOOP
        EXECUTE format('GRANT %s TO %I', rights, role);
    END LOOP;
END
$$;
COMMENT ON FUNCTION dql_grant(text, text) IS
    'Sets what a role, or public, may do with the graph: read, write, admin or none. It replaces the earlier level.';

-- Uids.

CREATE FUNCTION dql_uid(uid text) RETURNS bigint IMMUTABLE STRICT PARALLEL SAFE
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_uid_number';
COMMENT ON FUNCTION dql_uid(text) IS 'A uid of a reply as a number: ''0x1f'' gives 31.';

CREATE FUNCTION dql_uid(uid bigint) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_uid_text';
COMMENT ON FUNCTION dql_uid(bigint) IS 'A number as a uid for a request: 31 gives ''0x1f''.';
