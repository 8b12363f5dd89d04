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
COMMENT ON COLUMN dql.predicate.id IS 'What the other tables know the predicate by. It is never used again.';
COMMENT ON COLUMN dql.predicate.name IS 'The name in requests, without angle brackets.';
COMMENT ON COLUMN dql.predicate.type IS 'uid, or a scalar type such as string.';
COMMENT ON COLUMN dql.predicate.is_list IS 'Whether a node may have several values or edges.';
COMMENT ON COLUMN dql.predicate.has_reverse IS 'Whether it has @reverse.';
COMMENT ON COLUMN dql.predicate.has_lang IS 'Whether it has @lang.';
COMMENT ON COLUMN dql.predicate.is_upsert IS 'Whether it has @upsert.';
COMMENT ON COLUMN dql.predicate.is_unique IS 'Whether it has @unique.';
COMMENT ON COLUMN dql.predicate.no_conflict IS 'Whether it has @noconflict.';
COMMENT ON COLUMN dql.predicate.count_index IS 'The id of the index that @count asks for, or null.';
COMMENT ON COLUMN dql.predicate.last_index IS 'The highest id that one of its indexes has had.';
COMMENT ON COLUMN dql.predicate.tokenizers IS 'The tokenizer of each index.';
COMMENT ON COLUMN dql.predicate.index_ids IS 'The id of each index, which is part of its keys in dql.packed.';
COMMENT ON COLUMN dql.predicate.index_versions IS 'The version of each index''s tokenizer when it was built.';

CREATE TABLE dql.type (
    name text COLLATE "C" PRIMARY KEY,
    fields text[] NOT NULL
);
COMMENT ON TABLE dql.type IS 'Type definitions, for expand() and for deleting S * *.';
COMMENT ON COLUMN dql.type.name IS 'What a node of this type has as its dgraph.type.';
COMMENT ON COLUMN dql.type.fields IS 'The names of its predicates. A reverse edge starts with ~.';

CREATE TABLE dql.tokenizer (
    name text COLLATE "C" PRIMARY KEY,
    function text NOT NULL,
    type text NOT NULL
);
COMMENT ON TABLE dql.tokenizer IS
    'Custom tokenizers: the qualified name of each one''s function, and the type it takes.';
COMMENT ON COLUMN dql.tokenizer.name IS 'The name in @index.';
COMMENT ON COLUMN dql.tokenizer.function IS 'The function, with its schema and the type of its argument.';
COMMENT ON COLUMN dql.tokenizer.type IS 'The scalar type of the values that it takes.';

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
COMMENT ON COLUMN dql.edge.subject IS 'The node that the edge leaves.';
COMMENT ON COLUMN dql.edge.object IS 'The node that it reaches.';
COMMENT ON COLUMN dql.edge.predicate IS 'The id of a row of dql.predicate.';
COMMENT ON COLUMN dql.edge.is_single IS 'Whether the predicate allows a node only one edge.';
COMMENT ON COLUMN dql.edge.facets IS 'The facets in their stored form, which dql.facets_to_jsonb reads.';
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
COMMENT ON COLUMN dql.value.subject IS 'The node that has the value.';
COMMENT ON COLUMN dql.value.slot IS 'Tells a node''s values apart: 0, or a hash of the language or the list member.';
COMMENT ON COLUMN dql.value.predicate IS 'The id of a row of dql.predicate, or 0 for dgraph.type.';
COMMENT ON COLUMN dql.value.lang IS 'The language tag, or empty.';
COMMENT ON COLUMN dql.value.value IS 'The value as it was written, which dql.value_to_jsonb reads.';
COMMENT ON COLUMN dql.value.facets IS 'The facets in their stored form, which dql.facets_to_jsonb reads.';

CREATE TABLE dql.password (
    subject bigint NOT NULL,
    predicate integer NOT NULL,
    hash text NOT NULL,
    PRIMARY KEY (predicate, subject)
);
COMMENT ON TABLE dql.password IS 'The bcrypt hashes of passwords, which only an admin may read.';
COMMENT ON COLUMN dql.password.subject IS 'The node that has the password.';
COMMENT ON COLUMN dql.password.predicate IS 'The id of a row of dql.predicate.';
COMMENT ON COLUMN dql.password.hash IS 'The bcrypt hash, with its cost and salt.';

