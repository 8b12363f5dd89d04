//! Instants that remember their zone offset, and their text.

use std::fmt;
use std::ops::RangeInclusive;

use compact_str::CompactString;
use time::{Date, Month, Time, UtcDateTime};

use super::ScalarType;
use super::parse::{invalid, invalid_because};
use crate::error::Result;

/// An instant whose local year is from 0000 to 9999, on the Gregorian calendar throughout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DateTime {
    /// Since 1970-01-01T00:00:00Z.
    pub seconds: i64,
    pub nanos: u32,
    pub offset_minutes: i16,
}

const NANOS_PER_SECOND: u32 = 1_000_000_000;
const FRACTION_DIGITS: usize = 9;
const MINUTES_PER_DAY: u16 = 24 * 60;
/// From 0000-01-01T00:00:00 to 9999-12-31T23:59:59.
const LOCAL_SECONDS: RangeInclusive<i64> = -62_167_219_200..=253_402_300_799;

impl DateTime {
    /// `None` if a part is out of range.
    #[inline]
    pub fn new(seconds: i64, nanos: u32, offset_minutes: i16) -> Option<DateTime> {
        let at = DateTime { seconds, nanos, offset_minutes };
        let valid = nanos < NANOS_PER_SECOND
            && offset_minutes.unsigned_abs() < MINUTES_PER_DAY
            && LOCAL_SECONDS.contains(&at.local_seconds());
        valid.then_some(at)
    }

    /// Reads RFC 3339 with or without its zone, a date, a month or a year, Go's `2006-01-02 15:04:05 -0700 MST`, and
    /// XML Schema's dates with a zone. Without a zone the time is in UTC.
    pub fn parse(text: &str) -> Result<DateTime> {
        let written = Written::read(text).or_else(|| Written::read_zoned_date(text)).ok_or_else(|| {
            invalid(text, ScalarType::DateTime)
                .hint("Write it as 2006-01-02T15:04:05+07:00, or as a date, a month or a year, such as 2006-01-02.")
        })?;
        written.resolve().map_err(|fault| invalid_because(text, ScalarType::DateTime, fault))
    }

    /// For text that may be anything. It leaves out dates with a zone, since `1030-11:30` is seldom a year.
    pub(super) fn recognize(text: &str) -> Option<DateTime> {
        Written::read(text)?.resolve().ok()
    }

    pub fn from_unix_seconds(seconds: f64) -> Option<DateTime> {
        let whole = seconds.floor();
        let nanos = ((seconds - whole) * f64::from(NANOS_PER_SECOND)) as u32;
        DateTime::new(super::number::truncate(whole)?, nanos.min(NANOS_PER_SECOND - 1), 0)
    }

    pub fn unix_seconds(&self) -> f64 {
        self.seconds as f64 + f64::from(self.nanos) / f64::from(NANOS_PER_SECOND)
    }

    /// What datetimes are compared by.
    #[inline]
    pub fn instant(&self) -> (i64, u32) {
        (self.seconds, self.nanos)
    }

    /// RFC 3339, with no zeros at the end of the fraction.
    pub fn to_text(&self) -> CompactString {
        let local = UtcDateTime::from_unix_timestamp(self.local_seconds()).unwrap_or(UtcDateTime::MAX);
        let (year, month, day) = local.to_calendar_date();
        let (hour, minute, second) = local.as_hms();
        let mut head = *b"0000-00-00T00:00:00";
        fill_digits(&mut head[..4], year.unsigned_abs());
        for (start, part) in [(5, month.into()), (8, day), (11, hour), (14, minute), (17, second)] {
            fill_digits(&mut head[start..start + 2], u32::from(part));
        }
        let mut text = CompactString::new(ascii(&head));
        if self.nanos != 0 {
            let mut fraction = *b".000000000";
            fill_digits(&mut fraction[1..], self.nanos);
            text.push_str(ascii(&fraction).trim_end_matches('0'));
        }
        if self.offset_minutes == 0 {
            text.push('Z');
        } else {
            let mut zone = if self.offset_minutes < 0 { *b"-00:00" } else { *b"+00:00" };
            let minutes = u32::from(self.offset_minutes.unsigned_abs());
            fill_digits(&mut zone[1..3], minutes / 60);
            fill_digits(&mut zone[4..], minutes % 60);
            text.push_str(ascii(&zone));
        }
        text
    }

    #[inline]
    fn local_seconds(&self) -> i64 {
        self.seconds.saturating_add(i64::from(self.offset_minutes) * 60)
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_text())
    }
}

fn fill_digits(field: &mut [u8], mut number: u32) {
    for digit in field.iter_mut().rev() {
        *digit = b'0' + (number % 10) as u8;
        number /= 10;
    }
}

