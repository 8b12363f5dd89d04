//! Where a reply is written to, in the order in which it is shaped.

use compact_str::ToCompactString;
use serde_json::Value as Json;

use crate::value::Value;

/// In an object, each value follows a call of [`Sink::key`].
pub trait Sink {
    fn open_object(&mut self);

    fn open_array(&mut self);

    /// The key is its parts, joined.
    fn key(&mut self, parts: &[&str]);

    /// Whether the innermost open object or array has nothing in it.
    fn is_empty(&self) -> bool;

    fn close(&mut self);

    /// Takes back the innermost open object or array, which is empty, and its key.
    fn discard(&mut self);

    fn string(&mut self, text: &str);

    /// `text` is a JSON number.
    fn number(&mut self, text: &str);

    fn bool(&mut self, truth: bool);

    fn null(&mut self);

    /// Bytes so far.
    fn size(&self) -> usize;

    fn int(&mut self, number: i64) {
        self.number(itoa::Buffer::new().format(number));
    }

    /// Says whether there was anything to keep.
    fn close_unless_empty(&mut self) -> bool {
        let keep = !self.is_empty();
        if keep {
            self.close()
        } else {
            self.discard()
        }
        keep
    }

    fn value(&mut self, value: &Value) {
        match value {
            Value::Default(text) | Value::String(text) => self.string(text),
            Value::Int(number) => self.int(*number),
            Value::Float(_) | Value::BigFloat(_) => self.number(&value.to_compact_string()),
            Value::Bool(truth) => self.bool(*truth),
            Value::DateTime(instant) => self.string(&instant.to_text()),
            Value::Geo(_) | Value::Vector(_) => {
                self.json(&serde_json::from_str(&value.to_string()).unwrap_or_default())
            }
            Value::Password(_) => self.null(),
        }
    }

    fn json(&mut self, json: &Json) {
        match json {
            Json::Null => self.null(),
            Json::Bool(truth) => self.bool(*truth),
            Json::Number(number) => self.number(number.as_str()),
            Json::String(text) => self.string(text),
            Json::Array(members) => {
                self.open_array();
                members.iter().for_each(|member| self.json(member));
                self.close();
            }
            Json::Object(members) => {
                self.open_object();
                for (key, member) in members {
                    self.key(&[key]);
                    self.json(member);
                }
                self.close();
            }
        }
    }
}