-- Derived data.

CREATE TABLE dql.packed (
    part bigint NOT NULL,
    key bytea NOT NULL,
    data bytea NOT NULL,
    PRIMARY KEY (key, part)
) WITH (toast_tuple_target = 8160, autovacuum_vacuum_scale_factor = 0.05);
COMMENT ON TABLE dql.packed IS 'Edges, values and indexes packed for wide reads, and the patches that writes leave.';
COMMENT ON COLUMN dql.packed.part IS '0 for a key''s head, above 0 for a chunk, and below 0 for a patch.';
COMMENT ON COLUMN dql.packed.key IS 'The id of a predicate, then a block of nodes or a token of an index.';
COMMENT ON COLUMN dql.packed.data IS 'The packed entries, in a format that has a version.';
ALTER TABLE dql.packed ALTER data SET STORAGE EXTERNAL;
CREATE INDEX packed_patches ON dql.packed (key) WHERE part < 0;

CREATE TABLE dql.claim (
    subject bigint NOT NULL,
    predicate integer NOT NULL,
    digest bytea NOT NULL,
    PRIMARY KEY (predicate, digest)
);
COMMENT ON TABLE dql.claim IS 'Which node holds each value of a @unique predicate.';
COMMENT ON COLUMN dql.claim.subject IS 'The node that holds the value.';
COMMENT ON COLUMN dql.claim.predicate IS 'The id of a row of dql.predicate.';
COMMENT ON COLUMN dql.claim.digest IS 'A hash of the value and its language.';

-- Writers.

CREATE TABLE dql.lock (key bigint PRIMARY KEY);
COMMENT ON TABLE dql.lock IS 'Always empty: inserting and deleting a key makes others wait for it until the commit.';
COMMENT ON COLUMN dql.lock.key IS 'A hash of what a writer is about to change.';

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

-- Requests. The library fixes the search_path when a statement needs that, so the busiest functions go without the
-- cost of a SET clause.

CREATE FUNCTION dql(request text, vars jsonb DEFAULT '{}') RETURNS jsonb
LANGUAGE c AS 'MODULE_PATHNAME', 'dql';
COMMENT ON FUNCTION dql(text, jsonb) IS
    'Runs a DQL query, schema query, mutation or upsert, and returns {"data": ...}.';

CREATE FUNCTION dql_query(request text, vars jsonb DEFAULT '{}') RETURNS jsonb STABLE PARALLEL RESTRICTED
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_query';
COMMENT ON FUNCTION dql_query(text, jsonb) IS 'As dql, but it only reads, and from the snapshot of its SQL statement.';

CREATE FUNCTION dql_json(request text, vars jsonb DEFAULT '{}') RETURNS json
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_json';
COMMENT ON FUNCTION dql_json(text, jsonb) IS 'As dql, but it returns json with the keys in the order of the request.';

CREATE FUNCTION dql_rows(request text, vars jsonb DEFAULT '{}') RETURNS SETOF jsonb STABLE PARALLEL RESTRICTED ROWS 100
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_rows';
COMMENT ON FUNCTION dql_rows(text, jsonb) IS 'Runs a query, and returns one row for each node of its result block.';

CREATE FUNCTION dql_explain(request text, vars jsonb DEFAULT '{}') RETURNS SETOF text
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_explain';
COMMENT ON FUNCTION dql_explain(text, jsonb) IS
    'Runs a request without writing, and tells each step''s index, nodes and time.';

CREATE FUNCTION dql_mutate(request jsonb) RETURNS jsonb STRICT
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_mutate';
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

-- A query on dql.triples names a predicate, whose id the planner does not know. Going by the average of a few large
-- ones, it would read a whole table for a small one. This is the guess that it makes before the first ANALYZE.
ALTER TABLE dql.edge ALTER predicate SET (n_distinct = 200);
ALTER TABLE dql.value ALTER predicate SET (n_distinct = 200);

-- The views. A view reads tables with its owner's rights, past their policies, and before PostgreSQL 15 no option
-- changes that. So ours read them through functions, which have the caller's. The planner inlines these two. A SET
-- clause would keep it from that, so their bodies use no operator and qualify each name.

