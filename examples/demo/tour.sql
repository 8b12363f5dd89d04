-- A few requests on the sample graph, each printed with its answer.
\set ECHO queries
\pset format unaligned
\pset tuples_only on

\echo '\n-- Follow edges, forwards and backwards (~): which missions went to Titan, and from where?'
SELECT jsonb_pretty(dql($$ {
  titan(func: eq(name, "Titan")) {
    orbits { name name@fr }
    missions: ~visited { name launched_from { name } }
  }
} $$));

\echo '\n-- Filter, sort and count, with a variable: the two largest planets below a given radius.'
SELECT jsonb_pretty(dql($$ query smaller($km: float) {
  planets(func: lt(radius, $km), orderdesc: radius, first: 2) @filter(type(Planet)) {
    name
    radius
    visits: count(~visited)
  }
} $$, '{"km": 25000}'));

\echo '\n-- Write in an ordinary transaction, and take it back.'
BEGIN;
SELECT dql($$ { set {
  _:pluto <name> "Pluto" .
  _:pluto <dgraph.type> "Planet" .
} } $$);
SELECT dql('{ planets(func: type(Planet)) { count(uid) } }');
ROLLBACK;
SELECT dql('{ planets(func: type(Planet)) { count(uid) } }');

\pset format aligned
\pset tuples_only off
\echo '\n-- An answer is jsonb, so SQL can carry on from there.'
SELECT name, launched::date, visits
FROM jsonb_to_recordset(dql($$ {
  missions(func: ge(launched, "1970-01-01")) { name launched visits: count(visited) }
} $$) #> '{data, missions}') AS mission(name text, launched timestamp, visits int)
ORDER BY visits DESC;
