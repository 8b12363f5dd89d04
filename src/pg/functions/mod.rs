//! The SQL functions.

mod transfer;
pub mod view;

use std::rc::Rc;

use pgrx::pg_sys;
use serde_json::Value as Json;

use super::call::{Call, Output, sql_functions};
use super::jsonb::JsonbSink;
use super::own_statement::OwnStatement;
use super::session::{Session, Snapshot};
use super::{background, report, settings, tables};
use crate::error::{Kind, Result};
use crate::limits::Limit;
use crate::plan::parameters::Arguments;
use crate::reply::{Sink, TextSink};
use crate::request::{self, Parsed, Remarks, locate};
use crate::{syntax, uid, write};

sql_functions! {
    fn dql(call, TEXTOID, JSONBOID) {
        with_request(call, |request| request.answer(Snapshot::New, JsonbSink::default())?.finish().map(Output::Varlena))
    }

    fn dql_query(call, TEXTOID, JSONBOID) {
        with_request(call, |request| {
            if request.parsed.writes() {
                return Err(Kind::Misuse.error("dql_query only reads").hint("Use dql() for a mutation."));
            }
            request.answer(Snapshot::OfStatement, JsonbSink::default())?.finish().map(Output::Varlena)
        })
    }

    fn dql_json(call, TEXTOID, JSONBOID) {
        with_request(call, |request| Ok(Output::Varlena(request.answer(Snapshot::New, TextSink::default())?.into_text().into())))
    }

    fn dql_rows(call, TEXTOID, JSONBOID) {
        with_request(call, |Request { parsed, arguments, .. }| {
            let mut sink = JsonbSink::default();
            tell(Session::with(Snapshot::OfStatement, |it| request::rows(it, &parsed, &arguments, settings::current(), &mut sink))?);
            call.rows(pg_sys::JSONBOID, |emit| sink.each_member(emit))
        })
    }

    fn dql_explain(call, TEXTOID, JSONBOID) {
        with_request(call, |Request { parsed, arguments, source }| {
            call.lines(Session::with(Snapshot::New, |it| request::explain(it, &parsed, source, &arguments, settings::current()))?)
        })
    }

    fn dql_mutate(call, JSONBOID) {
        let json = call.arguments.jsonb(0)?;
        let (write, source) = syntax::parse_json_mutation(&json)?;
        let arguments = if source.is_empty() { Arguments::new() } else { arguments_within(&json)? };
        let request = Request { parsed: Rc::new(Parsed::of_write(write)), arguments, source: &source };
        request.answer(Snapshot::New, JsonbSink::default()).map_err(|error| locate(error, &source))?.finish().map(Output::Varlena)
    }

    fn dql_check_password(call, INT4OID, INT8OID, TEXTOID) {
        if !OwnStatement::is_running() {
            return Err(Kind::Privilege.error("only pg_dql may call dql.check_password").hint("Use checkpwd in a query."));
        }
        let (predicate, subject, guess) = (call.arguments.int4(0)?, call.arguments.int8(1)?, call.arguments.text(2)?);
        Session::with(Snapshot::OfStatement, |it| tables::passwords::verify(it, predicate, subject, guess)).map(Output::Bool)
    }

    fn dql_alter(call, TEXTOID) {
        let text = call.arguments.text(0)?;
        change(|session| write::alter(session, text)).map_err(|error| locate(error, text))
    }

    fn dql_drop_predicate(call, TEXTOID) {
        change(|session| write::drop_predicate(session, call.arguments.text(0)?))
    }

    fn dql_drop_type(call, TEXTOID) {
        change(|session| write::drop_type(session, call.arguments.text(0)?))
    }

    fn dql_drop_data(_) {
        change(|session| write::drop_data(session))
    }

    fn dql_drop_all(_) {
        change(|session| write::drop_all(session))
    }

    fn dql_add_tokenizer(call, TEXTOID, OIDOID) {
        change(|session| tables::tokenizers::add(session, call.arguments.text(0)?, call.arguments.oid(1)?))
    }

    fn dql_drop_tokenizer(call, TEXTOID) {
        change(|session| tables::tokenizers::remove(session, call.arguments.text(0)?))
    }

    fn dql_check(call) {
        call.lines(Session::with(Snapshot::New, |session| session.on_one_state(|| write::check(session)))?)
    }

    fn dql_compact(_) {
        change(background::compact)
    }

    fn dql_rebuild(_) {
        change(|session| write::rebuild(session))
    }

    fn dql_uid_number(call, TEXTOID) {
        Ok(Output::Int8(uid::storable(uid::parse(call.arguments.text(0)?)?)? as i64))
    }

    fn dql_uid_text(call, INT8OID) {
        Ok(Output::Varlena(uid::format(uid_of_number(call.arguments.int8(0)?)?).as_bytes().to_vec()))
    }
}

fn uid_of_number(number: i64) -> Result<crate::Uid> {
    uid::storable(number.try_into().map_err(|_| Kind::OutOfRange.error(format!("the uid {number} is negative")))?)
}

struct Request<'a> {
    parsed: Rc<Parsed>,
    arguments: Arguments,
    source: &'a str,
}

impl Request<'_> {
    fn answer<S: Sink>(self, snapshot: Snapshot, mut sink: S) -> Result<S> {
        let answer =
            |session: &Session| request::answer(session, &self.parsed, &self.arguments, settings::current(), &mut sink);
        tell(Session::with(snapshot, answer)?);
        Ok(sink)
    }
}

/// For the functions that take `request text, vars jsonb`. A null request gives null, and null vars are none.
fn with_request(call: &Call, work: impl FnOnce(Request) -> Result<Output>) -> Result<Output> {
    if call.arguments.is_null(0) {
        return Ok(Output::Null);
    }
    let source = call.arguments.text(0)?;
    let arguments =
        if call.arguments.is_null(1) { Arguments::new() } else { arguments(parse_json(&call.arguments.jsonb(1)?)?)? };
    Parsed::of_text(source)
        .and_then(|parsed| work(Request { parsed, arguments, source }))
        .map_err(|error| locate(error, source))
}

fn parse_json(json: &str) -> Result<Json> {
    Limit::RequestSize.check(json.len())?;
    // jsonb is well formed, so only its depth can be at fault.
    serde_json::from_str(json).map_err(|_| Kind::TooDeep.error("the variables are nested too deeply"))
}

fn arguments(vars: Json) -> Result<Arguments> {
    match vars {
        Json::Object(arguments) => Ok(arguments),
        Json::Null => Ok(Arguments::new()),
        _ => Err(Kind::InvalidArgument
            .error("the variables must be a JSON object")
            .hint("For example: '{\"name\": \"Io\"}'")),
    }
}

/// A JSON upsert carries the variables of its query beside it.
fn arguments_within(request: &str) -> Result<Arguments> {
    let mut request = parse_json(request)?;
    arguments(
        ["variables", "vars"].into_iter().find_map(|key| request.get_mut(key).map(Json::take)).unwrap_or_default(),
    )
}

fn change(work: impl FnOnce(&Session) -> Result<()>) -> Result<Output> {
    Session::with(Snapshot::New, work).map(|()| Output::Void)
}

fn tell(remarks: Remarks) {
    if remarks.capped {
        report::notice(
            "a sorted result was cut at the default of 1000 nodes",
            "Give first: N to choose how many, or first: 0 for all.",
        );
    }
}