CREATE FUNCTION dql.predicate_rows() RETURNS SETOF dql.predicate STABLE PARALLEL SAFE LANGUAGE sql AS $$
    SELECT * FROM dql.predicate
    UNION ALL
    SELECT 0, 'dgraph.type', 'string', true, false, false, false, false, false, NULL, 1, '{exact}', '{1}', NULL
$$;
COMMENT ON FUNCTION dql.predicate_rows() IS 'For the views: the rows of dql.predicate, and one for dgraph.type.';

-- A join reaches the indexes below a UNION ALL only if no branch has a WHERE. The condition of the index edge_object
-- therefore comes from outside, as positive > 0.
CREATE FUNCTION dql.triple_rows()
RETURNS TABLE (subject bigint, predicate integer, object bigint, value bytea, lang text, facets bytea, positive bigint)
STABLE PARALLEL SAFE LANGUAGE sql AS $$
    SELECT subject, predicate, object, NULL::pg_catalog.bytea, NULL::pg_catalog.text, facets, object FROM dql.edge
    UNION ALL
    SELECT subject, predicate, NULL::bigint, value, lang COLLATE pg_catalog."default", facets, 1::bigint FROM dql.value
$$;
COMMENT ON FUNCTION dql.triple_rows() IS 'For the view dql.triples: the rows of dql.edge and dql.value.';

CREATE FUNCTION dql.value_to_jsonb(value bytea, type text) RETURNS jsonb IMMUTABLE STRICT PARALLEL SAFE COST 10
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_value_to_jsonb';
COMMENT ON FUNCTION dql.value_to_jsonb(bytea, text) IS
    'A stored value as a query prints it for a predicate of this type.';

CREATE FUNCTION dql.facets_to_jsonb(facets bytea) RETURNS jsonb IMMUTABLE STRICT PARALLEL SAFE COST 10
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_facets_to_jsonb';
COMMENT ON FUNCTION dql.facets_to_jsonb(bytea) IS 'Stored facets as an object, or null if there are none.';

CREATE VIEW dql.triples AS
SELECT t.subject, p.name AS predicate, t.object, dql.value_to_jsonb(t.value, p.type) AS value,
    nullif(t.lang, '') AS lang, dql.facets_to_jsonb(t.facets) AS facets
FROM dql.predicate_rows() AS p JOIN dql.triple_rows() AS t ON t.predicate = p.id
WHERE t.positive > 0;
COMMENT ON VIEW dql.triples IS
    'One row for each edge and each value. INSERT is a mutation''s set, and UPDATE and DELETE work too. '
    'They need its triggers, so under session_replication_role = replica they write nothing.';
COMMENT ON COLUMN dql.triples.subject IS 'The uid of the node. dql_uid converts between this number and 0x1f.';
COMMENT ON COLUMN dql.triples.predicate IS 'The name of the predicate. Inserting a new one declares it.';
COMMENT ON COLUMN dql.triples.object IS
    'The uid that an edge reaches; null for a value. In a join on it, add object IS NOT NULL to skip the values.';
COMMENT ON COLUMN dql.triples.value IS
    'The value in the predicate''s type; null for an edge. A password shows as JSON''s null.';
COMMENT ON COLUMN dql.triples.lang IS 'The language tag of the value, or null.';
COMMENT ON COLUMN dql.triples.facets IS 'The facets as an object, or null.';

CREATE FUNCTION dql.write_triples() RETURNS trigger
LANGUAGE c SET search_path = pg_catalog, pg_temp AS 'MODULE_PATHNAME', 'dql_write_triples';
COMMENT ON FUNCTION dql.write_triples() IS
    'Gathers the rows of a statement on dql.triples, and writes them at its end.';

CREATE TRIGGER gather_row INSTEAD OF INSERT OR UPDATE OR DELETE ON dql.triples
FOR EACH ROW EXECUTE FUNCTION dql.write_triples();
CREATE TRIGGER write_rows AFTER INSERT OR UPDATE OR DELETE ON dql.triples
FOR EACH STATEMENT EXECUTE FUNCTION dql.write_triples();