fn ascii(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap_or_default()
}

/// The parts of a text that has the shape of a datetime, which need not exist.
#[derive(Default)]
struct Written {
    year: i32,
    month: u8,
    day: u8,
    clock: [u8; 3],
    nanos: u32,
    zone: Zone,
}

#[derive(Default)]
struct Zone {
    west: bool,
    hours: u8,
    minutes: u8,
}

impl Written {
    fn read(text: &str) -> Option<Written> {
        let mut rest = Scanner(text);
        let mut written = rest.date()?;
        if rest.eat("T") {
            (written.clock, written.nanos) = rest.clock()?;
            if !rest.0.is_empty() {
                written.zone = rest.zone(":")?;
            }
        } else if rest.eat(" ") {
            (written.clock, written.nanos) = rest.clock()?;
            rest.expect(" ")?;
            written.zone = rest.zone("")?;
            rest.zone_name()?;
        }
        rest.0.is_empty().then_some(written)
    }

    fn read_zoned_date(text: &str) -> Option<Written> {
        let zone_length = if text.ends_with('Z') { "Z".len() } else { "+00:00".len() };
        let (date, zone) = text.split_at_checked(text.len().checked_sub(zone_length)?)?;
        let (mut date, mut zone) = (Scanner(date), Scanner(zone));
        let written = Written { zone: zone.zone(":")?, ..date.date()? };
        (date.0.is_empty() && zone.0.is_empty()).then_some(written)
    }

    fn resolve(self) -> Result<DateTime, &'static str> {
        let Written { year, month, day, clock: [hour, minute, second], nanos, zone } = self;
        let month = Month::try_from(month).map_err(|_| "there is no such month")?;
        let date = Date::from_calendar_date(year, month, day).map_err(|_| "there is no such day in that month")?;
        let time = Time::from_hms(hour, minute, second).map_err(|_| "there is no such time of day")?;
        let offset = (i16::from(zone.hours) * 60 + i16::from(zone.minutes)) * if zone.west { -1 } else { 1 };
        let seconds = UtcDateTime::new(date, time).unix_timestamp() - i64::from(offset) * 60;
        DateTime::new(seconds, nanos, offset).filter(|_| zone.minutes < 60).ok_or("there is no such zone offset")
    }
}

/// The text that is still to be read.
struct Scanner<'a>(&'a str);

impl Scanner<'_> {
    /// A whole date, or a year or a month that ends the text.
    fn date(&mut self) -> Option<Written> {
        let year = i32::from(self.two_digits()?) * 100 + i32::from(self.two_digits()?);
        let mut part = || if self.0.is_empty() { Some(1) } else { self.two_digits_after("-") };
        Some(Written { year, month: part()?, day: part()?, ..Written::default() })
    }

    fn clock(&mut self) -> Option<([u8; 3], u32)> {
        let clock = [self.two_digits()?, self.two_digits_after(":")?, self.two_digits_after(":")?];
        if !self.eat(".") && !self.eat(",") {
            return Some((clock, 0));
        }
        let digits = self.take_while(|c| c.is_ascii_digit())?;
        let padded = digits.bytes().chain(std::iter::repeat(b'0')).take(FRACTION_DIGITS);
        Some((clock, padded.fold(0, |nanos, digit| nanos * 10 + u32::from(digit - b'0'))))
    }

    fn zone(&mut self, separator: &str) -> Option<Zone> {
        if self.eat("Z") {
            return Some(Zone::default());
        }
        let west = self.eat("-");
        if !west {
            self.expect("+")?;
        }
        Some(Zone { west, hours: self.two_digits()?, minutes: self.two_digits_after(separator)? })
    }

    /// Such as `CEST` or `-03`. The offset before it says all that is needed.
    fn zone_name(&mut self) -> Option<()> {
        self.expect(" ")?;
        self.take_while(|c| c.is_ascii_alphanumeric() || c == '+' || c == '-').map(drop)
    }

    fn two_digits_after(&mut self, separator: &str) -> Option<u8> {
        self.expect(separator)?;
        self.two_digits()
    }

    fn two_digits(&mut self) -> Option<u8> {
        let (digits, rest) = self.0.split_at_checked(2)?;
        let &[tens @ b'0'..=b'9', ones @ b'0'..=b'9'] = digits.as_bytes() else { return None };
        self.0 = rest;
        Some((tens - b'0') * 10 + (ones - b'0'))
    }

    /// At least one character.
    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> Option<&str> {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !accept(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        (!taken.is_empty()).then_some(taken)
    }

    fn expect(&mut self, token: &str) -> Option<()> {
        self.0 = self.0.strip_prefix(token)?;
        Some(())
    }

    fn eat(&mut self, token: &str) -> bool {
        self.expect(token).is_some()
    }
}
