//! `dql.tokenizer`: SQL functions as custom tokenizers. They are stored by name, so a dump restores them anywhere.

use std::ffi::CString;

use pgrx::pg_sys::{self, Datum, Oid};
use pgrx::{FromDatum, PgMemoryContexts};

use crate::error::{Kind, Result};
use crate::graph::Lists;
use crate::index::Tokenizer;
use crate::limits::checkpoint;
use crate::pg::datum::Param;
use crate::pg::session::Session;
use crate::pg::spi::Statement;
use crate::store::Catalog;
use crate::value::{ScalarType, Value};
use crate::write::with_schema_locked;

static BY_NAME: Statement =
    Statement::new(c"SELECT function, type, to_regprocedure(function)::oid FROM dql.tokenizer WHERE name = $1");
static ADD: Statement = Statement::new(c"INSERT INTO dql.tokenizer VALUES ($1, $2, $3)");
static REMOVE: Statement = Statement::new(c"DELETE FROM dql.tokenizer WHERE name = $1");
static DESCRIBE: Statement = Statement::new(
    c"SELECT oid::regprocedure::text, coalesce(proargtypes[0], 0::oid), has_function_privilege(oid, 'EXECUTE'),
          CASE WHEN provolatile <> 'i' THEN 'is not IMMUTABLE'
               WHEN prokind <> 'f' OR proretset OR prorettype <> 'text[]'::regtype THEN 'does not return text[]'
               WHEN pronargs <> 1 THEN 'does not take one argument'
               WHEN pronamespace = pg_my_temp_schema() OR pg_is_other_temp_schema(pronamespace) THEN 'is temporary'
               ELSE '' END
      FROM pg_proc WHERE oid = $1::oid",
);

const ARGUMENT_TYPES: [(Oid, ScalarType); 6] = [
    (pg_sys::TEXTOID, ScalarType::String),
    (pg_sys::INT8OID, ScalarType::Int),
    (pg_sys::FLOAT8OID, ScalarType::Float),
    (pg_sys::NUMERICOID, ScalarType::BigFloat),
    (pg_sys::BOOLOID, ScalarType::Bool),
    (pg_sys::TIMESTAMPTZOID, ScalarType::DateTime),
];

/// A function that is fit to be a tokenizer, and that the caller may run.
struct Function {
    oid: Oid,
    name: String,
    argument: Oid,
    scalar_type: ScalarType,
}

impl Function {
    fn describe(session: &Session, oid: Oid) -> Result<Function> {
        let row = session.read_one(&DESCRIBE, &[Param::int8(oid.to_u32().into())], |row| {
            Ok((row.text(0)?.to_owned(), row.oid(1)?, row.bool(2)?, row.text(3)?.to_owned()))
        })?;
        let (name, argument, is_allowed, fault) =
            row.ok_or_else(|| Kind::UndefinedFunction.error("there is no such function"))?;
        if !is_allowed {
            return Err(Kind::Privilege.error(format!("permission denied for the tokenizer's function {name}")));
        }
        match ARGUMENT_TYPES.iter().find(|(known, _)| *known == argument) {
            Some(&(_, scalar_type)) if fault.is_empty() => Ok(Function { oid, name, argument, scalar_type }),
            _ => Err(Kind::TypeMismatch
                .error(format!("{name} cannot be a tokenizer: it {}", if fault.is_empty() { "takes another type" } else { &fault }))
                .hint("It must be IMMUTABLE, take one text, bigint, float8, numeric, boolean or timestamptz, and return text[].")),
        }
    }

    /// A null result has no tokens, and null elements are skipped.
    fn tokenize(&self, values: &[&Value]) -> Result<Lists<Vec<u8>>> {
        let mut tokens = Lists::with_capacity(values.len());
        let (mut lasting, mut fleeting) = (PgMemoryContexts::new("dql tokenizer"), PgMemoryContexts::new("dql tokens"));
        let (mut info, mut input, mut io_parameter) = (pg_sys::FmgrInfo::default(), Oid::INVALID, Oid::INVALID);
        // SAFETY: the function and the type exist, and what fmgr keeps of them lies in a context that outlives its use.
        unsafe {
            lasting.switch_to(|_| pg_sys::fmgr_info(self.oid, &raw mut info));
            pg_sys::getTypeInputInfo(self.argument, &raw mut input, &raw mut io_parameter);
        }
        for (position, value) in values.iter().enumerate() {
            checkpoint()?;
            let text = CString::new(value.to_string()).unwrap_or_default();
            // SAFETY: the argument is made by its type's input function, and the result is a text[] as `describe` saw.
            // Its elements are copied out before their context is reset.
            let own = unsafe {
                let own = fleeting.switch_to(|_| {
                    let argument = pg_sys::OidInputFunctionCall(input, text.as_ptr().cast_mut(), io_parameter, -1);
                    call_with_one(&raw mut info, argument)
                        .and_then(|array| Vec::<Option<String>>::from_datum(array, false))
                });
                fleeting.reset();
                own
            };
            tokens.items.extend(own.into_iter().flatten().flatten().map(String::into_bytes));
            tokens.close_until(position + 1);
        }
        Ok(tokens)
    }
}