-- Each row has 28 bytes of header and pointer. Packed rows mix the triples that a policy tells apart.
CREATE FUNCTION dql.predicate_size(id integer, OUT triples bigint, OUT bytes bigint, OUT packed_bytes bigint)
STABLE STRICT PARALLEL RESTRICTED COST 10000 LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    SELECT count(*), coalesce(sum(28 + size), 0) INTO triples, bytes FROM (
        SELECT subject, 21 + pg_column_size(facets) FROM dql.edge WHERE predicate = $1
        UNION ALL
        SELECT subject, 20 + pg_column_size(lang) + pg_column_size(value) + pg_column_size(facets)
        FROM dql.value WHERE predicate = $1
    ) AS stored (subject, size);
    IF NOT (row_security_active('dql.edge') OR row_security_active('dql.value') OR row_security_active('dql.packed')) THEN
        SELECT coalesce(sum(36 + pg_column_size(key) + pg_column_size(data)), 0) INTO packed_bytes FROM dql.packed
        WHERE key >= int4send($1) AND key < int4send($1 + 1);
    END IF;
END
$$;
COMMENT ON FUNCTION dql.predicate_size(integer) IS
    'For the view dql.predicates: reads all triples of one to measure it.';

-- OFFSET 0 has each predicate measured once, and not at all unless a size is selected.
CREATE VIEW dql.predicates AS
SELECT p.name, p.type, p.is_list, p.tokenizers AS indexes,
    array_remove(ARRAY[
        CASE WHEN p.has_reverse THEN 'reverse' END, CASE WHEN p.count_index IS NOT NULL THEN 'count' END,
        CASE WHEN p.has_lang THEN 'lang' END, CASE WHEN p.is_upsert THEN 'upsert' END,
        CASE WHEN p.is_unique THEN 'unique' END, CASE WHEN p.no_conflict THEN 'noconflict' END
    ], NULL) AS directives,
    (p.size).triples, (p.size).bytes, (p.size).packed_bytes
FROM (SELECT *, dql.predicate_size(id) AS size FROM dql.predicate_rows() OFFSET 0) AS p;
COMMENT ON VIEW dql.predicates IS
    'Each predicate with its declaration and size. Selecting a size reads all its triples.';
COMMENT ON COLUMN dql.predicates.name IS 'The name in requests, without angle brackets.';
COMMENT ON COLUMN dql.predicates.type IS 'uid, or a scalar type such as string.';
COMMENT ON COLUMN dql.predicates.is_list IS 'Whether a node may have several values or edges.';
COMMENT ON COLUMN dql.predicates.indexes IS 'The tokenizers in its @index.';
COMMENT ON COLUMN dql.predicates.directives IS 'Its other directives, without the @.';
COMMENT ON COLUMN dql.predicates.triples IS 'How many edges or values the caller can see.';
COMMENT ON COLUMN dql.predicates.bytes IS 'The size of their rows, without PostgreSQL''s indexes and free space.';
COMMENT ON COLUMN dql.predicates.packed_bytes IS
    'The size of its packed blocks and indexes; null under row-level security.';

-- Where the option exists it is set too, since audits look for it.
DO $$
BEGIN
    IF pg_catalog.current_setting('server_version_num')::integer >= 150000 THEN
        ALTER VIEW dql.triples SET (security_invoker);
        ALTER VIEW dql.predicates SET (security_invoker);
    END IF;
END
$$;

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
            (1, 'SELECT ON dql.triples, dql.predicates'),
            (2, 'INSERT, UPDATE, DELETE ON dql.triples'),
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

-- Row-level security. Policies go on dql.edge and dql.value. The tables that repeat their content follow by themselves.

CREATE FUNCTION dql.is_own_statement() RETURNS boolean STABLE
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_is_own_statement';
COMMENT ON FUNCTION dql.is_own_statement() IS 'Whether the statement that asks is one that pg_dql runs.';

-- Not on from the start, since pg_dump refuses a table with row-level security to any role that it applies to.
CREATE FUNCTION dql.follow_row_security() RETURNS event_trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    is_on boolean;
    is_forced boolean;
    follower record;
