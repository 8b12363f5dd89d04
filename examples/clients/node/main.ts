// pg_dql from Kysely over node-postgres. Run it on an empty database, which the PG* variables name.

import assert from "node:assert/strict";
import { type Generated, Kysely, PostgresDialect, sql } from "kysely";
import pg from "pg";

const SCHEMA = "email: string @index(exact) @unique . follows: [uid] @reverse .";
const SIGN_UP = "{ set { _:new <email> $email . _:new <follows> $follows . } }";
const FOLLOWERS = `query q($email: string) {
  var(func: eq(email, $email)) { followers as ~follows }
  q(func: uid(followers)) { uid email }
}`;

// node-postgres gives a bigint as a string, since a number holds only 53 bits.
type Tables = { account: { id: Generated<number>; plan: string; node: string | null } };
type Written = { data: { uids: { new: string } } };

const pool = new pg.Pool();
const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });

/** Writes a row and a node, or neither. Returns the node's uid, or null if the address is taken. */
async function signUp(email: string, plan: string, follows: string[]): Promise<string | null> {
  try {
    return await db.transaction().execute(async (tx) => {
      const { id } = await tx.insertInto("account").values({ plan }).returning("id").executeTakeFirstOrThrow();
      const mutation = sql<Written>`dql(${SIGN_UP}, ${JSON.stringify({ email, follows })}::jsonb)`;
      const { reply } = await tx.selectNoFrom(mutation.as("reply")).executeTakeFirstOrThrow();
      const uid = reply.data.uids.new;
      await tx.updateTable("account").set("node", BigInt(uid).toString()).where("id", "=", id).execute();
      return uid;
    });
  } catch (error) {
    if (error instanceof pg.DatabaseError && error.code === "23505") {
      return null;
    }
    throw error;
  }
}

/** Each follower's address from the graph, with the plan from the table. */
function followers(email: string) {
  return db
    .selectFrom(sql`dql_rows(${FOLLOWERS}, ${JSON.stringify({ email })}::jsonb)`.as("follower"))
    .innerJoin("account", (join) => join.on("account.node", "=", sql<string>`dql_uid(follower ->> 'uid')`))
    .select([sql<string>`follower ->> 'email'`.as("email"), "account.plan"])
    .orderBy("account.id")
    .execute();
}

try {
  await pool.query("CREATE EXTENSION pg_dql");
  await pool.query("SELECT dql_alter($1)", [SCHEMA]);
  await pool.query("CREATE TABLE account (id serial PRIMARY KEY, plan text NOT NULL, node bigint)");

  const ada = await signUp("ada@example.com", "pro", []);
  assert(ada);
  await signUp("o'neil@example.com", "free", [ada]);
  assert.equal(await signUp("ada@example.com", "free", [ada]), null);

  assert.deepEqual(await followers("ada@example.com"), [{ email: "o'neil@example.com", plan: "free" }]);
  assert.equal((await db.selectFrom("account").select("id").execute()).length, 2);

  // The driver parses jsonb with JSON.parse, which rounds an int past 2^53. So it travels as a string, both ways.
  const big = 2n ** 53n + 1n;
  await pool.query("SELECT dql_alter('visits: int .')");
  await pool.query("SELECT dql($1, $2)", ["{ set { $node <visits> $visits . } }", { node: ada, visits: `${big}` }]);
  const visits = "{ q(func: has(visits)) { visits } }";
  const { rows } = await pool.query("SELECT node ->> 'visits' AS visits FROM dql_rows($1) AS node", [visits]);
  assert.equal(BigInt(rows[0].visits), big);
  console.log("node-postgres and Kysely: ok");
} finally {
  await pool.end();
}
