//! Builds the declarations of a schema text.

use super::declaration::{Declarations, PredicateDeclaration, TokenizerDeclaration, TypeDeclaration};
use super::function::option;
use super::parser::{Cursor, Part, Rule};
use super::text::{name, unknown};
use crate::error::{Kind, Result};
use crate::limits::{Limit, checkpoint};
use crate::value::ScalarType;

const DIRECTIVES: [&str; 7] = ["index", "reverse", "count", "lang", "upsert", "unique", "noconflict"];

/// Parses predicates and types. Whether they make sense is for the schema to say.
pub fn parse_schema(text: &str) -> Result<Declarations> {
    Limit::RequestSize.check(text.len())?;
    let mut declarations = Declarations::default();
    for definition in Cursor::new(text, 0).finish(Rule::schema_text)? {
        checkpoint()?;
        match definition.rule() {
            Rule::type_definition => declarations.types.push(node_type(&definition)?),
            _ => declarations.predicates.push(predicate(&definition)?),
        }
    }
    Ok(declarations)
}

fn node_type(definition: &Part) -> Result<TypeDeclaration> {
    let mut parts = definition.parts();
    let title = name(&parts.required()?)?;
    let fields = parts.filter(|part| part.rule() == Rule::name).map(|field| name(&field)).collect::<Result<_>>()?;
    Ok(TypeDeclaration { name: title, fields })
}

fn predicate(definition: &Part) -> Result<PredicateDeclaration> {
    let mut parts = definition.parts();
    let (title, written_type) = (name(&parts.required()?)?, parts.required()?);
    let list = written_type.rule() == Rule::list_type;
    let scalar_type = scalar_type(&if list { written_type.first()? } else { written_type })?;
    let mut declaration = PredicateDeclaration { name: title, scalar_type, list, ..PredicateDeclaration::default() };
    parts.try_for_each(|setting| add_setting(&mut declaration, &setting))?;
    Ok(declaration)
}

fn scalar_type(written: &Part) -> Result<Option<ScalarType>> {
    match written.text().to_ascii_lowercase().as_str() {
        "uid" => Ok(None),
        other => ScalarType::from_name(other).map(Some).ok_or_else(|| {
            let known = ScalarType::ALL.iter().map(|known| known.name()).chain(["uid"]);
            unknown(Kind::UndefinedName, "type", written.text(), known).at(written.span())
        }),
    }
}

fn add_setting(declaration: &mut PredicateDeclaration, setting: &Part) -> Result<()> {
    let mut parts = setting.parts();
    let directive = parts.required()?.text();
    let tokenizers = parts.build(tokenizer)?;
    let flag = match directive {
        "index" if tokenizers.is_empty() => {
            return Err(setting.error("@index needs a tokenizer").hint("Name one in brackets, as in @index(exact)."));
        }
        "index" => {
            declaration.tokenizers.extend(tokenizers);
            return Ok(());
        }
        "reverse" => &mut declaration.reverse,
        "count" => &mut declaration.count,
        "lang" => &mut declaration.lang,
        "upsert" => &mut declaration.upsert,
        "unique" => &mut declaration.unique,
        "noconflict" => &mut declaration.no_conflict,
        _ => return Err(unknown(Kind::Syntax, "directive", directive, DIRECTIVES).at(setting.span())),
    };
    *flag = true;
    if tokenizers.is_empty() { Ok(()) } else { Err(setting.error(format!("@{directive} takes no arguments"))) }
}

fn tokenizer(tokenizer: &Part) -> Result<TokenizerDeclaration> {
    let mut parts = tokenizer.parts();
    let title = name(&parts.required()?)?;
    let options = parts.build(|part| option(part).map(|(key, value)| (key.text, value.text)))?;
    Ok(TokenizerDeclaration { name: title, options })
}