BEGIN
    IF NOT EXISTS (
        SELECT FROM pg_event_trigger_ddl_commands() WHERE object_identity IN ('dql.edge', 'dql.value')
    ) THEN
        RETURN;
    END IF;
    SELECT bool_or(relrowsecurity), bool_or(relrowsecurity AND relforcerowsecurity) INTO is_on, is_forced
    FROM pg_class WHERE relnamespace = 'dql'::regnamespace AND relname IN ('edge', 'value');
    IF is_on AND to_regclass('pg_catalog.pg_dist_partition') IS NOT NULL THEN
        IF EXISTS (SELECT FROM pg_dist_partition WHERE logicalrelid = 'dql.packed'::regclass) THEN
            RAISE feature_not_supported USING MESSAGE = 'row-level security is not supported on a distributed graph';
        END IF;
    END IF;
    FOR follower IN
        SELECT oid::regclass AS name FROM pg_class
        WHERE relnamespace = 'dql'::regnamespace AND relname IN ('packed', 'claim', 'password')
            AND (relrowsecurity, relforcerowsecurity) <> (is_on, is_forced)
        ORDER BY relname
    LOOP
        EXECUTE format('ALTER TABLE %s %s ROW LEVEL SECURITY, %s ROW LEVEL SECURITY', follower.name,
            CASE WHEN is_on THEN 'ENABLE' ELSE 'DISABLE' END, CASE WHEN is_forced THEN 'FORCE' ELSE 'NO FORCE' END);
    END LOOP;
    FOR follower IN
        SELECT oid::regclass AS name FROM pg_class AS candidate
        WHERE relnamespace = 'dql'::regnamespace AND relname IN ('packed', 'claim', 'password') AND relrowsecurity
            AND NOT EXISTS (SELECT FROM pg_policy WHERE polrelid = candidate.oid AND polname = 'own_statements')
    LOOP
        EXECUTE format('CREATE POLICY own_statements ON %s USING ((SELECT dql.is_own_statement()))', follower.name);
    END LOOP;
END
$$;
COMMENT ON FUNCTION dql.follow_row_security() IS
    'Closes packed data, claims and hashes to the SQL of any role that a policy on the triples applies to.';

CREATE EVENT TRIGGER dql_follow_row_security ON ddl_command_end WHEN TAG IN ('ALTER TABLE')
EXECUTE FUNCTION dql.follow_row_security();
ALTER EVENT TRIGGER dql_follow_row_security ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER dql_follow_row_security IS 'Runs dql.follow_row_security when a table is altered.';

-- Citus.

CREATE FUNCTION dql_distribute(shards integer DEFAULT NULL) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET client_min_messages = warning AS $$
DECLARE
    owner name := (SELECT pg_get_userbyid(nspowner) FROM pg_namespace WHERE nspname = 'dql');
    copies text := current_setting('citus.shard_replication_factor', true);
