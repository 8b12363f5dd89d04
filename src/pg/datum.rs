//! Values on their way into statements and out of them.
//!
//! Parameters are built in Rust's memory and rows are read where they lie, so that nothing piles up in a memory
//! context however many statements one transaction runs.

use std::cell::RefCell;

use pgrx::pg_sys::{self, Datum, Oid};
use pgrx::{FromDatum, varlena};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{Kind, Result};

pub struct Param {
    pub(super) oid: Oid,
    content: Content,
}

enum Content {
    Null,
    Word(i64),
    /// A varlena, in words so that it is aligned.
    Image(Vec<u64>),
}

/// The length word that starts an uncompressed varlena of this size, itself included.
pub fn varlena_header(size: usize) -> [u8; 4] {
    (if cfg!(target_endian = "little") { (size as u32) << 2 } else { size as u32 }).to_ne_bytes()
}

impl Param {
    pub fn int4(number: impl Into<Option<i32>>) -> Param {
        Param { oid: pg_sys::INT4OID, content: number.into().map_or(Content::Null, |it| Content::Word(it.into())) }
    }

    pub fn int8(number: i64) -> Param {
        Param { oid: pg_sys::INT8OID, content: Content::Word(number) }
    }

    pub fn bool(truth: bool) -> Param {
        Param { oid: pg_sys::BOOLOID, content: Content::Word(truth.into()) }
    }

    pub fn text(text: &str) -> Param {
        Param::varlena(pg_sys::TEXTOID, [&[0; 4], text.as_bytes()].concat())
    }

    pub fn bytea(bytes: &[u8]) -> Param {
        Param::varlena(pg_sys::BYTEAOID, [&[0; 4], bytes].concat())
    }

    pub fn int4s(numbers: impl Iterator<Item = i32>) -> Param {
        Param::array(pg_sys::INT4ARRAYOID, pg_sys::INT4OID, numbers, |image, it| image.extend(it.to_ne_bytes()))
    }

    pub fn int8s(numbers: impl Iterator<Item = i64>) -> Param {
        Param::array(pg_sys::INT8ARRAYOID, pg_sys::INT8OID, numbers, |image, it| image.extend(it.to_ne_bytes()))
    }

    pub fn bools(truths: impl Iterator<Item = bool>) -> Param {
        Param::array(pg_sys::BOOLARRAYOID, pg_sys::BOOLOID, truths, |image, truth| image.push(truth.into()))
    }

    pub fn tids(tids: impl Iterator<Item = [u8; 6]>) -> Param {
        Param::array(pg_sys::TIDARRAYOID, pg_sys::TIDOID, tids, |image, tid| image.extend(tid))
    }

    pub fn texts<T: AsRef<str>>(texts: impl Iterator<Item = T>) -> Param {
        Param::array(pg_sys::TEXTARRAYOID, pg_sys::TEXTOID, texts, |image, it| {
            push_varlena(image, it.as_ref().as_bytes())
        })
    }

    pub fn byteas<'a>(byteas: impl Iterator<Item = &'a [u8]>) -> Param {
        Param::array(pg_sys::BYTEAARRAYOID, pg_sys::BYTEAOID, byteas, push_varlena)
    }

    /// As `ArrayType` lays it out: size, dimensions, no null bitmap, element type, length, lower bound, elements.
    fn array<T>(oid: Oid, element: Oid, items: impl Iterator<Item = T>, push: impl Fn(&mut Vec<u8>, T)) -> Param {
        const HEADER: usize = 24;
        const EMPTY_HEADER: usize = 16;
        let (mut image, mut length) = (Vec::with_capacity(HEADER + items.size_hint().0 * 24), 0);
        image.resize(HEADER, 0);
        for item in items {
            push(&mut image, item);
            length += 1;
        }
        let header = [0, u32::from(length > 0), 0, element.to_u32(), length, 1];
        image[..HEADER].copy_from_slice(header.map(u32::to_ne_bytes).as_flattened());
        if length == 0 {
            image.truncate(EMPTY_HEADER);
        }
        Param::varlena(oid, image)
    }

    /// The first four bytes of `image` are left for its size.
    fn varlena(oid: Oid, mut image: Vec<u8>) -> Param {
        let header = varlena_header(image.len());
        image[..4].copy_from_slice(&header);
        image.resize(image.len().next_multiple_of(8), 0);
        Param { oid, content: Content::Image(image.as_chunks().0.iter().copied().map(u64::from_ne_bytes).collect()) }
    }

    /// Valid for as long as the parameter is.
    pub(super) fn datum(&self) -> Option<Datum> {
        match &self.content {
            Content::Null => None,
            Content::Word(word) => Some(Datum::from(*word)),
            Content::Image(words) => Some(Datum::from(words.as_ptr())),
        }
    }

    /// A varlena's size must fit in 30 bits.
    pub(super) fn is_too_large(&self) -> bool {
        matches!(&self.content, Content::Image(words) if size_of_val(&words[..]) >= 1 << 30)
    }
}

fn push_varlena(image: &mut Vec<u8>, bytes: &[u8]) {
    image.extend(varlena_header(bytes.len() + 4));
    image.extend_from_slice(bytes);
    image.resize(image.len().next_multiple_of(4), 0);
}

/// A row of a statement, or the arguments of a call. Each accessor checks the type that it reads.
pub struct Row<'a> {
    types: &'a [Oid],
    datums: &'a [Datum],
    nulls: &'a [bool],
    detoasted: RefCell<Vec<*mut pg_sys::varlena>>,
}

