//! Writes jsonb in its stored form, which `utils/jsonb.h` describes and pg_upgrade keeps from changing.
//!
//! A container is a header, one entry for each key and value, and then their bytes, keys first and in order. So the
//! members of an open container are kept in the order in which they came, and are laid out when it is closed.

use std::ops::Range;

use super::numeric::write_numeric;
use crate::error::Result;
use crate::limits::Limit;
use crate::reply::Sink;
use crate::value::Value;

const OBJECT: u32 = 0x2000_0000;
const ARRAY: u32 = 0x4000_0000;
/// A scalar by itself is stored as an array of one, with this flag.
const LONE_SCALAR: u32 = 0x1000_0000;

const STRING: u32 = 0x0000_0000;
const NUMERIC: u32 = 0x1000_0000;
const FALSE: u32 = 0x2000_0000;
const TRUE: u32 = 0x3000_0000;
const NULL: u32 = 0x4000_0000;
const CONTAINER: u32 = 0x5000_0000;

/// Every so many entries, one holds where its bytes end rather than how many they are.
const OFFSET_STRIDE: usize = 32;
const HAS_OFFSET: u32 = 0x8000_0000;
const LARGEST: usize = 0x0fff_ffff;

#[derive(Default)]
pub struct JsonbSink {
    /// The keys and values of all open containers.
    bytes: Vec<u8>,
    members: Vec<Member>,
    open: Vec<Open>,
    /// Where the key of the member being written begins.
    key_start: Option<usize>,
    scratch: Vec<u8>,
}

/// Its key lies from `start` to `value_start` in the sink's bytes, and its value from there to `end`.
#[derive(Clone, Copy)]
struct Member {
    start: u32,
    value_start: u32,
    end: u32,
    kind: u32,
}

impl Member {
    fn key(&self) -> Range<usize> {
        self.start as usize..self.value_start as usize
    }

    fn value(&self) -> Range<usize> {
        self.value_start as usize..self.end as usize
    }
}

struct Open {
    start: usize,
    value_start: usize,
    first_member: usize,
    kind: u32,
}

impl JsonbSink {
    /// The content of a datum that is just this value.
    pub fn of_value(value: &Value) -> Result<Vec<u8>> {
        let mut sink = JsonbSink::default();
        if !matches!(value, Value::Geo(_) | Value::Vector(_)) {
            sink.open(ARRAY | LONE_SCALAR);
        }
        sink.value(value);
        sink.close();
        sink.finish()
    }

    /// The content of the datum.
    pub fn finish(self) -> Result<Vec<u8>> {
        if self.bytes.len() > LARGEST { Err(Limit::ReplySize.exceeded()) } else { Ok(self.bytes) }
    }

    /// Gives each member of a finished array of objects as a datum's content of its own.
    pub fn each_member(self, emit: &mut dyn FnMut(&[u8])) -> Result<()> {
        let array = self.finish()?;
        let mut words = array.as_chunks().0.iter().map(|word| u32::from_ne_bytes(*word));
        let count = words.next().unwrap_or(0) as usize & LARGEST;
        let (members, mut start) = (&array[array.len().min(4 + 4 * count)..], 0);
        for entry in words.take(count) {
            let end = (entry as usize & LARGEST) + if entry & HAS_OFFSET == 0 { start } else { 0 };
            emit(&members[start.next_multiple_of(4)..end]);
            start = end;
        }
        Ok(())
    }

    #[inline]
    fn scalar(&mut self, kind: u32, write: impl FnOnce(&mut Vec<u8>)) {
        let value_start = self.bytes.len();
        write(&mut self.bytes);
        let start = self.key_start.take().unwrap_or(value_start);
        self.members.push(Member {
            start: start as u32,
            value_start: value_start as u32,
            end: self.bytes.len() as u32,
            kind,
        });
    }

    #[inline]
    fn open(&mut self, kind: u32) {
        let value_start = self.bytes.len();
        self.open.push(Open {
            start: self.key_start.take().unwrap_or(value_start),
            value_start,
            first_member: self.members.len(),
            kind,
        });
    }

    /// Sorts an object's members as jsonb does, shorter keys first. Of equal keys the last one counts.
    fn sort_keys(&mut self, first: usize) {
        let bytes = &self.bytes;
        let order = |member: &Member| (member.key().len(), &bytes[member.key()]);
        if self.members[first..].is_sorted_by(|a, b| order(a) < order(b)) {
            return;
        }
        self.members[first..].sort_by(|a, b| order(a).cmp(&order(b)));
        let mut kept = first;
        for position in first..self.members.len() {
            if self.members.get(position + 1).is_none_or(|next| order(next) != order(&self.members[position])) {
                self.members[kept] = self.members[position];
                kept += 1;
            }
        }
        self.members.truncate(kept);
    }
}

impl Sink for JsonbSink {
    fn open_object(&mut self) {
        self.open(OBJECT);
    }

    fn open_array(&mut self) {
        self.open(ARRAY);
    }

    #[inline]
    fn key(&mut self, parts: &[&str]) {
        self.key_start = Some(self.bytes.len());
        parts.iter().for_each(|part| self.bytes.extend_from_slice(part.as_bytes()));
    }

    fn is_empty(&self) -> bool {
        self.open.last().is_none_or(|open| open.first_member == self.members.len())
    }

    fn close(&mut self) {
        let Some(open) = self.open.pop() else { return };
        if open.kind == OBJECT {
            self.sort_keys(open.first_member);
        }
        let (members, out) = (&self.members[open.first_member..], &mut self.scratch);
        let keyed = if open.kind == OBJECT { members } else { &[] };
        let data_start = 4 * (1 + keyed.len() + members.len());
        out.clear();
        out.extend((members.len() as u32 | open.kind).to_ne_bytes());
        out.resize(data_start, 0);

        let parts = keyed.iter().map(|it| (STRING, it.key())).chain(members.iter().map(|it| (it.kind, it.value())));
        parts.enumerate().for_each(|(position, (kind, range))| {
            let before = out.len();
            if kind == NUMERIC || kind == CONTAINER {
                out.resize(before.next_multiple_of(4), 0);
            }
            out.extend_from_slice(&self.bytes[range]);
            let extent = if position % OFFSET_STRIDE == 0 {
                (out.len() - data_start) as u32 | HAS_OFFSET
            } else {
                (out.len() - before) as u32
            };
            out[4 + 4 * position..][..4].copy_from_slice(&(kind | extent).to_ne_bytes());
        });

        self.bytes.truncate(open.value_start);
        self.bytes.extend_from_slice(out);
        self.members.truncate(open.first_member);
        self.members.push(Member {
            start: open.start as u32,
            value_start: open.value_start as u32,
            end: self.bytes.len() as u32,
            kind: CONTAINER,
        });
    }

    fn discard(&mut self) {
        if let Some(open) = self.open.pop() {
            self.bytes.truncate(open.start);
        }
    }

    #[inline]
    fn string(&mut self, text: &str) {
        self.scalar(STRING, |bytes| bytes.extend_from_slice(text.as_bytes()));
    }

    fn number(&mut self, text: &str) {
        self.scalar(NUMERIC, |bytes| write_numeric(text, bytes));
    }

    fn bool(&mut self, truth: bool) {
        self.scalar(if truth { TRUE } else { FALSE }, |_| {});
    }

    fn null(&mut self) {
        self.scalar(NULL, |_| {});
    }

    fn size(&self) -> usize {
        self.bytes.len() + 4 * self.members.len()
    }
}