BEGIN
    IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'citus') THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = 'dql_distribute needs the extension citus, which this database lacks',
            HINT = 'Put citus into shared_preload_libraries, run CREATE EXTENSION citus, and add the workers.';
    ELSIF NOT pg_has_role(owner, 'USAGE') THEN
        RAISE insufficient_privilege USING
            MESSAGE = 'permission denied to distribute the graph', HINT = format('Its owner, %I, can.', owner);
    ELSIF shards < 1 THEN
        RAISE invalid_parameter_value USING MESSAGE = 'the number of shards must be at least 1';
    -- Citus would copy the rows of an old snapshot, and lose those written since.
    ELSIF current_setting('transaction_isolation') IN ('repeatable read', 'serializable') THEN
        RAISE feature_not_supported USING MESSAGE = 'dql_distribute needs the isolation level READ COMMITTED';
    -- Writers to a shard with several copies take turns, and two reads of it may disagree.
    ELSIF copies <> '1' THEN
        RAISE feature_not_supported USING
            MESSAGE = 'dql_distribute needs citus.shard_replication_factor = 1', HINT = 'Give each worker a standby.';
    END IF;

    -- Every call locks dql.packed before it looks where the tables lie.
    LOCK dql.packed, dql.predicate, dql.type, dql.edge, dql.value, dql.password, dql.claim;
    IF EXISTS (SELECT FROM pg_dist_partition WHERE logicalrelid = 'dql.packed'::regclass AND partmethod = 'h') THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = 'the graph is already distributed', HINT = 'SELECT citus_rebalance_start() moves shards to new workers.';
    -- The policy that guards the derived tables asks the backend that runs the request, which no worker is.
    ELSIF EXISTS (SELECT FROM pg_class WHERE relnamespace = 'dql'::regnamespace AND relrowsecurity) THEN
        RAISE feature_not_supported USING MESSAGE = 'row-level security is not supported on a distributed graph';
    END IF;
    DROP POLICY IF EXISTS own_statements ON dql.packed;
    DROP POLICY IF EXISTS own_statements ON dql.claim;
    DROP POLICY IF EXISTS own_statements ON dql.password;

    -- A node's triples share a worker, and so do a key's head, chunks and patches. The tokenizers, whose functions only
    -- the coordinator has, stay here with the locks and the sequences.
    PERFORM create_distributed_table('dql.edge', 'subject', colocate_with => 'none', shard_count => shards);
    PERFORM create_distributed_table('dql.value', 'subject', colocate_with => 'dql.edge');
    PERFORM create_distributed_table('dql.password', 'subject', colocate_with => 'dql.edge');
    PERFORM create_distributed_table('dql.packed', 'key', colocate_with => 'none', shard_count => shards);
    PERFORM create_distributed_table('dql.claim', 'digest', colocate_with => 'dql.packed');
    PERFORM create_reference_table(name) FROM unnest('{dql.predicate, dql.type}'::regclass[]) AS name;
    PERFORM truncate_local_data_after_distributing_table(name)
    FROM unnest('{dql.edge, dql.value, dql.password, dql.packed, dql.claim, dql.predicate, dql.type}'::regclass[]) AS name;
    ANALYZE dql.edge, dql.value, dql.packed, dql.claim;

    -- Citus does not see the tables in a function that the planner inlines, which a SET clause prevents.
    ALTER FUNCTION dql.predicate_rows() SET search_path = pg_catalog, pg_temp;
    CREATE OR REPLACE VIEW dql.triples WITH (security_invoker) AS
    SELECT subject, name AS predicate, object, NULL::jsonb AS value, NULL::text AS lang,
        dql.facets_to_jsonb(facets) AS facets
    FROM dql.edge JOIN dql.predicate ON id = edge.predicate WHERE object > 0
    UNION ALL
    SELECT subject, name, NULL, dql.value_to_jsonb(value.value, type), nullif(lang, '') COLLATE "default",
        dql.facets_to_jsonb(facets)
    FROM dql.value JOIN dql.predicate ON id = value.predicate
    UNION ALL
    SELECT subject, 'dgraph.type', NULL, dql.value_to_jsonb(value.value, 'string'), NULL, dql.facets_to_jsonb(facets)
    FROM dql.value WHERE predicate = 0;
END
$$;
COMMENT ON FUNCTION dql_distribute(integer) IS
    'Spreads the graph over the workers of a Citus cluster, in so many shards or in citus.shard_count.';

-- Citus passes on to its workers the rights on tables, but not those on an extension's schema. On a worker the tables'
-- own rights therefore decide alone; no function of ours runs a request there.
DO $$
BEGIN
    IF pg_catalog.to_regclass('pg_catalog.pg_dist_local_group') IS NOT NULL THEN
        IF (SELECT groupid FROM pg_catalog.pg_dist_local_group) <> 0 THEN
            GRANT USAGE ON SCHEMA dql TO PUBLIC;
            ALTER FUNCTION dql.predicate_rows() SET search_path = pg_catalog, pg_temp;
        END IF;
    END IF;
END
$$;

-- Uids.

CREATE FUNCTION dql_uid(uid text) RETURNS bigint IMMUTABLE STRICT PARALLEL SAFE
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_uid_number';
COMMENT ON FUNCTION dql_uid(text) IS 'A uid of a reply as a number: ''0x1f'' gives 31.';

CREATE FUNCTION dql_uid(uid bigint) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
LANGUAGE c AS 'MODULE_PATHNAME', 'dql_uid_text';
COMMENT ON FUNCTION dql_uid(bigint) IS 'A number as a uid for a request: 31 gives ''0x1f''.';