/// Unlike `FunctionCall1Coll`, it lets the function return null.
///
/// # Safety
/// The function must take one argument, of the datum's type.
unsafe fn call_with_one(function: *mut pg_sys::FmgrInfo, argument: Datum) -> Option<Datum> {
    // SAFETY: the call's record is zeroed, with room for one argument. The boundary turns an error into an unwind.
    unsafe {
        let size = size_of::<pg_sys::FunctionCallInfoBaseData>() + size_of::<pg_sys::NullableDatum>();
        let call = pg_sys::palloc0(size).cast::<pg_sys::FunctionCallInfoBaseData>();
        ((*call).flinfo, (*call).nargs, (*call).fncollation) = (function, 1, pg_sys::DEFAULT_COLLATION_OID);
        (*call).args.as_mut_ptr().write(pg_sys::NullableDatum { value: argument, isnull: false });
        let address = (*function).fn_addr?;
        let result = pg_sys::ffi::pg_guard_ffi_boundary(|| address(call));
        (!(*call).isnull).then_some(result)
    }
}

struct Stored {
    function: String,
    scalar_type: Option<ScalarType>,
    /// `None` once the function has been dropped or renamed.
    oid: Option<Oid>,
}

fn find(session: &Session, name: &str) -> Result<Option<Stored>> {
    session.read_one(&BY_NAME, &[Param::text(name)], |row| {
        Ok(Stored {
            function: row.text(0)?.to_owned(),
            scalar_type: ScalarType::from_name(row.text(1)?),
            oid: row.oid(2).ok(),
        })
    })
}

pub fn scalar_type(session: &Session, name: &str) -> Result<Option<ScalarType>> {
    Ok(find(session, name)?.and_then(|stored| stored.scalar_type))
}

pub fn tokenize(session: &Session, name: &str, values: &[&Value]) -> Result<Lists<Vec<u8>>> {
    match find(session, name)? {
        Some(Stored { oid: Some(oid), .. }) => Function::describe(session, oid)?.tokenize(values),
        Some(Stored { function, .. }) => Err(Kind::UndefinedFunction
            .error(format!("the function {function} of the tokenizer \"{name}\" does not exist"))
            .hint("Create it again, or take the tokenizer out of the predicate's @index.")),
        None => Err(Kind::UndefinedName.error(format!("no custom tokenizer is named \"{name}\""))),
    }
}

pub fn add(session: &Session, name: &str, function: Oid) -> Result<()> {
    let is_word = name.len() <= 63
        && name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_word {
        return Err(Kind::InvalidArgument
            .error("a tokenizer's name is a letter and up to 62 more letters, digits or underscores"));
    }
    if Tokenizer::from_declaration(name, &[])?.is_some() {
        return Err(Kind::DuplicateName.error(format!("\"{name}\" is a built-in tokenizer")));
    }
    with_schema_locked(session, &mut || {
        let function = Function::describe(session, function)?;
        match find(session, name)? {
            None => session.write(&ADD, &[name, &function.name, function.scalar_type.name()].map(Param::text)),
            Some(Stored { function: known, .. }) if known == function.name => Ok(()),
            Some(Stored { function: known, .. }) => {
                Err(Kind::DuplicateName.error(format!("the tokenizer \"{name}\" exists, with the function {known}")))
            }
        }
    })
}

pub fn remove(session: &Session, name: &str) -> Result<()> {
    with_schema_locked(session, &mut || {
        let custom = Tokenizer::Custom(name.into());
        match session.predicates(None)?.iter().find(|it| it.indexes.iter().any(|index| index.tokenizer == custom)) {
            None => session.write(&REMOVE, &[Param::text(name)]),
            Some(user) => Err(Kind::Misuse
                .error(format!("the tokenizer \"{name}\" is used by an index of \"{}\"", user.name))
                .hint("Declare the predicate without it first.")),
        }
    })
}
