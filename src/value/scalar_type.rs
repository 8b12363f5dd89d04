//! The scalar types and their names in schemas and in RDF.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ScalarType {
    Default,
    Int,
    Float,
    BigFloat,
    String,
    Bool,
    DateTime,
    Geo,
    Password,
    Vector,
}

const XML_SCHEMA_PREFIXES: [&str; 3] = ["xs:", "xsd:", "http://www.w3.org/2001/XMLSchema#"];

impl ScalarType {
    pub const ALL: [ScalarType; 10] = [
        ScalarType::Default,
        ScalarType::Int,
        ScalarType::Float,
        ScalarType::BigFloat,
        ScalarType::String,
        ScalarType::Bool,
        ScalarType::DateTime,
        ScalarType::Geo,
        ScalarType::Password,
        ScalarType::Vector,
    ];

    /// As a schema query prints it.
    pub const fn name(self) -> &'static str {
        match self {
            ScalarType::Default => "default",
            ScalarType::Int => "int",
            ScalarType::Float => "float",
            ScalarType::BigFloat => "bigfloat",
            ScalarType::String => "string",
            ScalarType::Bool => "bool",
            ScalarType::DateTime => "datetime",
            ScalarType::Geo => "geo",
            ScalarType::Password => "password",
            ScalarType::Vector => "float32vector",
        }
    }

    /// Ignores case.
    pub fn from_name(name: &str) -> Option<ScalarType> {
        ScalarType::ALL.into_iter().find(|ty| ty.name().eq_ignore_ascii_case(name))
    }

    /// The type of an RDF literal written with `^^<iri>`.
    pub fn from_datatype(iri: &str) -> Option<ScalarType> {
        if iri == "geo:geojson" {
            return Some(ScalarType::Geo);
        }
        Some(match XML_SCHEMA_PREFIXES.iter().find_map(|prefix| iri.strip_prefix(prefix))? {
            "string" | "normalizedString" | "token" | "language" | "Name" | "NCName" | "NMTOKEN" | "anyURI" => {
                ScalarType::String
            }
            // There is no type for bytes, durations or times of day, so they stay as they are written.
            "base64Binary" | "hexBinary" | "duration" | "dayTimeDuration" | "yearMonthDuration" | "time" | "gDay"
            | "gMonth" | "gMonthDay" => ScalarType::String,
            "int" | "integer" | "long" | "short" | "byte" | "positiveInteger" | "negativeInteger"
            | "nonPositiveInteger" | "nonNegativeInteger" | "unsignedLong" | "unsignedInt" | "unsignedShort"
            | "unsignedByte" => ScalarType::Int,
            "float" | "double" => ScalarType::Float,
            "decimal" => ScalarType::BigFloat,
            "boolean" => ScalarType::Bool,
            "dateTime" | "dateTimeStamp" | "date" | "gYear" | "gYearMonth" => ScalarType::DateTime,
            "password" => ScalarType::Password,
            "[]float32" => ScalarType::Vector,
            _ => return None,
        })
    }

    /// The datatype that an export writes.
    pub const fn datatype(self) -> Option<&'static str> {
        Some(match self {
            ScalarType::Default => return None,
            ScalarType::Int => "xs:int",
            ScalarType::Float => "xs:float",
            ScalarType::BigFloat => "xs:decimal",
            ScalarType::String => "xs:string",
            ScalarType::Bool => "xs:boolean",
            ScalarType::DateTime => "xs:dateTime",
            ScalarType::Geo => "geo:geojson",
            ScalarType::Password => "xs:password",
            ScalarType::Vector => "xs:[]float32",
        })
    }

    /// Whether `orderasc` and `orderdesc` take a predicate of this type.
    pub const fn is_sortable(self) -> bool {
        !matches!(self, ScalarType::Bool | ScalarType::Geo | ScalarType::Password | ScalarType::Vector)
    }

    pub const fn is_text(self) -> bool {
        matches!(self, ScalarType::Default | ScalarType::String)
    }
}

impl fmt::Display for ScalarType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