impl<'a> Row<'a> {
    /// # Safety
    /// Each datum that is not null must be a valid one of its type for as long as the row lives.
    pub(super) unsafe fn new(types: &'a [Oid], datums: &'a [Datum], nulls: &'a [bool]) -> Row<'a> {
        Row { types, datums, nulls, detoasted: RefCell::default() }
    }

    pub fn is_null(&self, column: usize) -> bool {
        self.nulls.get(column) != Some(&false)
    }

    #[inline]
    pub(super) fn datum(&self, column: usize, oid: Oid) -> Result<Datum> {
        if self.types.get(column) == Some(&oid) && !self.is_null(column) {
            return Ok(self.datums[column]);
        }
        Err(Kind::Corrupt.error("a table or function in the schema dql is not as pg_dql made it"))
    }

    #[inline]
    pub fn int4(&self, column: usize) -> Result<i32> {
        Ok(self.datum(column, pg_sys::INT4OID)?.value() as i32)
    }

    #[inline]
    pub fn int8(&self, column: usize) -> Result<i64> {
        Ok(self.datum(column, pg_sys::INT8OID)?.value() as i64)
    }

    pub fn oid(&self, column: usize) -> Result<Oid> {
        Ok(Oid::from(self.datum(column, pg_sys::OIDOID)?.value() as u32))
    }

    pub fn bool(&self, column: usize) -> Result<bool> {
        Ok(self.datum(column, pg_sys::BOOLOID)?.value() as u8 != 0)
    }

    pub fn tid(&self, column: usize) -> Result<[u8; 6]> {
        let datum = self.datum(column, pg_sys::TIDOID)?;
        // SAFETY: a tid is a pointer to six bytes.
        Ok(unsafe { datum.cast_mut_ptr::<[u8; 6]>().read() })
    }

    #[inline]
    pub fn bytea(&self, column: usize) -> Result<&[u8]> {
        self.varlena(column, pg_sys::BYTEAOID)
    }

    #[inline]
    pub fn text(&self, column: usize) -> Result<&str> {
        std::str::from_utf8(self.varlena(column, pg_sys::TEXTOID)?)
            .map_err(|_| Kind::InvalidValue.error("text is not UTF-8"))
    }

    #[inline]
    fn varlena(&self, column: usize, oid: Oid) -> Result<&[u8]> {
        let mut pointer = self.datum(column, oid)?.cast_mut_ptr::<pg_sys::varlena>();
        // SAFETY: the type is a varlena. A detoasted copy lives until the row is dropped, and so outlives the slice.
        unsafe {
            if varlena::varatt_is_1b_e(pointer) || varlena::varatt_is_4b_c(pointer) {
                pointer = pg_sys::pg_detoast_datum_packed(pointer);
                self.detoasted.borrow_mut().push(pointer);
            }
            Ok(varlena::varlena_to_byte_slice(pointer))
        }
    }

    /// A hash of the numbers, texts and bytes in the row.
    pub fn fingerprint(&self) -> u64 {
        self.types.iter().enumerate().fold(0, |seed, (column, &oid)| match oid {
            pg_sys::BYTEAOID | pg_sys::TEXTOID => {
                xxh3_64_with_seed(self.varlena(column, oid).unwrap_or_default(), seed)
            }
            pg_sys::INT8OID => xxh3_64_with_seed(&self.int8(column).unwrap_or_default().to_ne_bytes(), seed),
            pg_sys::INT4OID => xxh3_64_with_seed(&self.int4(column).unwrap_or_default().to_ne_bytes(), seed),
            _ => seed,
        })
    }

    pub fn int4s(&self, column: usize) -> Result<Vec<i32>> {
        self.array(column, pg_sys::INT4ARRAYOID)
    }

    pub fn texts(&self, column: usize) -> Result<Vec<String>> {
        self.array(column, pg_sys::TEXTARRAYOID)
    }

    /// The elements that are not null.
    fn array<T>(&self, column: usize, oid: Oid) -> Result<Vec<T>>
    where
        Vec<Option<T>>: FromDatum,
    {
        let datum = self.datum(column, oid)?;
        // SAFETY: the datum is an array, and each caller names the element type that goes with its oid.
        let elements = unsafe { Vec::<Option<T>>::from_datum(datum, false) };
        Ok(elements.into_iter().flatten().flatten().collect())
    }

    /// A jsonb value as JSON text.
    pub fn jsonb(&self, column: usize) -> Result<String> {
        let pointer = self.datum(column, pg_sys::JSONBOID)?.cast_mut_ptr::<pg_sys::varlena>();
        // SAFETY: once detoasted with a full header the datum is a `Jsonb`, and its text is a palloc'd C string.
        unsafe {
            let jsonb = pg_sys::pg_detoast_datum(pointer);
            self.detoasted.borrow_mut().extend((jsonb != pointer).then_some(jsonb));
            let root = &raw mut (*jsonb.cast::<pg_sys::Jsonb>()).root;
            let text = pg_sys::JsonbToCString(std::ptr::null_mut(), root, varlena::varsize(jsonb) as i32);
            let json = std::ffi::CStr::from_ptr(text).to_string_lossy().into_owned();
            pg_sys::pfree(text.cast());
            Ok(json)
        }
    }
}

impl Drop for Row<'_> {
    #[inline]
    fn drop(&mut self) {
        // After an error, PostgreSQL frees them along with their context.
        for &copy in self.detoasted.get_mut().iter().filter(|_| !std::thread::panicking()) {
            // SAFETY: detoasting palloc'd it, and no slice of it outlives the row.
            unsafe { pg_sys::pfree(copy.cast()) };
        }
    }
}
