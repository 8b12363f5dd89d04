//! The connection to PostgreSQL, and calls of the extension's functions.

use console::Term;
use libpq::result::ErrorField;
use libpq::{Connection, Format, PQResult, Status};
use serde_json::Value as Json;

use crate::arguments::Server;
use crate::failure::{Failure, Result};

pub struct Database {
    connection: Connection,
    /// Where the extension's functions are, quoted. It need not be on the search path.
    schema: Option<String>,
}

pub struct Rows(PQResult);

impl Rows {
    /// The first column of each row.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.0.ntuples()).map(|row| self.0.value(row, 0).unwrap_or_default())
    }

    pub fn first(&self) -> Option<&str> {
        str::from_utf8(self.iter().next()?).ok()
    }

    pub fn number(&self) -> Result<u64> {
        self.first().and_then(|text| text.parse().ok()).ok_or_else(|| Failure::new("the server returned no number"))
    }
}

impl Database {
    pub fn connect(server: &Server) -> Result<Database> {
        let mut database = Database { connection: log_in(server)?, schema: None };
        database.run("SET client_encoding = 'UTF8'")?;
        // Where the server can, it notices in the middle of a long call that the command was stopped.
        database.run(
            "SELECT pg_catalog.set_config(name, '1s', false) FROM pg_catalog.pg_settings
             WHERE name = 'client_connection_check_interval' AND pg_catalog.version() LIKE '%linux%'",
        )?;
        database.find_extension()?;
        Ok(database)
    }

    fn find_extension(&mut self) -> Result<()> {
        let found =
            "SELECT extnamespace::pg_catalog.regnamespace FROM pg_catalog.pg_extension WHERE extname = 'pg_dql'";
        self.schema = self.run(found)?.first().map(String::from);
        Ok(())
    }

    pub fn create_extension_if_missing(&mut self) -> Result<()> {
        if self.schema.is_none() {
            self.run("CREATE EXTENSION IF NOT EXISTS pg_dql")?;
            self.find_extension()?;
        }
        Ok(())
    }

    pub fn run(&self, statement: &str) -> Result<Rows> {
        self.run_with(statement, &[])
    }

    /// All parameters are of the type `text`, whose binary form is the text itself.
    pub fn run_with(&self, statement: &str, parameters: &[&str]) -> Result<Rows> {
        let values: Vec<_> = parameters.iter().map(|text| Some(text.as_bytes())).collect();
        let (types, formats) = (vec![libpq::types::TEXT.oid; values.len()], vec![Format::Binary; values.len()]);
        let result = self.connection.exec_params(statement, &types, &values, &formats, Format::Text);
        match result.status() {
            Status::CommandOk | Status::TuplesOk => Ok(Rows(result)),
            _ => Err(self.failure(&result)),
        }
    }

    /// The statement that makes this call of one of the extension's functions.
    pub fn select(&self, call: &str) -> Result<String> {
        let missing = || {
            Failure::new("this database does not have the extension pg_dql")
                .hint("Choose another with -d, or create it with `dql load` or CREATE EXTENSION pg_dql.")
        };
        Ok(format!("SELECT * FROM {}.{call}", self.schema.as_ref().ok_or_else(missing)?))
    }

    pub fn call(&self, call: &str, parameters: &[&str]) -> Result<Rows> {
        self.run_with(&self.select(call)?, parameters)
    }

    /// The members of one block of the reply to a query.
    pub fn query_block(&self, request: &str, variables: &Json, block: &str) -> Result<Vec<Json>> {
        let reply = self.call("dql_query($1, $2::jsonb)", &[request, &variables.to_string()])?;
        let mut reply: Json = serde_json::from_str(reply.first().unwrap_or_default())?;
        let members = reply.pointer_mut(&format!("/data/{block}")).and_then(Json::as_array_mut);
        Ok(members.map(std::mem::take).unwrap_or_default())
    }

    /// Runs `work` so that its failure leaves the transaction usable.
    pub fn attempt<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.run("SAVEPOINT attempt")?;
        let outcome = work();
        let undone = if outcome.is_err() { self.run("ROLLBACK TO attempt").map(drop) } else { Ok(()) };
        match undone.and_then(|()| self.run("RELEASE attempt")) {
            Ok(_) => outcome,
            // Where the connection is gone, the first failure tells why.
            Err(later) => Err(outcome.err().filter(|first| !first.is_about_data()).unwrap_or(later)),
        }
    }

    fn failure(&self, result: &PQResult) -> Failure {
        let field = |field| result.error_field(field).ok().flatten().map(String::from);
        let lost = || self.connection.error_message().unwrap_or("the connection was lost").trim_end().to_owned();
        let mut failure = Failure::new(field(ErrorField::MessagePrimary).unwrap_or_else(lost));
        (failure.sqlstate, failure.hint) = (field(ErrorField::Sqlstate), field(ErrorField::MessageHint));
        failure.detail = field(ErrorField::MessageDetail);
        if let Some(detail) = &failure.detail
            && let Some(position) = position_in(detail)
        {
            failure.detail = detail.split_once('\n').map(|(_, rest)| rest.into());
            failure.position = Some(position);
        }
        failure
    }
}

/// The extension opens a detail with `line 2, column 11: ` and that line.
fn position_in(detail: &str) -> Option<(usize, usize)> {
    let (line, rest) = detail.strip_prefix("line ")?.split_once(", column ")?;
    Some((line.parse().ok()?, rest.split_once(':')?.0.parse().ok()?))
}

fn log_in(server: &Server) -> Result<Connection> {
    let Server { host, port, dbname, username, no_password } = server;
    let connect = |password: Option<&str>| {
        Connection::login(
            host.as_deref(),
            port.as_deref(),
            None,
            None,
            dbname.as_deref(),
            username.as_deref(),
            password,
        )
        .map_err(|error| Failure::new(error.to_string().trim_end()))
    };
    let terminal = Term::stderr();
    match connect(None) {
        Err(failure) if failure.message.contains("no password supplied") && !no_password && terminal.is_term() => {
            terminal.write_str("Password: ")?;
            connect(Some(&terminal.read_secure_line()?))
        }
        outcome => outcome,
    }
}
