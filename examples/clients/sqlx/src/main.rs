//! pg_dql from sqlx. Run it on an empty database, which the PG* variables name.

use serde_json::json;
use sqlx::postgres::PgConnectOptions;
use sqlx::{Connection, PgConnection, Result, query, query_as, query_scalar};

const SCHEMA: &str = "email: string @index(exact) @unique . follows: [uid] @reverse .";
const SIGN_UP: &str = "{ set { _:new <email> $email . _:new <follows> $follows . } }";
const FOLLOWERS: &str = "query q($email: string) {
    var(func: eq(email, $email)) { followers as ~follows }
    q(func: uid(followers)) { uid email }
}";

/// Writes a row and a node, or neither. Returns the node, or `None` if the address is taken.
async fn sign_up(db: &mut PgConnection, email: &str, plan: &str, follows: &[i64]) -> Result<Option<i64>> {
    let mut transaction = db.begin().await?;
    let insert = query_scalar("INSERT INTO account (plan) VALUES ($1) RETURNING id").bind(plan);
    let id: i32 = insert.fetch_one(&mut *transaction).await?;
    let mutation = query_scalar("SELECT dql_uid(dql($1, $2) #>> '{data,uids,new}')")
        .bind(SIGN_UP)
        .bind(json!({"email": email, "follows": follows}));
    let node = match mutation.fetch_one(&mut *transaction).await {
        // Dropping the transaction rolls it back.
        Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some("23505") => return Ok(None),
        other => other?,
    };
    query("UPDATE account SET node = $1 WHERE id = $2").bind(node).bind(id).execute(&mut *transaction).await?;
    transaction.commit().await?;
    Ok(Some(node))
}

/// Each follower's address from the graph, with the plan from the table.
async fn followers(db: &mut PgConnection, email: &str) -> Result<Vec<(String, String)>> {
    let sql = "SELECT follower ->> 'email', plan
               FROM dql_rows($1, $2) AS follower JOIN account ON node = dql_uid(follower ->> 'uid')
               ORDER BY id";
    query_as(sql).bind(FOLLOWERS).bind(json!({"email": email})).fetch_all(db).await
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let db = &mut PgConnection::connect_with(&PgConnectOptions::new()).await?;
    query("CREATE EXTENSION pg_dql").execute(&mut *db).await?;
    query("CREATE TABLE account (id serial PRIMARY KEY, plan text NOT NULL, node bigint)").execute(&mut *db).await?;
    query("SELECT dql_alter($1)").bind(SCHEMA).execute(&mut *db).await?;

    let ada = sign_up(db, "ada@example.com", "pro", &[]).await?.expect("the address is free");
    sign_up(db, "o'neil@example.com", "free", &[ada]).await?;
    assert_eq!(sign_up(db, "ada@example.com", "free", &[ada]).await?, None);

    assert_eq!(followers(db, "ada@example.com").await?, [("o'neil@example.com".into(), "free".into())]);
    let accounts: i64 = query_scalar("SELECT count(*) FROM account").fetch_one(db).await?;
    assert_eq!(accounts, 2);
    println!("sqlx: ok");
    Ok(())
}
